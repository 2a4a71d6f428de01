/* Who is told of a space's changes. */
#include "base/codec.h"
#include "base/number.h"
#include "commands/txspace/options.h"
#include "commands/txspace/space_names.h"
#include "service/notifier.h"
#include "service/service.h"

#include <inttypes.h>

/* A registration may outlive its connection, so its size is bounded as well as their number. */
enum { LARGEST_REGISTRATION = 16 * 1024 };

static bool add_event(struct call *call, struct bytes name, unsigned *events) {
    for (unsigned event = 0; event < ENTRY_EVENTS; event++) {
        if (bytes_is(name, entry_event_names[event])) {
            *events |= 1U << event;
            return true;
        }
    }
    return call_usage_error(call, "'%.*s' is no event: use write, update, take or expire",
                            BYTES_SHOWN(name));
}

static bool parse_events(const struct options *options, unsigned *events) {
    *events = options_have(options, OPTION_ON) ? 0 : (1U << ENTRY_EVENTS) - 1;
    if (*events != 0)
        return true;
    struct bytes list = options_text(options, OPTION_ON);
    for (size_t start = 0, end = 0; end <= list.size; end++) {
        if (end < list.size && list.data[end] != ',')
            continue;
        if (!add_event(options->call, (struct bytes){list.data + start, end - start}, events))
            return false;
        start = end + 1;
    }
    return true;
}

static bool has_room_to_register(struct call *call) {
    int64_t limit = call->service->options.max_registrations;
    size_t size = 0;
    for (size_t i = 0; i < call->argc; i++)
        size += call->argv[i].size + sizeof call->argv[i];
    if (size > LARGEST_REGISTRATION)
        reply_error(call->reply, "ERR a registration may have %d bytes; shorten its template",
                    LARGEST_REGISTRATION);
    else if (notifier_count(call->service->notifier) >= (uint64_t)limit)
        reply_error(call->reply,
                    "ERR there are max-registrations (%" PRId64 ") already; UNNOTIFY some", limit);
    else
        return true;
    return false;
}

static void run_notify(struct call *call) {
    struct options options;
    struct interest interest = {call->argv[1], call->argv[2], &options.template};
    const struct space *space = NULL;
    char room[NUMBER_TEXT_SIZE];
    struct buffer request = {0};
    for (size_t i = 1; i < call->argc && call->service->engine->partition; i++)
        encode_string(&request, call->argv[i]);
    interest.request = buffer_bytes(&request);
    if (options_parse(&options, call, 3, TAKES(WHERE) | TAKES(ON) | TAKES(LEASE)) &&
        parse_events(&options, &interest.events) &&
        options_number(&options, OPTION_LEASE, 1, LONGEST_DURATION, &interest.lease) &&
        call_committed_space(call, &space) && has_room_to_register(call))
        reply_bulk(call->reply,
                   number_format_uint(notifier_register(call->session, &interest), room));
    options_free(&options);
    buffer_free(&request);
}

static void run_unnotify(struct call *call) {
    uint64_t id = 0;
    reply_integer(call->reply,
                  number_parse_uint(call->argv[1], &id) && notifier_unregister(call->session, id));
}

const struct command notify_commands[] = {
    {"txspace.notify", run_notify, -3, COMMAND_NO_SCRIPT, .keys = {KEY_AT(1, TO_PEEK_READ)},
     .channels = {2}, .syntax = "space channel " SYNTAX_WHERE " [ON events] [LEASE ms]",
     .summary = "Has changes to matching entries published to a channel, at commit.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {"txspace.unnotify", run_unnotify, 2, COMMAND_FAST | COMMAND_NO_SCRIPT,
     .syntax = "registration", .summary = "Ends a registration.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {0},
};
