/* Deadlocks across partitions. The partitions answer at different moments, so a cycle in their
 * answers may never have been there. But waits that are the same in two rounds were all there
 * between the two. Routers that look at once see the same cycle, and choose the same victim. */
#include "router/upkeep/upkeep.h"
#include "router/upkeep/wait_graph.h"

enum { REST_MILLISECONDS = 50, MOST_VICTIMS_AT_ONCE = 256 };

static void collect(struct errand *errand, struct wait_graph *graph) {
    size_t count = 0;
    struct bytes *replies = errand_ask_each(errand, NULL, &count, PART_WORD("WAITS"));
    for (size_t i = 0; i < count; i++) {
        if (replies_is(replies[i], '$'))
            wait_graph_add(graph, i, replies_text(replies[i]));
    }
}

static void abort_victims(struct errand *errand, struct wait_graph *graph) {
    struct wait_edge victim;
    struct buffer cycle = {0};
    for (int i = 0; i < MOST_VICTIMS_AT_ONCE && wait_graph_take_victim(graph, &victim, &cycle); i++)
        remote_note(router_remote(errand->router, victim.partition),
                    PART_WORDS("VICTIM", NUMBER(victim.waiter.id), NUMBER(victim.ticket),
                               buffer_bytes(&cycle)));
    buffer_free(&cycle);
}

static void investigate(struct errand *errand) {
    struct wait_graph first = {0};
    struct wait_graph second = {0};
    collect(errand, &first);
    if (wait_graph_has_cycle(&first)) {
        collect(errand, &second);
        wait_graph_intersect(&first, &second);
        abort_victims(errand, &first);
    }
    wait_graph_free(&first);
    wait_graph_free(&second);
    errand_forget(errand);
}

void detective_run(struct errand *errand) {
    for (errand_pause(errand, -1); !errand_must_stop(errand); errand_pause(errand, -1)) {
        if (errand->router->map && errand->router->map->member_count > 1)
            investigate(errand);
        errand_sleep(errand, REST_MILLISECONDS);
    }
    errand->router->detective = NULL;
}
