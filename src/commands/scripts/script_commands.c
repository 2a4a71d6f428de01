/* EVAL and SCRIPT. */
#include "commands/scripts/shared.h"
#include "commands/shared/flush_mode.h"
#include "script/run.h"
#include "script/scripts.h"
#include "txn/control/txn.h"

static bool parse_key_count(struct call *call, int64_t *count) {
    return call_int(call, 2, count) && scripting_check_key_count(call, *count);
}

static void run_eval(struct call *call) {
    struct scripts *scripts = scripts_of(call->service);
    int64_t key_count = 0;
    if (!parse_key_count(call, &key_count))
        return;
    const struct program *program =
        cache_add(&scripts->cache, &scripts->interpreter, call->argv[1], false, call->reply);
    if (program)
        run_program(&scripts->interpreter, call, program, (size_t)key_count);
}

static void reply_missing(struct call *call) {
    struct txn *txn = call->statement->txn;
    /* In EXEC it is too late to run the script in its place. */
    if (txn_is_explicit(txn))
        txn_note_missing_script(txn, call->in_exec ? BYTES("") : call->argv[1]);
    reply_error(call->reply, "NOSCRIPT No matching script. Please use EVAL.");
}

static void run_evalsha(struct call *call) {
    struct scripts *scripts = scripts_of(call->service);
    int64_t key_count = 0;
    if (call->argv[1].size == DIGEST_SIZE && !parse_key_count(call, &key_count))
        return;
    const struct program *program = cache_find(&scripts->cache, call->argv[1]);
    if (program)
        run_program(&scripts->interpreter, call, program, (size_t)key_count);
    else
        reply_missing(call);
}

static bool sends_script(const struct call *call, const char *digest) {
    char room[DIGEST_SIZE];
    return bytes_is(digest_of(call->argv[1], room), digest);
}

static bool names_script(const struct call *call, const char *digest) {
    return bytes_is(call->argv[1], digest) &&
           cache_find(&scripts_of(call->service)->cache, call->argv[1]);
}

static void run_load(struct call *call) {
    struct scripts *scripts = scripts_of(call->service);
    const struct program *program =
        cache_add(&scripts->cache, &scripts->interpreter, call->argv[2], true, call->reply);
    if (program)
        reply_bulk(call->reply, program->name);
}

static void run_exists(struct call *call) {
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call->reply,
                      cache_find(&scripts_of(call->service)->cache, call->argv[i]) != NULL);
}

static void run_flush(struct call *call) {
    struct scripts *scripts = call->service->scripts;
    if (!flush_mode_ends(call, 2)) {
        reply_error(call->reply, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    if (scripts) {
        cache_clear(&scripts->cache, &scripts->interpreter);
        watchdog_collect(scripts->interpreter.lua);
    }
    reply_ok(call->reply);
}

static void run_kill(struct call *call) {
    scripting_kill(call, busy_with_script);
}

static const struct command script_subcommands[] = {
    {"script|load", run_load, 3, COMMAND_NO_SCRIPT | COMMAND_STALE, .syntax = "script",
     .summary = "Compiles a script for EVALSHA, and replies its SHA-1."},
    {"script|exists", run_exists, -3, COMMAND_NO_SCRIPT, .syntax = "sha1 [sha1 ...]",
     .summary = "Says of each script whether it is in the cache."},
    {"script|flush", run_flush, -2, COMMAND_NO_SCRIPT, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties the cache of scripts."},
    {"script|kill", run_kill, 2, COMMAND_NO_SCRIPT | COMMAND_ALLOW_BUSY, .syntax = "",
     .summary = "Stops the busy script, and undoes what it did."},
    {0},
};

const struct command script_commands[] = {
    {"eval", run_eval, -3, RUNS_ANY, DECLARED_KEYS(TO_READ_UPDATE),
     .syntax = "script " SYNTAX_KEYS_AND_ARGUMENTS, .summary = "Runs a Lua script as one command.",
     .runs_script = sends_script},
    {"eval_ro", run_eval, -3, RUNS_READ_ONLY, DECLARED_KEYS(TO_READ),
     .syntax = "script " SYNTAX_KEYS_AND_ARGUMENTS, .summary = "Runs a Lua script that only reads.",
     .runs_script = sends_script},
    {"evalsha", run_evalsha, -3, RUNS_ANY, DECLARED_KEYS(TO_READ_UPDATE),
     .syntax = "sha1 " SYNTAX_KEYS_AND_ARGUMENTS, .summary = "Runs a script that is in the cache.",
     .runs_script = names_script},
    {"evalsha_ro", run_evalsha, -3, RUNS_READ_ONLY, DECLARED_KEYS(TO_READ),
     .syntax = "sha1 " SYNTAX_KEYS_AND_ARGUMENTS,
     .summary = "Runs a script that is in the cache and only reads.", .runs_script = names_script},
    {"script", NULL, -2, .syntax = "", .summary = "Manages the cache of scripts.",
     .subcommands = script_subcommands},
    {0},
};
