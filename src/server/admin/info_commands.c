#include "server/admin/info.h"

static bool is_wanted(const struct call *call, const struct info_section *section) {
    for (size_t i = 1; i < call->argc; i++) {
        struct bytes name = call->argv[i];
        if (bytes_is(name, section->title) || bytes_is(name, "all") ||
            bytes_is(name, "everything") || (bytes_is(name, "default") && !section->is_optional))
            return true;
    }
    return call->argc == 1 && !section->is_optional;
}

static void run_info(struct call *call) {
    struct buffer text = {0};
    for (const struct info_section *section = info_sections; section->title; section++) {
        if (is_wanted(call, section)) {
            buffer_printf(&text, "%s# %s\r\n", text.size > 0 ? "\r\n" : "", section->title);
            section->write(server_of(call), &text);
        }
    }
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

const struct command info_commands[] = {
    {"info", run_info, -1, COMMAND_ANY_TIME | COMMAND_DANGEROUS,
     .syntax = "[section [section ...]]",
     .summary = "Reports on the server, its clients, its data and its transactions."},
    {0},
};
