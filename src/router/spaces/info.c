/* TXSPACE.INFO of all parts: counts are added up, and of anything else the greatest is shown. */
#include "router/spaces/shares.h"
#include "router/spaces/spaces.h"

static bool is_named(struct bytes name, const char *const *names) {
    while (*names && !bytes_equal(name, bytes_of(*names)))
        names++;
    return *names != NULL;
}

/* `rests` are the fields of each part's reply that are still to come. */
static void merge_field(struct reply *reply, struct bytes *rests, size_t count) {
    static const char *const summed[] = {"entries",  "taken",        "delayed",
                                         "waiters",  "writes",       "completions",
                                         "attempts", "dead-letters", "deadletter-waiting",
                                         NULL};
    struct bytes name = {0};
    struct bytes chosen = {0};
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        name = replies_next(&rests[i]);
        struct bytes value = replies_next(&rests[i]);
        sum += replies_integer(value);
        if (i == 0 || replies_is_null(chosen) || replies_integer(value) > replies_integer(chosen) ||
            (replies_is(value, '*') && value.size > chosen.size))
            chosen = value;
    }
    reply_raw(reply, name);
    if (is_named(replies_text(name), summed))
        reply_integer(reply, sum);
    else
        reply_raw(reply, chosen);
}

void space_info(struct errand *errand, const struct order *order) {
    struct parts parts = shares_list_parts(errand);
    struct remote *home = router_owner(errand->router, order->argv[1]);
    struct bytes *rests = errand_alloc(errand, parts.count * sizeof *rests);
    struct bytes first;
    if (!shares_run_aside(errand, home, (struct manner){MANNER_FIRST}, order->argc, order->argv,
                          &first))
        return;
    if (replies_integer(shares_field(first, "partitioned")) == 0) {
        /* An EXEC may have defined it, and has not committed that. */
        if (!errand->in_exec)
            atlas_set(&errand->router->atlas, order->argv[1], false);
        reply_raw(order->reply, first);
        return;
    }
    for (size_t i = 0; i < parts.count; i++) {
        struct bytes reply = first;
        if (parts.remotes[i] != home &&
            !shares_run_aside(errand, parts.remotes[i], (struct manner){0}, order->argc,
                              order->argv, &reply))
            return;
        rests[i] = replies_elements(reply);
    }
    reply_raw(order->reply, (struct bytes){first.data, first.size - replies_elements(first).size});
    while (rests[0].size > 0)
        merge_field(order->reply, rests, parts.count);
}
