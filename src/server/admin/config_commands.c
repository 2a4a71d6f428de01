#include "base/glob.h"
#include "server/config/config_rewrite.h"
#include "server/partition/screen.h"
#include "server/state/process.h"
#include "server/state/server_state.h"

static bool is_asked_for(const struct call *call, const char *name) {
    for (size_t i = 2; name && i < call->argc; i++) {
        if (glob_match(call->argv[i], bytes_of(name), true))
            return true;
    }
    return false;
}

static void run_get(struct call *call) {
    enum { MOST_PATTERN_BYTES = 64 * 1024 };
    size_t size = 0;
    for (size_t i = 2; i < call->argc; i++)
        size += call->argv[i].size + 1;
    if (size > MOST_PATTERN_BYTES) {
        reply_error(call->reply, "ERR the patterns are longer than %d bytes", MOST_PATTERN_BYTES);
        return;
    }
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    struct buffer value = {0};
    for (const struct directive *directive = directives; directive->name; directive++) {
        const char *names[] = {directive->name, directive->alias};
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            if (!is_asked_for(call, names[i]))
                continue;
            value.size = 0;
            config_format(&server_of(call)->config, directive, &value);
            reply_text(call->reply, names[i]);
            reply_bulk(call->reply, buffer_bytes(&value));
            count++;
        }
    }
    buffer_free(&value);
    reply_map_at(call->reply, mark, count);
}

static bool is_named_before(const struct call *call, size_t position,
                            const struct directive *directive) {
    for (size_t i = 2; i < position; i += 2) {
        if (directive_find(call->argv[i]) == directive)
            return true;
    }
    return false;
}

static bool has_value(const struct config *config, const struct directive *directive,
                      struct bytes value) {
    struct buffer present = {0};
    config_format(config, directive, &present);
    bool is_same = bytes_equal(buffer_bytes(&present), value);
    buffer_free(&present);
    return is_same;
}

/* Makes one change in `config`, or appends to `problem` why not. */
static void change(const struct call *call, size_t position, const struct directive *directive,
                   struct config *config, struct buffer *problem) {
    struct bytes value = call->argv[position + 1];
    int64_t maxclients = config->maxclients;
    if (directive->flags & DIRECTIVE_PATH) {
        buffer_printf(problem, "can't set protected config");
    } else if (directive->flags & DIRECTIVE_FIXED) {
        if (!has_value(config, directive, value))
            buffer_printf(problem, "can't set immutable config");
    } else if (is_named_before(call, position, directive)) {
        buffer_printf(problem, "duplicate parameter");
    } else if (config_set(config, directive, value, problem) && config->maxclients > maxclients &&
               process_make_room_for(config->maxclients) < config->maxclients) {
        buffer_printf(problem, "the system's limit on open files is too low for that");
    } else if (problem->size == 0 && call->service->engine->partition &&
               partition_objection(config)) {
        buffer_printf(problem, "%s", partition_objection(config));
    }
}

static bool try_change(struct call *call, size_t position, struct config *config) {
    struct bytes name = call->argv[position];
    const struct directive *directive = directive_find(name);
    if (!directive) {
        reply_error(call->reply,
                    "ERR Unknown option or number of arguments for CONFIG SET - '%.*s'",
                    BYTES_SHOWN(name));
        return false;
    }
    struct buffer problem = {0};
    change(call, position, directive, config, &problem);
    bool is_changed = problem.size == 0;
    if (!is_changed)
        reply_error(call->reply, "ERR CONFIG SET failed (possibly related to argument '%.*s') - %s",
                    BYTES_SHOWN(name), problem.data);
    buffer_free(&problem);
    return is_changed;
}

/* All or nothing: the changes are made in a copy. */
static void run_set(struct call *call) {
    struct server *server = server_of(call);
    if (call->argc % 2 != 0) {
        call_syntax_error(call);
        return;
    }
    struct config changed;
    config_copy(&changed, &server->config);
    for (size_t i = 2; i < call->argc; i += 2) {
        if (!try_change(call, i, &changed)) {
            config_free(&changed);
            return;
        }
    }
    config_free(&server->config);
    server->config = changed;
    server_apply_config(server);
    if (is_named_before(call, call->argc, directive_find(BYTES("requirepass"))))
        acl_user_set_password(call->service->acl.default_user, bytes_of(changed.requirepass));
    reply_ok(call->reply);
}

static void run_resetstat(struct call *call) {
    server_reset_stats(server_of(call));
    reply_ok(call->reply);
}

static void run_rewrite(struct call *call) {
    struct server *server = server_of(call);
    const char *path = server->config_file;
    struct buffer problem = {0};
    if (!path || strcmp(path, "-") == 0) {
        reply_error(call->reply, "ERR The server is running without a config file");
    } else if (config_rewrite(path, &server->config, call->service, &problem)) {
        logger_write(LOGGER_NOTICE, "CONFIG REWRITE has written %s", path);
        reply_ok(call->reply);
    } else {
        reply_error(call->reply, "ERR Rewriting config file: %s", problem.data);
    }
    buffer_free(&problem);
}

static const struct command config_subcommands[] = {
    {"config|get", run_get, -3, COMMAND_MANAGES, .syntax = "pattern [pattern ...]",
     .summary = "Shows the settings whose names fit a pattern."},
    {"config|set", run_set, -4, COMMAND_MANAGES, .syntax = "name value [name value ...]",
     .summary = "Changes settings until the server stops: all of them or none."},
    {"config|resetstat", run_resetstat, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Sets the counters of INFO back to 0."},
    {"config|rewrite", run_rewrite, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Writes the present settings and users into the config file."},
    {0},
};

const struct command config_commands[] = {
    {"config", NULL, -2, .syntax = "", .summary = "Shows and changes settings.",
     .subcommands = config_subcommands},
    {0},
};
