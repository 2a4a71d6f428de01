/* Locks by name. */
#include "commands/txspace/options.h"
#include "session/manners.h"
#include "txn/control/txn.h"
#include "txn/keys/named_locks.h"
#include "txn/state/partition.h"

static bool check_in_txn(struct call *call) {
    return txn_may_be_a_clients(call->statement->txn) ||
           statement_fail(call->statement,
                          "NOTXN locks belong to a transaction; send TXSPACE.BEGIN first");
}

static const struct bytes *id_in(const struct options *options) {
    return options->template.has_id ? &options->template.id : NULL;
}

/* No two partitions give the same one. */
static uint64_t take_token(struct engine *engine) {
    const struct partition *partition = engine->partition;
    uint64_t count = partition ? partition->map->member_count : 1;
    uint64_t first = engine_take_stamps(engine, count);
    return first + (partition ? (partition->number + count - first % count) % count : 0);
}

static void run_lock(struct call *call) {
    static const char *const modes[] = {"SHARED", "UPGRADABLE", "EXCLUSIVE", NULL};
    struct options options;
    int mode = MODE_SHARED;
    if (options_parse(&options, call, 3, TAKES(ID) | TAKES(LOCKWAIT) | TAKES(TXN)) &&
        options_choice_at(call, 2, "the mode", modes, &mode) && options_apply_policy(&options) &&
        check_in_txn(call) &&
        named_lock(call->statement, call->database, call->argv[1], id_in(&options),
                   (enum lock_mode)mode))
        reply_count(call->reply, take_token(call->statement->engine));
    options_free(&options);
}

static void run_unlock(struct call *call) {
    struct options options;
    bool was_held = false;
    if (options_parse(&options, call, 2, TAKES(ID) | TAKES(TXN)) && check_in_txn(call) &&
        named_unlock(call->statement, call->database, call->argv[1], id_in(&options),
                     manner_has(call, MANNER_PEEKS), &was_held))
        reply_integer(call->reply, was_held);
    options_free(&options);
}

enum { LOCKS = COMMAND_READS | COMMAND_OWN_LOCKS | COMMAND_FAST };

const struct command lock_commands[] = {
    {"txspace.lock", run_lock, -3, LOCKS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key SHARED|UPGRADABLE|EXCLUSIVE [ID id] " SYNTAX_LOCKWAIT " " SYNTAX_TXN,
     .summary = "Locks a key, a whole space or an entry, and replies a fencing token.",
     .find_txn = options_find_txn_after_3, .find_id = options_find_id_after_3},
    {"txspace.unlock", run_unlock, -2, LOCKS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key [ID id] " SYNTAX_TXN, .summary = "Releases a lock before the transaction ends.",
     .find_txn = options_find_txn_after_2, .find_id = options_find_id_after_2},
    {0},
};
