#include "router/routes/canvass.h"

#include "router/errands/visit.h"

struct answers canvass_room(struct errand *errand, size_t most) {
    struct answer *room = errand_alloc(errand, most * sizeof *room);
    return (struct answers){room, room};
}

struct answers canvass_list(struct errand *errand) {
    const struct partition_map *map = errand->router->map;
    bool *has_slots = errand_alloc(errand, map->member_count * sizeof *has_slots);
    struct answers answers = canvass_room(errand, map->member_count);
    for (size_t slot = 0; slot < SLOT_COUNT; slot++)
        has_slots[map->owners[slot]] = true;
    for (size_t i = 0; i < map->member_count; i++) {
        if (has_slots[i])
            *answers.end++ = (struct answer){errand->router->by_number[i]};
    }
    return answers;
}

static bool reach(struct errand *errand, struct remote *remote, bool wants_proof) {
    return errand_reach(errand, remote, wants_proof) || errand_fail_unavailable(errand, remote);
}

/* A visit's wire must not be replaced under it. */
static bool has_its_visit(struct errand *errand) {
    const struct wire *home = errand->visit.wire;
    return !home || !home->is_lost || visit_break(errand, home->remote);
}

struct wire *canvass_wire(struct errand *errand, struct remote *remote, bool wants_proof) {
    return reach(errand, remote, wants_proof) && has_its_visit(errand)
               ? route_wire(errand->route, remote, MAIN_WIRE)
               : NULL;
}

/* While it waited for one, the map or another partition may have gone. */
static bool can_send(struct errand *errand, const struct answers *answers) {
    errand_check_map(errand);
    for (struct answer *answer = answers->items; answer != answers->end; answer++)
        errand->must_restart |= !answer->remote->connection;
    return !errand->must_restart && has_its_visit(errand);
}

bool canvass_all(struct errand *errand, size_t argc, const struct bytes *argv,
                 struct answers *answers) {
    *answers = canvass_list(errand);
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        if (!reach(errand, answer->remote, true))
            return false;
    }
    if (!can_send(errand, answers))
        return false;
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        answer->wire = route_wire(errand->route, answer->remote, MAIN_WIRE);
        wire_send(answer->wire, argc, argv);
    }
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        answer->reply = errand_receive(errand, answer->wire);
        if (!replies_is_error(answer->reply))
            errand_accept(errand, answer->wire, answer->reply);
    }
    return errand_is_well(errand);
}

bool canvass_steps(struct errand *errand, const struct order *order, struct answers *answers) {
    if (errand->txn == 0 && errand->depth == 0)
        return canvass_all(errand, order->argc, order->argv, answers);
    *answers = canvass_list(errand);
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        if (!steps_involve(errand, answer->remote))
            return false;
    }
    if (!can_send(errand, answers))
        return false;
    for (struct answer *answer = answers->items; answer != answers->end; answer++)
        answer->wire = steps_start(errand, answer->remote, order->argc, order->argv).wire;
    for (struct answer *answer = answers->items; answer != answers->end; answer++)
        steps_finish(errand, (struct step){answer->wire}, &answer->reply);
    return errand_is_well(errand);
}

bool canvass_reachable(struct errand *errand, size_t argc, const struct bytes *argv,
                       struct answers *answers) {
    size_t count = 0;
    struct bytes *replies = errand_ask_each(errand, NULL, &count, argc, argv);
    *answers = canvass_room(errand, count);
    for (size_t i = 0; i < count; i++) {
        struct remote *remote = router_remote(errand->router, i);
        if (!remote || replies[i].size == 0)
            continue;
        struct wire *wire = route_find_wire(errand->route, remote, SIDE_WIRE);
        *answers->end++ = (struct answer){remote, wire, replies[i]};
        if (replies_is(replies[i], REFUSAL_MARK))
            errand_accept(errand, wire, replies[i]);
    }
    if (answers->end == answers->items)
        errand->must_restart = reach(errand, remote_any(errand->router), true);
    return errand_is_well(errand);
}

bool canvass_accept(struct errand *errand, const struct answers *answers) {
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        if (!errand_accept(errand, answer->wire, answer->reply))
            return false;
    }
    return true;
}

int64_t canvass_sum(const struct answers *answers) {
    int64_t sum = 0;
    for (struct answer *answer = answers->items; answer != answers->end; answer++)
        sum += replies_integer(answer->reply);
    return sum;
}
