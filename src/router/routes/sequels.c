#include "router/routes/sequels.h"

#include "router/routes/routing.h"

static bool is_among(const struct order *order, const char *const *names) {
    while (*names && strcmp(order->command->name, *names) != 0)
        names++;
    return *names != NULL;
}

bool sequel_is_possible(const struct order *order) {
    static const char *const names[] = {"txspace.index", "txspace.pause", "txspace.resume", NULL};
    return is_among(order, names);
}

bool sequel_bears_on(const struct order *order, const struct order *later) {
    static const char *const flushes[] = {"flushall", "flushdb", NULL};
    static const char *const takes[] = {"txspace.take", "txspace.takeany", NULL};
    static const char *const heedless[] = {
        "txspace.write", "txspace.read",   "txspace.count",  "txspace.change",
        "txspace.scan",  "txspace.browse", "txspace.define", NULL};
    if (sequel_is_possible(later) || is_among(later, heedless) ||
        (is_among(later, takes) && bytes_is(order->argv[0], "txspace.index")))
        return false;
    for (size_t i = 1; i < later->argc; i++) {
        if (bytes_equal(later->argv[i], order->argv[1]))
            return true;
    }
    return is_among(later, flushes);
}

struct bytes sequel_run(struct errand *errand, struct order order) {
    const struct order *whole = errand->order;
    struct reply reply = {.protocol = whole->reply->protocol};
    order.reply = &reply;
    errand->order = &order;
    steps_perform(errand, route_as_planned);
    errand->order = whole;
    errand->error.size = 0;
    errand->must_restart = false;
    struct bytes text = errand_keep(errand, buffer_bytes(&reply.buffer));
    buffer_free(&reply.buffer);
    return text;
}
