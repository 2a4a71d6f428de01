#include "base/memory.h"
#include "base/purge.h"
#include "base/reclaim.h"

#include "support/unit.h"

#include <string.h>

enum { BLOCKS = 64 * 1024, SIZE = 1000, KEPT_EVERY = 2048, MEGABYTE = 1 << 20 };

static char *blocks[BLOCKS];

static void fill_and_thin_out(void) {
    void *probe = memory_borrow(1);
    if (!probe)
        skip();
    memory_return(probe);
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = memset(memory_alloc(SIZE), 'x', SIZE);
    for (size_t i = 0; i < BLOCKS; i++)
        if (i % KEPT_EVERY != 0)
            memory_free(blocks[i]);
}

static void check_what_is_kept(void) {
    assert_in_range(memory_resident(), 1, 24 * MEGABYTE);
    char expected[SIZE];
    memset(expected, 'x', SIZE);
    for (size_t i = 0; i < BLOCKS; i += KEPT_EVERY) {
        assert_memory_equal(blocks[i], expected, SIZE);
        memory_free(blocks[i]);
    }
    assert_int_equal(memory_used(), 0);
}

static void a_purge_gives_back_the_gaps_between_live_blocks(void **state) {
    (void)state;
    fill_and_thin_out();
    purge_now();
    check_what_is_kept();
}

static void a_purge_goes_in_slices_and_does_not_count_as_used(void **state) {
    (void)state;
    fill_and_thin_out();
    purge_later();
    size_t slices = 0;
    for (; reclaim_pending(); slices++) {
        assert_in_range(memory_used(), 0, MEGABYTE);
        reclaim_some();
    }
    assert_true(slices > 1);
    check_what_is_kept();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_purge_gives_back_the_gaps_between_live_blocks),
        cmocka_unit_test(a_purge_goes_in_slices_and_does_not_count_as_used),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
