/* FCALL and FUNCTION. */
#include "base/glob.h"
#include "base/number.h"
#include "commands/scripts/library_commands.h"
#include "commands/scripts/shared.h"
#include "script/calls.h"
#include "script/flags.h"
#include "script/run.h"
#include "script/scripts.h"
#include "session/dispatch.h"

static void run_fcall(struct call *call) {
    struct catalog *catalog = scripts_catalog(call->service);
    const struct function *function = catalog_find(catalog, call->argv[1]);
    int64_t key_count = 0;
    if (!function)
        reply_error(call->reply, "ERR Function not found");
    else if (!number_parse_int(call->argv[2], &key_count))
        reply_error(call->reply, "ERR Bad number of keys provided");
    else if (scripting_check_key_count(call, key_count))
        run_program(catalog->interpreter, call, &function->program, (size_t)key_count);
}

static void reply_function(struct reply *reply, const struct function *function) {
    reply_map(reply, 3);
    reply_text(reply, "name");
    reply_bulk(reply, function->program.name);
    reply_text(reply, "description");
    if (function->description.data)
        reply_bulk(reply, function->description);
    else
        reply_null(reply);
    reply_text(reply, "flags");
    flags_reply(reply, function->program.flags);
}

static void reply_library(struct call *call, const struct library *library, bool with_code) {
    struct reply *reply = call->reply;
    reply_map(reply, with_code ? 4 : 3);
    reply_text(reply, "library_name");
    reply_bulk(reply, library->name);
    reply_text(reply, "engine");
    reply_text(reply, "LUA");
    reply_text(reply, "functions");
    reply_array(reply, library->function_count);
    CHAIN_EACH (function, &library->functions, struct function, link)
        reply_function(reply, function);
    if (!with_code)
        return;
    reply_text(reply, "library_code");
    reply_bulk(reply, library_store_find(&call->service->engine->libraries, library->name)->code);
}

static void run_list(struct call *call) {
    bool with_code = false;
    const struct bytes *pattern = NULL;
    for (size_t i = 2; i < call->argc; i++) {
        if (!with_code && bytes_is(call->argv[i], "withcode")) {
            with_code = true;
        } else if (pattern || !bytes_is(call->argv[i], "libraryname")) {
            reply_error(call->reply, "ERR Unknown argument %.*s", BYTES_SHOWN(call->argv[i]));
            return;
        } else if (++i == call->argc) {
            reply_error(call->reply, "ERR library name argument was not given");
            return;
        } else {
            pattern = &call->argv[i];
        }
    }
    const struct catalog *catalog = scripts_catalog(call->service);
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    CHAIN_EACH (library, &catalog->libraries, struct library, link) {
        if (!pattern || glob_match(*pattern, library->name, true)) {
            reply_library(call, library, with_code);
            count++;
        }
    }
    reply_array_at(call->reply, mark, count);
}

static void reply_running(struct reply *reply, const struct interpreter *interpreter) {
    const struct script_run *run = interpreter->run;
    if (!run) {
        reply_null(reply);
        return;
    }
    reply_map(reply, 3);
    reply_text(reply, "name");
    reply_bulk(reply, run->program->name);
    reply_text(reply, "command");
    reply_array(reply, run->call->argc);
    for (size_t i = 0; i < run->call->argc; i++)
        reply_bulk(reply, run->call->argv[i]);
    reply_text(reply, "duration_ms");
    reply_count(reply,
                (dispatch_clock(run->call->service) - interpreter->watchdog.began_at) / 1000000);
}

static void run_stats(struct call *call) {
    struct reply *reply = call->reply;
    if (call->service->busy_error == busy_with_script) {
        reply_error(reply, "%s", busy_with_script);
        return;
    }
    const struct catalog *catalog = scripts_catalog(call->service);
    reply_map(reply, 2);
    reply_text(reply, "running_script");
    reply_running(reply, catalog->interpreter);
    reply_text(reply, "engines");
    reply_map(reply, 1);
    reply_text(reply, "LUA");
    reply_map(reply, 2);
    reply_text(reply, "libraries_count");
    reply_count(reply, catalog->libraries_by_name.count);
    reply_text(reply, "functions_count");
    reply_count(reply, catalog->functions.count);
}

static void run_kill(struct call *call) {
    scripting_kill(call, busy_with_function);
}

enum { CHANGES = COMMAND_WRITES | COMMAND_NO_SCRIPT };

static const struct command function_subcommands[] = {
    {"function|load", run_function_load, -3, CHANGES | COMMAND_GROWS, .syntax = "[REPLACE] code",
     .summary = "Stores a library of functions, and replies its name."},
    {"function|delete", run_function_delete, 3, CHANGES, .syntax = "library",
     .summary = "Removes a library."},
    {"function|flush", run_function_flush, -2, CHANGES, .syntax = "[ASYNC|SYNC]",
     .summary = "Removes all libraries."},
    {"function|dump", run_function_dump, 2, COMMAND_NO_SCRIPT, .syntax = "",
     .summary = "Replies all libraries, in Redis's format."},
    {"function|restore", run_function_restore, -3, CHANGES | COMMAND_GROWS,
     .syntax = "payload [FLUSH|APPEND|REPLACE]", .summary = "Stores the libraries of a dump."},
    {"function|list", run_list, -2, COMMAND_NO_SCRIPT, .syntax = "[LIBRARYNAME pattern] [WITHCODE]",
     .summary = "Lists the libraries and their functions."},
    {"function|stats", run_stats, 2, COMMAND_NO_SCRIPT | COMMAND_ALLOW_BUSY, .syntax = "",
     .summary = "Shows the function that is busy, and counts the libraries."},
    {"function|kill", run_kill, 2, COMMAND_NO_SCRIPT | COMMAND_ALLOW_BUSY, .syntax = "",
     .summary = "Stops the busy function, and undoes what it did."},
    {0},
};

const struct command function_commands[] = {
    {"fcall", run_fcall, -3, RUNS_ANY, DECLARED_KEYS(TO_READ_UPDATE),
     .syntax = "function " SYNTAX_KEYS_AND_ARGUMENTS, .summary = "Runs a function as one command."},
    {"fcall_ro", run_fcall, -3, RUNS_READ_ONLY, DECLARED_KEYS(TO_READ),
     .syntax = "function " SYNTAX_KEYS_AND_ARGUMENTS,
     .summary = "Runs a function that has the flag no-writes."},
    {"function", NULL, -2, .syntax = "", .summary = "Manages the libraries of functions.",
     .subcommands = function_subcommands},
    {0},
};
