#include "router/errands/settling.h"

struct ruling ruling_of(struct bytes reply) {
    struct bytes rest = replies_elements(reply);
    struct ruling ruling = {.is_known = rest.size > 0};
    ruling.verdict = (enum verdict)replies_integer(replies_next(&rest));
    ruling.participants = replies_text(replies_next(&rest));
    ruling.terms = replies_text(replies_next(&rest));
    ruling.is_attached = replies_integer(replies_next(&rest));
    ruling.is_visited = replies_integer(replies_next(&rest));
    return ruling;
}

static struct bytes unite(struct errand *errand, struct bytes a, struct bytes b) {
    size_t size = a.size > b.size ? a.size : b.size;
    char *both = errand_alloc(errand, size);
    for (size_t i = 0; i < size; i++)
        both[i] = (char)((i < a.size && a.data[i]) || (i < b.size && b.data[i]));
    return (struct bytes){both, size};
}

void settling_follow(struct errand *errand, uint64_t txn, const struct ruling *ruling,
                     struct bytes others) {
    if (!ruling_is_final(ruling) || ruling->participants.size + others.size == 0)
        return;
    struct bytes chosen = unite(errand, ruling->participants, others);
    size_t count = 0;
    struct bytes *replies =
        errand_ask_each(errand, &chosen, &count,
                        PART_WORDS("END", NUMBER(txn), NUMBER(ruling->verdict == VERDICT_COMMITTED),
                                   ruling->terms));
    for (size_t i = 0; i < ruling->participants.size; i++) {
        if (ruling->participants.data[i] && !replies_is(replies[i], '+') &&
            !map_has_lost(errand->router->map, i))
            return;
    }
    if (ruling->participants.size > 0)
        remote_note(router_commit_point(errand->router, txn), PART_WORDS("FORGET", NUMBER(txn)));
}

struct ruling settling_settle(struct errand *errand, uint64_t txn, struct bytes others) {
    struct ruling ruling = ruling_of(errand_ask(errand, router_commit_point(errand->router, txn),
                                                PART_WORDS("VERDICT", NUMBER(txn), NUMBER(true))));
    settling_follow(errand, txn, &ruling, others);
    return ruling;
}

struct ruling settling_abort(struct errand *errand, uint64_t txn, enum abort_cause cause,
                             struct bytes reason, struct bytes others) {
    struct wire *wire = errand_side_wire(errand, router_commit_point(errand->router, txn));
    if (wire)
        wire_send_and_ignore(wire, PART_WORDS("ABORT", NUMBER(txn), NUMBER(cause), reason));
    return settling_settle(errand, txn, others);
}
