#include "server/move/applier.h"

#include "service/acl.h"
#include "session/dispatch.h"
#include "store/string_value.h"

enum { LONGEST_WORD_SHOWN = 100 };

static const struct request_limits LIMITS = {INT32_MAX, INT32_MAX};

void applier_open(struct applier *applier, struct session *session, struct service *service) {
    *applier = (struct applier){session};
    session_open(session, service);
    const struct bytes rules[] = {BYTES("on"), BYTES("~*"), BYTES("&*"), BYTES("+@all")};
    struct acl_setting setting = acl_setting_of(service);
    struct acl_user *user = acl_user_new(BYTES("(source)"), setting);
    (void)acl_user_change(user, setting, rules, COUNT_OF(rules), &(struct acl_problem){0});
    acl_log_in(session, user);
    acl_user_release(user);
}

void applier_close(struct applier *applier) {
    if (applier->session)
        session_close(applier->session);
    request_parser_free(&applier->parser);
    buffer_free(&applier->problem);
    *applier = (struct applier){0};
}

/* Names the command and its first argument, which is mostly the key. */
static enum applier_outcome fail(struct applier *applier, struct bytes reason) {
    const struct words *words = &applier->parser.arguments;
    buffer_printf(&applier->problem, "the command");
    for (size_t i = 0; i < words->count && i < 2; i++) {
        struct bytes word = words->items[i];
        word.size = word.size < LONGEST_WORD_SHOWN ? word.size : LONGEST_WORD_SHOWN;
        buffer_append_byte(&applier->problem, ' ');
        words_quote(&applier->problem, word);
    }
    buffer_printf(&applier->problem, " cannot be applied: %.*s", BYTES_SHOWN(reason));
    return APPLIER_FAILED;
}

/* A source is trusted with the data, but not with the server or its connections. */
static bool is_passed_on(const struct command *command) {
    static const char *const steering[] = {"select", "multi", "exec", "ping"};
    struct bytes name = bytes_of(command->name);
    for (size_t i = 0; i < COUNT_OF(steering); i++) {
        if (bytes_is(name, steering[i]))
            return true;
    }
    if (bytes_start_with(name, BYTES("txspace.")))
        return false;
    return command_is_statement(command) || bytes_start_with(name, BYTES("script|"));
}

/* The error that the latest command replied, or that one in its EXEC did. */
static struct bytes run(struct session *session, const struct words *words) {
    struct service *service = session->service;
    struct service_options usual = service->options;
    uint64_t errors = service->stats.errors;
    service->options.max_string_size = STRING_MAX_SIZE;
    service->options.max_multi_bytes = INT64_MAX;
    buffer_reset(&session->reply.buffer);
    session->reply.errors = 0;
    session->reply.last_error = 0;
    session_run(session, words->count, words->items);
    service->options = usual;
    if (session_is_suspended(session))
        return BYTES("it would wait");
    /* A run that was taken back may have left a count behind in the reply. */
    bool has_failed = session->reply.errors > 0 && service->stats.errors > errors;
    return has_failed ? dispatch_error_at(&session->reply, session->reply.last_error)
                      : (struct bytes){0};
}

static enum applier_outcome apply(struct applier *applier) {
    struct session *session = applier->session;
    const struct words *words = &applier->parser.arguments;
    if (words->count == 0)
        return APPLIER_DONE;
    if (bytes_is(words->items[0], "replconf"))
        return APPLIER_ASKS_FOR_ACK;
    struct registered_command *entry = registry_find(session->service->registry, words->items[0]);
    if (entry && entry->subcommands && words->count > 1)
        entry = registry_find_subcommand(entry, words->items[1]);
    if (!entry || !is_passed_on(entry->command))
        return fail(applier, entry ? BYTES("it is not one that Redis passes on")
                                   : BYTES("txspace has no such command"));
    struct bytes error = run(session, words);
    if (error.size == 0)
        return APPLIER_DONE;
    fail(applier, error);
    bool has_run_some =
        session->reply.last_error > 0 || (entry->command->flags & COMMAND_RUNS_SCRIPT);
    return has_run_some ? APPLIER_FAILED_HALFWAY : APPLIER_FAILED;
}

enum applier_outcome applier_run_next(struct applier *applier, struct bytes *input) {
    if (input->size == 0)
        return APPLIER_INCOMPLETE;
    struct request_parser *parser = &applier->parser;
    request_parser_clear(parser);
    bool is_plausible = input->data[0] == '*' || input->data[0] == '\n' || input->data[0] == '\r';
    enum request_status status = is_plausible
                                     ? request_parse(parser, &applier->progress, *input, &LIMITS)
                                     : REQUEST_MALFORMED;
    if (status == REQUEST_INCOMPLETE)
        return APPLIER_INCOMPLETE;
    if (status != REQUEST_COMPLETE) {
        buffer_printf(&applier->problem, "what comes next is not a command");
        return APPLIER_FAILED;
    }
    enum applier_outcome outcome = apply(applier);
    if (outcome < APPLIER_FAILED)
        *input =
            (struct bytes){input->data + parser->request_size, input->size - parser->request_size};
    return outcome;
}

bool applier_is_one_command(struct bytes input) {
    struct request_parser parser = {0};
    bool is_one =
        bytes_start_with(input, BYTES("*")) &&
        request_parse(&parser, &(struct request_progress){0}, input, &LIMITS) == REQUEST_COMPLETE &&
        parser.request_size == input.size;
    request_parser_free(&parser);
    return is_one;
}
