/* Looking inside: spaces, transactions, locks, deadlocks and plans. */
#include "commands/txspace/entry_replies.h"
#include "commands/txspace/options.h"
#include "commands/txspace/space_names.h"
#include "service/acl_check.h"
#include "service/service.h"
#include "service/session_state.h"
#include "session/manners.h"
#include "space/plan.h"
#include "txn/background/dead_letters.h"
#include "txn/inspect.h"
#include "txn/state/waiters.h"

static void reply_txn_id(struct reply *reply, uint64_t id) {
    char room[TXN_ID_SIZE];
    reply_bulk(reply, txn_format_id(id, room));
}

static void reply_index(struct reply *reply, const struct index *index) {
    reply_array(reply, index->fields.count);
    for (size_t i = 0; i < index->fields.count; i++)
        reply_bulk(reply, index->fields.names[i]);
}

static void reply_indexes(struct reply *reply, const char *name, const struct space *space,
                          bool declared_too) {
    static const struct chain none = {0};
    reply_text(reply, name);
    size_t mark = reply_mark(reply);
    size_t count = 0;
    CHAIN_EACH (index, space ? &space->indexes : &none, struct index, link) {
        if (declared_too || !index->is_declared) {
            reply_index(reply, index);
            count++;
        }
    }
    reply_array_at(reply, mark, count);
}

static bool is_other_key(void *context, int database, struct bytes key) {
    (void)database;
    return !bytes_equal(key, *(const struct bytes *)context);
}

/* A client that waits through a router has one in each part. */
static size_t count_reservations(const struct engine *engine, struct bytes key) {
    size_t count = 0;
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended)
        count +=
            statement->txn->is_reservation && !waiters_each_space(statement, is_other_key, &key);
    return count;
}

static void run_info(struct call *call) {
    struct reply *reply = call->reply;
    const struct engine *engine = call->service->engine;
    const struct space *space = NULL;
    if (!call_committed_space(call, &space))
        return;
    struct space_summary summary = inspect_space(engine, call->database, call->argv[1], space);
    const struct space_settings *settings = space_settings(space, NULL);
    if (manner_of(call) && !manner_has(call, MANNER_FIRST))
        summary.waiters -= count_reservations(engine, call->argv[1]);
    reply_map(reply, 27);
    reply_named_count(reply, "entries", summary.entries);
    reply_named_count(reply, "taken", summary.taken);
    reply_named_count(reply, "delayed", summary.delayed);
    reply_named_count(reply, "waiters", summary.waiters);
    reply_named_word(reply, "locking", locking_names[settings->locking]);
    reply_named_word(reply, "granularity", granularity_names[settings->locks_whole_space]);
    reply_named_text(reply, "groupby", settings->has_groups, settings->group_field);
    reply_named_count(reply, "backoff-min-ms", (uint64_t)settings->backoff_min);
    reply_named_count(reply, "backoff-max-ms", (uint64_t)settings->backoff_max);
    reply_named_count(reply, "maxattempts", settings->max_attempts);
    reply_named_text(reply, "deadletter", settings->max_attempts > 0, settings->dead_letters);
    reply_indexes(reply, "indexes", space, true);
    reply_indexes(reply, "automatic-indexes", space, false);
    reply_named_count(reply, "deadletter-waiting", space ? space->stuck.entries.count : 0);
    reply_named_text(reply, "deadletter-error",
                     space && dead_letters_have_wrong_type(engine, space),
                     BYTES("WRONGTYPE the DEADLETTER key is not a space; delete or rename it"));
    reply_named_count(reply, "backoff-jitter", settings->has_jitter);
    reply_named_count(reply, "oldest-ready-ms", (uint64_t)inspect_oldest_ready(engine, space));
    reply_named_count(reply, "writes", summary.counts.writes);
    reply_named_count(reply, "completions", summary.counts.completions);
    reply_named_count(reply, "attempts", summary.counts.attempts);
    reply_named_count(reply, "dead-letters", summary.counts.dead_letters);
    reply_named_count(reply, "paused", space && space->is_paused);
    reply_named_count(reply, "rate", settings->rate);
    reply_named_count(reply, "rate-ms", (uint64_t)settings->rate_span);
    reply_named_count(reply, "group-limit", settings->has_group_limit ? settings->group_limit : 1);
    reply_named_count(reply, "fair", settings->is_fair);
    reply_named_count(reply, "partitioned", settings->is_partitioned);
}

static const struct viewer *viewer_of(const struct call *call) {
    return &call->session->user->viewer;
}

struct listing {
    const struct call *call;
    size_t count;
};

/* Each in a queue waits for all before it, so a whole list would grow with its square. */
enum { MOST_LISTED_BLOCKERS = 64 };

static bool list_blocker(void *context, const struct txn *txn) {
    struct listing *listing = context;
    if (txn_is_explicit(txn) && viewer_sees(viewer_of(listing->call), txn->user)) {
        reply_txn_id(listing->call->reply, txn->id);
        listing->count++;
    }
    return listing->count < MOST_LISTED_BLOCKERS;
}

static void reply_txn(const struct call *call, const struct txn *txn) {
    struct reply *reply = call->reply;
    int64_t now = txn->engine->steady;
    reply_map(reply, 10);
    reply_named_txn(reply, "id", txn->id);
    reply_named_text(reply, "name", true, txn->name);
    reply_named_word(reply, "state", txn_state_name(txn->state));
    reply_named_word(reply, "level", modifiers_level_name(txn->policy.level));
    reply_text(reply, "client");
    if (txn->is_detached)
        reply_null(reply);
    else
        reply_count(reply, txn->client);
    reply_named_count(reply, "age-ms", (uint64_t)(now - txn->began_at));
    reply_named_count(reply, "idle-ms",
                      txn->statement.is_suspended ? 0 : (uint64_t)(now - txn->active_at));
    reply_named_count(reply, "locks", inspect_lock_count(txn, SIZE_MAX));
    reply_text(reply, "waiting-for");
    size_t mark = reply_mark(reply);
    struct listing blockers = {call};
    contention_each_blocker(txn, list_blocker, &blockers);
    reply_array_at(reply, mark, blockers.count);
    reply_named_text(reply, "user", true, txn->user.size > 0 ? txn->user : ACL_DEFAULT_NAME);
}

