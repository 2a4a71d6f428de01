#include "server/web/txn_report.h"

#include "commands/txspace/modifiers.h"
#include "server/clients/client.h"
#include "session/dispatch.h"
#include "txn/inspect.h"

enum {
    SHOWN_TXNS = 25,
    SHOWN_WAITS = 24,
    SHOWN_DEADLOCKS = 10,
    SHOWN_CYCLE = 12,
    EXAMINED_TXNS = 10000,
    COUNTED_LOCKS = 1000,
};

const struct statement *shown_statement(const struct client *client, const struct viewer *viewer) {
    const struct session *session = &client->session;
    return session->suspension && viewer_sees(viewer, session->user->viewer.user)
               ? suspension_statement(session->suspension)
               : NULL;
}

void report_txn(struct buffer *json, const struct txn *txn) {
    int64_t now = txn->engine->steady;
    bool waits = txn->statement.is_suspended;
    document_txn_id(json, "txn", txn->id);
    document_text(json, "name", txn->name, LONGEST_SHOWN_NAME);
    document_word(json, "state", waits ? "waiting" : txn_state_name(txn->state));
    document_word(json, "level", modifiers_level_name(txn->policy.level));
    if (!txn->is_detached)
        document_count(json, "client", txn->client);
    document_count(json, "age", (uint64_t)(now - txn->began_at));
    document_count(json, "idle", waits ? 0 : (uint64_t)(now - txn->active_at));
}

static void write_oldest(const struct engine *engine, const struct viewer *viewer,
                         struct buffer *json) {
    size_t examined = 0;
    size_t shown = 0;
    document_list(json, "txns");
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (shown == SHOWN_TXNS || examined++ == EXAMINED_TXNS)
            break;
        if (!viewer_sees(viewer, txn->user))
            continue;
        shown++;
        size_t locks = inspect_lock_count(txn, COUNTED_LOCKS);
        document_object(json, NULL);
        report_txn(json, txn);
        document_count(json, "locks", locks);
        document_flag(json, "hasMoreLocks", locks == COUNTED_LOCKS);
        document_end_object(json);
    }
    document_end_list(json);
}

struct wait_walk {
    const struct server *server;
    const struct viewer *viewer;
    struct buffer *json;
    size_t waits;
    const struct txn *waiter;
    size_t blockers; /* of that waiter */
};

/* For a command outside a transaction. NULL if it is the server's own. */
static const struct client *client_behind(const struct server *server, const struct txn *txn) {
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (client->session.suspension &&
            suspension_statement(client->session.suspension)->txn == txn)
            return client;
    }
    return NULL;
}

static void write_party(const struct wait_walk *walk, const char *name, const struct txn *txn) {
    struct buffer *json = walk->json;
    const struct client *client = txn_is_explicit(txn) ? NULL : client_behind(walk->server, txn);
    document_object(json, name);
    if (txn_is_explicit(txn) && viewer_sees(walk->viewer, txn->user)) {
        document_txn_id(json, "id", txn->id);
        document_text(json, "name", txn->name, LONGEST_SHOWN_NAME);
    } else if (client && shown_statement(client, walk->viewer)) {
        document_count(json, "client", client->session.id);
        document_text(json, "name", client->name, LONGEST_SHOWN_NAME);
    } else {
        document_word(json, "id", client || txn_is_explicit(txn) ? "another user" : "the server");
    }
    document_end_object(json);
}

static bool write_wait(void *context, const struct txn *blocker) {
    struct wait_walk *walk = context;
    const struct lock *lock = walk->waiter->owner.request.lock;
    /* Holders come first. Arrows to all who are ahead in the same queue would only hide them. */
    if (walk->blockers++ > 0 && blocker->owner.request.lock == lock)
        return false;
    if (++walk->waits > SHOWN_WAITS)
        return false;
    document_object(walk->json, NULL);
    write_party(walk, "waiter", walk->waiter);
    write_party(walk, "holder", blocker);
    document_text(walk->json, "key", lock_name(lock->key), LONGEST_SHOWN_NAME);
    document_end_object(walk->json);
    return true;
}

static void write_waits(const struct server *server, const struct viewer *viewer,
                        struct buffer *json) {
    struct wait_walk walk = {server, viewer, json};
    document_list(json, "waits");
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        const struct statement *statement = shown_statement(client, viewer);
        if (statement && walk.waits <= SHOWN_WAITS) {
            walk.waiter = statement->txn;
            walk.blockers = 0;
            contention_each_blocker(walk.waiter, write_wait, &walk);
        }
    }
    document_end_list(json);
    document_flag(json, "hasMoreWaits", walk.waits > SHOWN_WAITS);
}

/* False, with nothing written, if it is all among other users. */
static bool write_deadlock(const struct engine *engine, const struct viewer *viewer,
                           const struct deadlock *deadlock, struct buffer *json) {
    size_t start = json->size;
    size_t count = 0;
    document_object(json, NULL);
    document_count(json, "time", (uint64_t)deadlock->time);
    if (deadlock->victim != 0 && txn_is_visible(engine, viewer, deadlock->victim))
        document_txn_id(json, "victim", deadlock->victim);
    document_list(json, "cycle");
    for (size_t i = 0; i < deadlock->count; i++) {
        if (txn_is_visible(engine, viewer, deadlock->cycle[i]) && count++ < SHOWN_CYCLE)
            document_txn_id(json, NULL, deadlock->cycle[i]);
    }
    document_end_list(json);
    document_count(json, "length", count);
    document_end_object(json);
    if (count == 0)
        json->size = start;
    return count > 0;
}

void report_txns(struct inquiry *inquiry) {
    const struct engine *engine = inquiry->server->engine;
    const struct viewer *viewer = &inquiry->visitor->user->viewer;
    struct buffer *json = &inquiry->answer;
    write_oldest(engine, viewer, json);
    write_waits(inquiry->server, viewer, json);
    size_t shown = 0;
    document_list(json, "deadlocks");
    CHAIN_EACH (deadlock, &engine->deadlocks, struct deadlock, link)
        shown += shown < SHOWN_DEADLOCKS && write_deadlock(engine, viewer, deadlock, json);
    document_end_list(json);
}
