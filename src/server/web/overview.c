#include "server/web/overview.h"

#include "server/clients/client.h"
#include "service/acl_check.h"
#include "session/dispatch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int compare_spaces(const void *first, const void *second) {
    const struct space_summary *a = first;
    const struct space_summary *b = second;
    if (a->entries != b->entries)
        return a->entries > b->entries ? -1 : 1;
    return a->database != b->database ? a->database - b->database : bytes_compare(a->key, b->key);
}

static void keep_deepest(struct overview *overview) {
    qsort(overview->spaces, overview->space_count, sizeof *overview->spaces, compare_spaces);
    if (overview->space_count > OVERVIEW_SPACES)
        overview->space_count = OVERVIEW_SPACES;
}

static bool add_space(void *context, const struct space_summary *space) {
    struct overview *overview = context;
    if (!acl_allows_key(overview->user, space->key, 0))
        return true;
    if (overview->space_count == COUNT_OF(overview->spaces))
        keep_deepest(overview);
    bool was_cut = overview->all_spaces > overview->space_count;
    if (!was_cut || compare_spaces(space, &overview->spaces[OVERVIEW_SPACES - 1]) < 0)
        overview->spaces[overview->space_count++] = *space;
    overview->all_spaces++;
    return true;
}

static const struct txn *waiting_txn(const struct client *client) {
    struct suspension *suspension = client->session.suspension;
    return suspension ? suspension_statement(suspension)->txn : NULL;
}

static struct party party_of(const struct server *server, const struct viewer *viewer,
                             const struct txn *txn) {
    if (txn_is_explicit(txn) && !viewer_sees(viewer, txn->user))
        return (struct party){"another user"};
    struct party party = {.name = txn->name};
    if (txn_is_explicit(txn)) {
        char room[TXN_ID_SIZE];
        bytes_put(party.id, txn_format_id(txn->id, room));
        return party;
    }
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (waiting_txn(client) == txn) {
            if (!viewer_sees(viewer, client->session.user->viewer.user))
                return (struct party){"another user"};
            (void)snprintf(party.id, sizeof party.id, "client %" PRIu64, client->session.id);
            party.name = client->name;
            return party;
        }
    }
    return (struct party){"the server"};
}

struct wait_walk {
    const struct server *server;
    struct overview *overview;
    const struct txn *waiter;
    size_t blockers;
};

static bool add_wait(void *context, const struct txn *blocker) {
    struct wait_walk *walk = context;
    struct overview *overview = walk->overview;
    const struct viewer *viewer = &overview->user->viewer;
    const struct lock *lock = walk->waiter->owner.request.lock;
    /* Holders come first. Arrows to all who are ahead in the same queue would only hide them. */
    if (walk->blockers++ > 0 && blocker->owner.request.lock == lock)
        return false;
    overview->has_more_waits = overview->wait_count == OVERVIEW_WAITS;
    if (!overview->has_more_waits)
        overview->waits[overview->wait_count++] =
            (struct wait_row){party_of(walk->server, viewer, walk->waiter),
                              party_of(walk->server, viewer, blocker), lock_name(lock->key)};
    return !overview->has_more_waits;
}

struct overview *overview_take(const struct server *server, const struct acl_user *user) {
    struct overview *overview = memory_zalloc(sizeof *overview);
    overview->user = user;
    inspect_each_space(server->engine, add_space, overview);
    keep_deepest(overview);
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        struct wait_walk walk = {server, overview, waiting_txn(client)};
        if (walk.waiter && viewer_sees(&user->viewer, client->session.user->viewer.user) &&
            !overview->has_more_waits)
            contention_each_blocker(walk.waiter, add_wait, &walk);
    }
    return overview;
}