static void run_txns(struct call *call) {
    const struct engine *engine = call->service->engine;
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (!txn->is_reservation && viewer_sees(viewer_of(call), txn->user) &&
            !(txn->is_implicit && call->session->is_routed)) {
            reply_txn(call, txn);
            count++;
        }
    }
    reply_array_at(call->reply, mark, count);
}

/* A command outside a transaction is nobody's, so its locks show to those who may read the key. */
static bool is_shown(const struct call *call, const struct lock_summary *summary) {
    if (txn_is_explicit(summary->txn))
        return viewer_sees(viewer_of(call), summary->txn->user);
    return viewer_of(call)->sees_all ||
           acl_allows_key(call->session->user, lock_name(summary->lock->key), ACL_READ);
}

static void list_lock(void *context, const struct lock_summary *summary) {
    static const char *const kinds[] = {"key", "entry", "template", "change"};
    struct listing *listing = context;
    struct reply *reply = listing->call->reply;
    const struct lock *lock = summary->lock;
    if (!is_shown(listing->call, summary))
        return;
    listing->count++;
    reply_map(reply, 8);
    reply_named_text(reply, "key", true, lock_name(lock->key));
    reply_named_text(reply, "id", lock->kind == LOCK_ON_ENTRY, lock_name(lock));
    reply_named_word(reply, "mode", summary->mode);
    reply_named_txn(reply, "txn", summary->txn->id);
    reply_named_count(reply, "granted", summary->is_granted);
    reply_named_count(reply, "age-ms", (uint64_t)summary->age);
    reply_named_word(reply, "kind", kinds[lock->kind]);
    reply_named_count(reply, "db", (uint64_t)lock->database);
}

static void run_locks(struct call *call) {
    if (call->argc > 2) {
        call_arity_error(call);
        return;
    }
    size_t mark = reply_mark(call->reply);
    struct listing listing = {call};
    inspect_each_lock(call->service->engine, call->database, call->argc > 1 ? &call->argv[1] : NULL,
                      list_lock, &listing);
    reply_array_at(call->reply, mark, listing.count);
}

/* Leaves out the transactions of other users. False, with no reply, if that is all of them. */
static bool reply_deadlock(const struct call *call, const struct deadlock *deadlock) {
    const struct engine *engine = call->service->engine;
    struct reply *reply = call->reply;
    size_t start = reply_mark(reply);
    reply_map(reply, 3);
    reply_named_count(reply, "time", (uint64_t)deadlock->time);
    reply_named_txn(reply, "victim",
                    txn_is_visible(engine, viewer_of(call), deadlock->victim) ? deadlock->victim
                                                                              : 0);
    reply_text(reply, "cycle");
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < deadlock->count; i++) {
        if (txn_is_visible(engine, viewer_of(call), deadlock->cycle[i])) {
            reply_txn_id(reply, deadlock->cycle[i]);
            count++;
        }
    }
    reply_array_at(reply, mark, count);
    if (count == 0)
        reply_rewind(reply, start);
    return count > 0;
}

static void run_deadlocks(struct call *call) {
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    CHAIN_EACH (deadlock, &call->service->engine->deadlocks, struct deadlock, link)
        count += reply_deadlock(call, deadlock);
    reply_array_at(call->reply, mark, count);
}

static const char *plan_name(const struct options *options, const struct index *index) {
    if (options->template.has_id)
        return "id";
    if (index)
        return "index";
    return options->template.count == 0 && !options->ordering.has_field ? "order" : "scan";
}

static void run_explain(struct call *call) {
    struct options options;
    const struct space *space = NULL;
    if (options_parse(&options, call, 2, TAKES(ID) | TAKES(WHERE) | TAKES(ORDERBY)) &&
        call_committed_space(call, &space)) {
        struct plan plan = {0};
        if (space && !options.template.has_id)
            plan_make(&plan, space, &options.template, &options.ordering);
        reply_map(call->reply, 2);
        reply_named_word(call->reply, "plan", plan_name(&options, plan.index));
        reply_text(call->reply, "index");
        if (plan.index)
            reply_index(call->reply, plan.index);
        else
            reply_null(call->reply);
    }
    options_free(&options);
}

const struct command inspection_commands[] = {
    {"txspace.info", run_info, 2, .keys = {KEY_AT(1, TO_PEEK)}, .syntax = "space",
     .summary = "Shows a space's depth, settings and indexes.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {"txspace.txns", run_txns, 1, .syntax = "",
     .summary = "Lists the open transactions, and whom each waits for.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {"txspace.locks", run_locks, -1, .syntax = "[key]",
     .summary = "Lists the locks that are held or waited for.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {"txspace.deadlocks", run_deadlocks, 1, .syntax = "",
     .summary = "Lists the latest deadlocks, newest first.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {"txspace.explain", run_explain, -2, .keys = {KEY_AT(1, TO_PEEK)},
     .syntax = "space " SYNTAX_TEMPLATE " " SYNTAX_ORDERBY,
     .summary = "Says how the matches of a template would be found.",
     .categories = CATEGORY_TXSPACE | CATEGORY_READ},
    {0},
};
