#include "router/errands/settling.h"
#include "router/upkeep/upkeep.h"
#include "txn/state/partition.h"

/* Transactions that are open are looked at whenever a partition is lost or found. This catches a
 * branch that was opened just as its transaction ended, by a router that then died. */
enum { SWEEP_MILLISECONDS = 5000 };

struct janitor {
    struct remote_watcher watcher;
    struct errand *errand;
    struct remote *remote;
    bool is_called;
    uint64_t sweeps;
    int64_t swept_at;
};

static void call(struct remote_watcher *watcher) {
    struct janitor *janitor = CONTAINER_OF(watcher, struct janitor, watcher);
    janitor->is_called = true;
    errand_wake(janitor->errand);
}

static bool has_lost_branch(struct errand *errand, uint64_t txn, struct bytes participants) {
    for (size_t i = 0; i < participants.size; i++) {
        struct remote *remote = router_remote(errand->router, i);
        if (!(participants.data[i] & PARTICIPANT_OPENED))
            continue;
        if (map_has_lost(errand->router->map, i))
            return true;
        if (!remote)
            continue;
        struct bytes reply = errand_ask(errand, remote, PART_WORDS("BRANCH", NUMBER(txn)));
        if (remote->is_given_up || (replies_is(reply, ':') && replies_integer(reply) == 0))
            return true;
    }
    return false;
}

/* The commit of a prepared transaction has been cut short if it has a seal and no visitor. Any
 * later commit seals again, which voids the token. So that is fetched before the verdict. */
static void lift_seal(struct errand *errand, struct remote *remote, uint64_t txn) {
    struct wire *wire = errand_side_wire(errand, remote);
    int64_t token =
        replies_integer(errand_ask(errand, remote, PART_WORDS("UNSEAL", NUMBER(txn), NUMBER(0))));
    if (token == 0)
        return;
    struct ruling ruling = settling_settle(errand, txn, BYTES(""));
    if (ruling.verdict == VERDICT_PREPARED && !ruling.is_visited && !wire->is_lost)
        errand_ask(errand, remote, PART_WORDS("UNSEAL", NUMBER(txn), NUMBER(token)));
}

static void look_after(struct janitor *janitor, uint64_t txn) {
    struct errand *errand = janitor->errand;
    struct remote *remote = janitor->remote;
    struct remote *home = router_commit_point(errand->router, txn);
    /* A commit point leaves only when it has no decision left to tell. */
    if (map_has_lost(errand->router->map, commit_point_of(txn))) {
        remote_note(remote, PART_WORDS("END", NUMBER(txn), NUMBER(false), BYTES("")));
        return;
    }
    if (!home)
        return;
    char *here = errand_alloc(errand, remote->number + 1);
    here[remote->number] = (char)(remote != home);
    struct ruling ruling = settling_settle(errand, txn, (struct bytes){here, remote->number + 1});
    /* A branch that is not prepared may always give up. */
    if (!ruling.is_known && home->is_given_up)
        remote_note(remote, PART_WORDS("ABORT", NUMBER(txn), NUMBER(ABORT_PARTITION), BYTES("")));
    else if (ruling.verdict == VERDICT_PREPARED && !ruling.is_visited && remote != home)
        lift_seal(errand, remote, txn);
    else if (ruling.is_known && ruling.verdict == VERDICT_OPEN && remote == home &&
             has_lost_branch(errand, txn, ruling.participants))
        settling_abort(errand, txn, ABORT_PARTITION, BYTES(""), BYTES(""));
}

static void compare_maps(struct errand *errand, struct remote *remote, uint64_t epoch) {
    struct router *router = errand->router;
    if (epoch > router->map->epoch) {
        struct hello hello = hello_of(errand_ask(errand, remote, PART_WORD("HELLO")));
        upkeep_adopt_map(router, map_decode(hello.map));
    } else if (epoch < router->map->epoch) {
        errand_ask(errand, remote, PART_WORDS("MAP", upkeep_encode_map(errand, router->map)));
    }
}

/* `idle` is as for CHORES. Returns the ids of the transactions to look after. */
static struct bytes do_urgent_chores(struct janitor *janitor, struct bytes idle) {
    struct errand *errand = janitor->errand;
    struct remote *remote = janitor->remote;
    janitor->is_called = false;
    struct bytes reply = errand_ask(errand, remote, PART_WORDS("CHORES", idle));
    if (replies_is(reply, REFUSAL_MARK))
        remote_note_resignation(remote);
    struct bytes rest = replies_elements(reply);
    if (rest.size == 0)
        return rest;
    uint64_t epoch = (uint64_t)replies_integer(replies_next(&rest));
    if (replies_integer(replies_next(&rest)) && errand->router->detective)
        errand_wake(errand->router->detective);
    compare_maps(errand, remote, epoch);
    struct bytes strays = replies_text(replies_next(&rest));
    for (struct decoder ids = {replies_text(replies_next(&rest))};
         ids.rest.size > 0 && !ids.failed;)
        settling_abort(errand, decode_varint(&ids), ABORT_FLUSH, BYTES(""), BYTES(""));
    return strays;
}

static void do_chores(struct janitor *janitor) {
    struct decoder ids = {do_urgent_chores(janitor, BYTES(""))};
    while (ids.rest.size > 0 && !ids.failed)
        look_after(janitor, decode_varint(&ids));
}

/* Thousands of open transactions take seconds, for which deadlocks and strays cannot wait. */
static void sweep(struct janitor *janitor) {
    struct errand *errand = janitor->errand;
    bool has_news = janitor->sweeps != errand->router->sweeps;
    janitor->sweeps = errand->router->sweeps;
    struct decoder ids = {do_urgent_chores(janitor, NUMBER(has_news ? 0 : SWEEP_MILLISECONDS))};
    const struct kept *mark = errand->kept;
    while (ids.rest.size > 0 && !ids.failed) {
        look_after(janitor, decode_varint(&ids));
        if (janitor->is_called)
            do_chores(janitor);
        errand_forget_since(errand, mark);
    }
    janitor->swept_at = router_now(errand->router);
}

void janitor_run(struct errand *errand) {
    struct janitor janitor = {.watcher.wake = call, errand, errand->context, .is_called = true};
    janitor.remote->janitor = &janitor.watcher;
    while (!errand_must_stop(errand) && !janitor.remote->is_retired) {
        if (!janitor.is_called || !remote_is_ready(janitor.remote)) {
            errand_pause(errand, -1);
            continue;
        }
        if (janitor.sweeps != errand->router->sweeps ||
            router_now(errand->router) - janitor.swept_at >= SWEEP_MILLISECONDS)
            sweep(&janitor);
        else
            do_chores(&janitor);
        errand_forget(errand);
    }
    janitor.remote->janitor = NULL;
}
