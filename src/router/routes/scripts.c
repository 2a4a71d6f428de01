/* A script that declares no key may still use some, so it is tried anywhere, and then where the
 * first of them is. */
#include "router/routes/routines.h"
#include "session/ownership.h"

bool route_claims_script(const struct router *router, const struct order *order) {
    return !routing_first_owner(router, order);
}

static struct remote *find_rightful_place(const struct errand *errand) {
    struct bytes lead = BYTES("CROSSSLOT " SCRIPT_IS_ELSEWHERE);
    struct bytes error = buffer_bytes(&errand->error);
    uint64_t slot = 0;
    if (!bytes_start_with(error, lead) ||
        !number_parse_uint((struct bytes){error.data + lead.size, error.size - lead.size}, &slot) ||
        slot >= SLOT_COUNT)
        return NULL;
    return errand->router->by_number[errand->router->map->owners[slot]];
}

static bool try_in(struct errand *errand, struct remote *remote, const struct order *order) {
    return (!(errand->was_refused || errand->in_exec) ||
            scripts_provide(errand, remote, order, !errand->in_exec)) &&
           steps_forward(errand, remote, order);
}

void route_keyless_script(struct errand *errand, const struct order *order) {
    struct router *router = errand->router;
    struct remote *first = router->by_number[router->map->owners[0]];
    if (!remote_is_ready(first))
        first = remote_any(router);
    /* On a visit, the first try cannot fail the transaction. */
    if ((errand->txn != 0 && !steps_involve(errand, first)) || try_in(errand, first, order))
        return;
    struct remote *second = find_rightful_place(errand);
    if (second && second != first) {
        errand->error.size = 0;
        try_in(errand, second, order);
    }
}
