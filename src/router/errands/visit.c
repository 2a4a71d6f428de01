#include "router/errands/visit.h"

#include "base/clock.h"
#include "router/errands/order.h"
#include "txn/state/partition.h"

unsigned visit_flags(const struct visit *visit, const struct remote *remote) {
    const struct buffer *all = &visit->participants;
    return remote->number < all->size ? (unsigned char)all->data[remote->number] : 0;
}

void visit_set_flags(struct visit *visit, const struct remote *remote, unsigned flags) {
    visit->defers |= (flags & PARTICIPANT_DEFERS) != 0;
    if (remote == visit->wire->remote)
        return;
    while (visit->participants.size <= remote->number)
        buffer_append_byte(&visit->participants, 0);
    visit->participants.data[remote->number] = (char)flags;
}

bool visit_break(struct errand *errand, const struct remote *remote) {
    errand->visit.is_broken = true;
    return errand_fail_unavailable(errand, remote);
}

static void lose_home(struct errand *errand, const struct remote *home) {
    errand_fail_unavailable(errand, home);
    route_lose_txn(errand->route, errand->txn);
    errand->error_is_known = true;
}

struct wire *visit_reach_home(struct errand *errand, bool wants_proof) {
    struct remote *home = router_commit_point(errand->router, errand->txn);
    if (errand_reach(errand, home, wants_proof) &&
        !(errand->is_attached && route_is_severed(errand->route)))
        return route_wire(errand->route, home, MAIN_WIRE);
    lose_home(errand, home);
    return NULL;
}

static void take_welcome(struct errand *errand, struct wire *wire, struct bytes reply) {
    struct visit *visit = &errand->visit;
    struct bytes rest = replies_elements(reply);
    buffer_free(&visit->participants);
    buffer_free(&visit->charter);
    *visit = (struct visit){wire, (uint64_t)replies_integer(replies_next(&rest))};
    int64_t state = replies_integer(replies_next(&rest));
    visit->is_prepared = state == TXN_PREPARED;
    visit->has_failed = state == TXN_FAILED;
    visit->number = (uint64_t)replies_integer(replies_next(&rest));
    visit->level = (enum level)replies_integer(replies_next(&rest));
    buffer_append(&visit->participants, replies_text(replies_next(&rest)));
    buffer_append(&visit->charter, replies_text(replies_next(&rest)));
    visit->defers = replies_integer(replies_next(&rest));
}

/* A script may be the one that makes a failed transaction active again. */
static void send_enter(struct errand *errand, struct wire *wire, bool takes_any_state) {
    const struct order *order = errand->order;
    struct bytes id = NUMBER(errand->txn);
    if (order->command->runs_script)
        wire_send(wire, PART_WORDS("ENTER", id, NUMBER(takes_any_state), order->argv[0],
                                   order->argv[1], order->argv[2]));
    else
        wire_send(wire, PART_WORDS("ENTER", id, NUMBER(takes_any_state)));
}

bool visit_begin(struct errand *errand, struct remote *first, bool takes_any_state) {
    struct wire *wire = visit_reach_home(errand, false);
    if (!wire)
        return false;
    bool enlists = first && first != wire->remote && remote_is_ready(first);
    send_enter(errand, wire, takes_any_state);
    if (enlists)
        wire_send(wire, PART_WORDS("ENLIST", NUMBER(first->number)));
    struct bytes welcome = errand_receive(errand, wire);
    enlists = enlists && replies_is(errand_receive(errand, wire), '+');
    if (wire->is_lost) {
        lose_home(errand, wire->remote);
        return false;
    }
    if (!errand_accept(errand, wire, welcome)) {
        /* BUSY is the one error that finds the transaction active, and does not spare it. */
        errand->error_is_known = !errand_has_error(errand, "BUSY ");
        return false;
    }
    take_welcome(errand, wire, welcome);
    if (enlists)
        visit_set_flags(&errand->visit, first,
                        visit_flags(&errand->visit, first) | PARTICIPANT_LISTED);
    return true;
}

bool visit_begin_implicit(struct errand *errand, struct remote *home) {
    if (!errand_reach(errand, home, false))
        return errand_fail_unavailable(errand, home);
    if (errand->birth == 0)
        errand->birth = clock_unix_microseconds();
    struct wire *wire = route_wire(errand->route, home, MAIN_WIRE);
    wire_send(wire, PART_WORDS("IMPLICIT", NUMBER(errand->birth)));
    struct bytes welcome = errand_receive(errand, wire);
    if (!errand_accept(errand, wire, welcome))
        return false;
    take_welcome(errand, wire, welcome);
    errand->visit.is_implicit = true;
    return true;
}

/* Gives nothing if it has failed. */
static struct bytes ask_home(struct errand *errand, size_t argc, const struct bytes *argv) {
    struct wire *wire = errand->visit.wire;
    wire_send(wire, argc, argv);
    struct bytes reply = errand_receive(errand, wire);
    errand->visit.is_broken |= wire->is_lost;
    return errand_accept(errand, wire, reply) ? reply : BYTES("");
}

