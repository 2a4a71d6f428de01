#include "base/memory.h"
#include "base/reclaim.h"

#include "support/unit.h"

#include <time.h>

static bool count_down(void *garbage) {
    int *steps = garbage;
    nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    return --*steps == 0;
}

static bool uncover_more(void *garbage) {
    reclaim_later(count_down, garbage);
    return true;
}

static void work_is_done_in_slices_and_may_uncover_more(void **state) {
    (void)state;
    size_t before = memory_used();
    int steps[] = {20, 20};
    reclaim_later(uncover_more, &steps[0]);
    reclaim_later(count_down, &steps[1]);
    reclaim_some();
    assert_in_range(steps[0] + steps[1], 37, 39);
    assert_true(reclaim_pending());
    reclaim_all();
    assert_false(reclaim_pending());
    assert_int_equal(steps[0], 0);
    assert_int_equal(steps[1], 0);
    assert_int_equal(memory_used(), before);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(work_is_done_in_slices_and_may_uncover_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
