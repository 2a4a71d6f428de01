/* COMMAND: the command table, as clients ask for it. */
#include "base/glob.h"
#include "commands/connection/command_description.h"
#include "service/call.h"
#include "service/service.h"

/* "get", or "client|list". */
static const struct registered_command *find_by_full_name(const struct call *call,
                                                          struct bytes name) {
    const char *bar = name.size > 0 ? memchr(name.data, '|', name.size) : NULL;
    size_t size = bar ? (size_t)(bar - name.data) : name.size;
    const struct registered_command *entry =
        registry_find(call->service->registry, (struct bytes){name.data, size});
    if (!entry || !bar)
        return entry;
    return registry_find_subcommand(entry, (struct bytes){bar + 1, name.size - size - 1});
}

static void run_count(struct call *call) {
    reply_count(call->reply, registry_count(call->service->registry));
}

static void run_info(struct call *call) {
    const struct registry *registry = call->service->registry;
    bool is_all = call->argc <= 2;
    size_t count = is_all ? registry_count(registry) : call->argc - 2;
    reply_array(call->reply, count);
    for (size_t i = 0; i < count && !call->reply->overflowed; i++) {
        const struct registered_command *entry =
            is_all ? registry_at(registry, i) : find_by_full_name(call, call->argv[2 + i]);
        if (entry)
            reply_command_info(call->reply, entry);
        else
            reply_null(call->reply);
    }
}

static void run_docs(struct call *call) {
    const struct registry *registry = call->service->registry;
    bool is_all = call->argc == 2;
    size_t count = is_all ? registry_count(registry) : call->argc - 2;
    size_t mark = reply_mark(call->reply);
    size_t found = 0;
    for (size_t i = 0; i < count && !call->reply->overflowed; i++) {
        const struct registered_command *entry =
            is_all ? registry_at(registry, i) : find_by_full_name(call, call->argv[2 + i]);
        if (entry) {
            reply_command_docs(call->reply, entry);
            found++;
        }
    }
    reply_map_at(call->reply, mark, found);
}

static bool passes_filter(const struct call *call, const struct registered_command *entry) {
    if (call->argc == 2)
        return true;
    if (bytes_is(call->argv[3], "pattern"))
        return glob_match(call->argv[4], bytes_of(entry->command->name), true);
    return bytes_is(call->argv[3], "aclcat") && (entry->categories & category_named(call->argv[4]));
}

static size_t list_names(struct call *call, const struct registered_command *entry) {
    size_t count = passes_filter(call, entry);
    if (count > 0)
        reply_text(call->reply, entry->command->name);
    for (size_t i = 0; i < entry->subcommand_count; i++)
        count += list_names(call, &entry->subcommands[i]);
    return count;
}

static bool is_filter(const struct call *call) {
    enum { LONGEST_FILTER = 4096 };
    return call->argc == 5 && bytes_is(call->argv[2], "filterby") &&
           call->argv[4].size <= LONGEST_FILTER &&
           (bytes_is(call->argv[3], "pattern") || bytes_is(call->argv[3], "aclcat") ||
            bytes_is(call->argv[3], "module"));
}

static void run_list(struct call *call) {
    if (call->argc != 2 && !is_filter(call)) {
        call_syntax_error(call);
        return;
    }
    const struct registry *registry = call->service->registry;
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < registry_count(registry); i++)
        count += list_names(call, registry_at(registry, i));
    reply_array_at(call->reply, mark, count);
}

struct key_listing {
    struct reply *reply;
    const struct command *command;
    size_t argc;
    const struct bytes *argv;
    bool has_flags;
    size_t count;
};

static bool list_key(void *context, size_t position, enum key_use use) {
    struct key_listing *listing = context;
    if (listing->has_flags)
        reply_array(listing->reply, 2);
    reply_bulk(listing->reply, listing->argv[position]);
    if (listing->has_flags)
        reply_key_flags(listing->reply,
                        command_key_flags(listing->command, listing->argc, listing->argv, use));
    listing->count++;
    return true;
}

static void list_keys(struct call *call, bool has_flags) {
    size_t argc = call->argc - 2;
    const struct bytes *argv = call->argv + 2;
    const struct registered_command *entry = registry_find(call->service->registry, argv[0]);
    if (entry && entry->subcommand_count > 0 && argc > 1)
        entry = registry_find_subcommand(entry, argv[1]);
    if (!entry) {
        reply_error(call->reply, "ERR Invalid command specified");
    } else if (entry->command->keys[0].first == 0 || entry->command->keys[0].use == AS_CHANNEL) {
        reply_error(call->reply, "ERR The command has no key arguments");
    } else if (!command_takes(entry->command, argc)) {
        reply_error(call->reply, "ERR Invalid number of arguments specified for command");
    } else {
        struct key_listing listing = {call->reply, entry->command, argc, argv, has_flags};
        size_t mark = reply_mark(call->reply);
        command_each_key(entry->command, argc, argv, list_key, &listing);
        if (listing.count > 0 || (entry->command->flags & COMMAND_RUNS_SCRIPT))
            reply_array_at(call->reply, mark, listing.count);
        else
            reply_error(call->reply, "ERR Invalid arguments specified for command");
    }
}

static void run_getkeys(struct call *call) {
    list_keys(call, false);
}

static void run_getkeysandflags(struct call *call) {
    list_keys(call, true);
}

static const struct command command_subcommands[] = {
    {"command|count", run_count, 2, COMMAND_ANY_TIME, .syntax = "",
     .summary = "Counts the commands."},
    {"command|docs", run_docs, -2, COMMAND_ANY_TIME, .syntax = "[name [name ...]]",
     .summary = "Gives the summary and the arguments of the named commands, or of all."},
    {"command|getkeys", run_getkeys, -3, COMMAND_ANY_TIME, .syntax = "command [arg [arg ...]]",
     .summary = "Picks out the keys of a command."},
    {"command|getkeysandflags", run_getkeysandflags, -3, COMMAND_ANY_TIME,
     .syntax = "command [arg [arg ...]]",
     .summary = "Picks out the keys of a command, and says how it uses each."},
    {"command|info", run_info, -2, COMMAND_ANY_TIME, .syntax = "[name [name ...]]",
     .summary = "Gives the arity, flags and key positions of the named commands, or of all."},
    {"command|list", run_list, -2, COMMAND_ANY_TIME,
     .syntax = "[FILTERBY (ACLCAT category)|(PATTERN pattern)]",
     .summary = "Lists the names of commands."},
    {0},
};

const struct command introspection_commands[] = {
    {"command", run_info, -1, COMMAND_ANY_TIME, .syntax = "", .summary = "Describes the commands.",
     .subcommands = command_subcommands, .categories = CATEGORY_CONNECTION},
    {0},
};