bool visit_enlist(struct errand *errand, struct remote *remote) {
    struct visit *visit = &errand->visit;
    if (remote == visit->wire->remote || visit_flags(visit, remote) != 0)
        return true;
    if (ask_home(errand, PART_WORDS("ENLIST", NUMBER(remote->number))).size == 0)
        return false;
    visit_set_flags(visit, remote, PARTICIPANT_LISTED);
    return true;
}

/* Sends the request to all branches at once. Any failure breaks the transaction, unless it is
 * prepared. Returns the replies by number, or NULL. */
static struct bytes *ask_branches(struct errand *errand, size_t argc, const struct bytes *argv) {
    struct visit *visit = &errand->visit;
    size_t count = visit->participants.size;
    struct wire **wires = errand_alloc(errand, count * sizeof(void *));
    struct bytes *replies = errand_alloc(errand, count * sizeof *replies);
    bool is_done = true;
    for (size_t i = 0; i < count && is_done; i++) {
        struct remote *remote = router_remote(errand->router, i);
        if (!(visit->participants.data[i] & PARTICIPANT_OPENED))
            continue;
        if (!remote) {
            is_done = errand_fail(errand, "UNAVAILABLE a partition has lost its part of the "
                                          "transaction, and has left; roll back and retry");
            break;
        }
        is_done = errand_reach(errand, remote, false) || errand_fail_unavailable(errand, remote);
        if (is_done) {
            wires[i] = route_wire(errand->route, remote, MAIN_WIRE);
            wire_send(wires[i], argc, argv);
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (!wires[i])
            continue;
        replies[i] = errand_receive(errand, wires[i]);
        if (replies_is(replies[i], ':'))
            continue;
        is_done = false;
        if (replies_is_error(replies[i]))
            errand_accept(errand, wires[i], replies[i]);
        else
            errand_fail_unavailable(errand, wires[i]->remote);
    }
    visit->is_broken |= !is_done && !visit->is_prepared;
    return is_done ? replies : NULL;
}

/* Returns the serial of the innermost savepoint through `serial`. */
static bool ask_for_scope(struct errand *errand, struct bytes action, uint64_t *serial) {
    struct bytes rest = replies_elements(ask_home(errand, PART_WORDS("SCOPE", action)));
    if (rest.size == 0)
        return false;
    *serial = (uint64_t)replies_integer(replies_next(&rest));
    errand->visit.charter.size = 0;
    buffer_append(&errand->visit.charter, replies_text(replies_next(&rest)));
    return true;
}

bool visit_open_scope(struct errand *errand) {
    bool is_open = ask_for_scope(errand, BYTES("OPEN"), &(uint64_t){0});
    errand->visit.scopes += is_open;
    return is_open;
}

/* Has the commit point do `action`, and the branches `sequel` with its innermost savepoint. */
static bool change_scope(struct errand *errand, struct bytes action, struct bytes sequel) {
    struct visit *visit = &errand->visit;
    uint64_t serial = 0;
    if (!ask_for_scope(errand, action, &serial)) {
        visit->is_broken = true;
        return false;
    }
    struct bytes *flags = ask_branches(
        errand, WORDS(BYTES(INTERNAL_COMMAND), sequel, NUMBER(visit->txn), NUMBER(serial)));
    for (size_t i = 0; flags && i < visit->participants.size; i++) {
        if (flags[i].size > 0)
            visit->participants.data[i] = (char)replies_integer(flags[i]);
    }
    return flags != NULL;
}

bool visit_undo_scope(struct errand *errand) {
    return change_scope(errand, BYTES("UNDO"), BYTES("UNDO"));
}

bool visit_close_scope(struct errand *errand) {
    errand->visit.scopes--;
    return change_scope(errand, BYTES("CLOSE"), BYTES("RELEASE"));
}

bool visit_follow_savepoints(struct errand *errand, bool has_rolled_back) {
    return change_scope(errand, BYTES("SHOW"), has_rolled_back ? BYTES("UNDO") : BYTES("RELEASE"));
}

/* A seal holds up readers until the end, and a prepared transaction does not end by failing. */
static bool can_seal_all(struct errand *errand) {
    const struct buffer *participants = &errand->visit.participants;
    for (size_t i = 0; i < participants->size; i++) {
        struct remote *remote = router_remote(errand->router, i);
        if (remote && (participants->data[i] & PARTICIPANT_OPENED) &&
            !errand_reach(errand, remote, true))
            return errand_fail_unavailable(errand, remote);
    }
    return true;
}

/* A branch that has only read loses its locks in a restart. That is harmless only if the
 * transaction takes no lock after that branch has confirmed. */
static bool take_last_locks(struct errand *errand) {
    const struct visit *visit = &errand->visit;
    if (!visit->defers || visit->participants.size == 0)
        return true;
    return ask_home(errand, PART_WORDS("APPLY", NUMBER(visit->txn))).size > 0 &&
           ask_branches(errand, PART_WORDS("APPLY", NUMBER(visit->txn)));
}

bool visit_prepare(struct errand *errand, bool seals) {
    struct visit *visit = &errand->visit;
    if (!(visit->is_prepared ? can_seal_all(errand) : take_last_locks(errand)))
        return false;
    struct bytes id = NUMBER(visit->txn);
    struct bytes *votes = visit->is_prepared
                              ? ask_branches(errand, PART_WORDS("SEAL", id))
                              : ask_branches(errand, PART_WORDS("PREPARE", id, NUMBER(seals)));
    if (!votes)
        return false;
    /* Better no decision than one whose fate is unknown. */
    struct remote *home = visit->wire->remote;
    if (!errand_reach(errand, home, true) || visit->wire->is_lost) {
        visit->is_broken = !visit->is_prepared;
        return errand_fail_unavailable(errand, home);
    }
    bool has_changes = false;
    for (size_t i = 0; i < visit->participants.size; i++)
        has_changes |= replies_integer(votes[i]) != 0;
    if (!has_changes)
        wire_send_and_ignore(visit->wire, PART_WORD("READONLY"));
    return true;
}

static void send_leave(struct errand *errand, struct bytes error) {
    const struct order *order = errand->order;
    wire_send(errand->visit.wire,
              PART_WORDS("LEAVE", buffer_bytes(&errand->visit.participants), error,
                         order->command->runs_script ? order->argv[1] : BYTES("")));
}

static void end_visit(struct errand *errand) {
    struct visit *visit = &errand->visit;
    if (errand->is_attached && visit->participants.size > 0)
        errand->route->has_branches = true;
    errand->error_is_known = true;
    visit->wire = NULL;
}

static void cut_short(struct visit *visit) {
    wire_drop(visit->wire);
    route_take_news(visit->wire);
}

/* A visit that is cut short before the decision aborts the transaction, so there is no need to ask.
 */
static void abort_without_home(struct errand *errand) {
    struct visit *visit = &errand->visit;
    route_lose_txn(errand->route, errand->txn);
    cut_short(visit);
    if (!visit->is_prepared)
        settling_follow(errand, visit->txn, &(struct ruling){true, VERDICT_ABORTED},
                        buffer_bytes(&visit->participants));
}

/* A commit point that is running a script does not hear LEAVE, so the visit has to be cut short. */
static bool is_busy(struct bytes reply) {
    return bytes_start_with(reply, BYTES("-BUSY "));
}

struct bytes visit_decide(struct errand *errand, size_t argc, const struct bytes *argv) {
    struct visit *visit = &errand->visit;
    struct wire *wire = visit->wire;
    wire_send(wire, argc, argv);
    send_leave(errand, BYTES(""));
    wire_send(wire, PART_WORDS("VERDICT", NUMBER(visit->txn), NUMBER(false)));
    struct bytes reply = errand_receive(errand, wire);
    struct bytes farewell = errand_receive(errand, wire);
    struct ruling ruling = ruling_of(errand_receive(errand, wire));
    if (is_busy(farewell) && !replies_is(reply, '+'))
        abort_without_home(errand);
    else if (is_busy(farewell))
        cut_short(visit);
    end_visit(errand);
    errand->is_in_doubt = reply.size == 0;
    /* The branches are prepared, so it is too late to start again or to go on. */
    if (!errand->is_in_doubt && !replies_is(reply, '+') && ruling.verdict == VERDICT_OPEN)
        settling_abort(errand, visit->txn, ABORT_PARTITION, BYTES(""), BYTES(""));
    else
        settling_follow(errand, visit->txn, &ruling, BYTES(""));
    return reply;
}

bool visit_leave(struct errand *errand, struct bytes error) {
    struct visit *visit = &errand->visit;
    struct wire *wire = visit->wire;
    send_leave(errand, error);
    struct bytes reply = errand_receive(errand, wire);
    bool is_open = replies_is(reply, '+');
    if (is_busy(reply)) {
        errand_accept(errand, wire, reply);
        abort_without_home(errand);
    } else if (replies_is_error(reply)) {
        errand_accept(errand, wire, reply);
        settling_settle(errand, visit->txn, buffer_bytes(&visit->participants));
    } else if (!is_open) {
        /* It may have heard, and then another could be committing by now. */
        errand_fail_unavailable(errand, wire->remote);
        route_lose_txn(errand->route, errand->txn);
    }
    end_visit(errand);
    return is_open;
}

void visit_abort(struct errand *errand, enum abort_cause cause) {
    struct visit *visit = &errand->visit;
    struct wire *wire = visit->wire;
    struct bytes id = NUMBER(visit->txn);
    if (wire->is_lost || wire->remote->is_silent) {
        abort_without_home(errand);
    } else {
        wire_send_and_ignore(wire,
                             PART_WORDS("ABORT", id, NUMBER(cause), buffer_bytes(&errand->error)));
        wire_send_and_ignore(wire, PART_WORDS("LEAVE", BYTES(""), BYTES(""), BYTES("")));
        wire_send(wire, PART_WORDS("VERDICT", id, NUMBER(false)));
        struct ruling ruling = ruling_of(errand_receive(errand, wire));
        if (ruling.is_known)
            settling_follow(errand, visit->txn, &ruling, buffer_bytes(&visit->participants));
        else
            abort_without_home(errand);
    }
    end_visit(errand);
}
