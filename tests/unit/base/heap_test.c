#include "base/heap.h"
#include "base/random.h"

#include "support/unit.h"

enum { TIMERS = 100 };

struct timer {
    struct heap_node node;
    bool queued;
    int64_t key;
    size_t set_at;
};

static const struct heap_node *earliest(const struct timer *timers) {
    const struct timer *best = NULL;
    for (const struct timer *timer = timers; timer < timers + TIMERS; timer++)
        if (timer->queued && (!best || timer->key < best->key ||
                              (timer->key == best->key && timer->set_at < best->set_at)))
            best = timer;
    return best ? &best->node : NULL;
}

static void the_first_node_is_the_lowest_and_then_the_oldest(void **state) {
    (void)state;
    struct random random = {1};
    struct heap heap = {0};
    struct timer timers[TIMERS] = {0};
    for (size_t step = 0; step < scaled(30000); step++) {
        struct timer *timer = &timers[random_below(&random, TIMERS)];
        if (heap.count > 0 && random_below(&random, 4) == 0)
            timer = (struct timer *)heap_first(&heap);
        timer->queued = random_below(&random, 3) > 0;
        timer->key = (int64_t)random_below(&random, 20) - 10;
        timer->set_at = step;
        if (timer->queued)
            heap_set(&heap, &timer->node, timer->key);
        else
            heap_remove(&heap, &timer->node);
        assert_int_equal(heap_holds(&timer->node), timer->queued);
        assert_ptr_equal(heap_first(&heap), earliest(timers));
    }
    heap_free(&heap);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_node_is_the_lowest_and_then_the_oldest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
