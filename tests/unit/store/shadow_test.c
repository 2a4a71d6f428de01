/* What a huge value costs, counted in bytes so that the machine's load has no say. */
#include "base/memory.h"
#include "base/number.h"
#include "base/reclaim.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/zset.h"

#include "support/unit.h"

#include <time.h>

enum { MEMBERS = 200000, MOST_BYTES_PER_WRITE = 24 * 1024 };

/* In place of the C library's. A second passes at each look, so a slice is one step on any machine.
 */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): its names are reserved */
int clock_gettime(clockid_t clock, struct timespec *now) {
    static time_t seconds;
    (void)clock;
    *now = (struct timespec){.tv_sec = ++seconds};
    return 0;
}

static void add(struct edit *edit, enum object_type type, int64_t number) {
    char room[NUMBER_TEXT_SIZE];
    struct bytes name = number_format_int(number, room);
    static const char padding[100];
    if (type == TYPE_LIST)
        list_insert(edit, number < 0 ? MEMBERS / 2 : (size_t)number,
                    (struct bytes){padding, sizeof padding});
    else if (type == TYPE_HASH)
        hash_put(edit, name, name);
    else if (type == TYPE_SET)
        set_add(edit, name);
    else
        zset_put(edit, name, (double)number);
}

static void a_write_copies_one_path_and_freeing_comes_in_slices(void **state) {
    (void)state;
    for (enum object_type type = TYPE_LIST; type <= TYPE_ZSET; type++) {
        size_t when_empty = memory_used();
        struct edit edit = edit_scratch();
        for (size_t i = 0; i < scaled(MEMBERS); i++)
            add(&edit, type, (int64_t)i);
        size_t when_full = memory_used();

        struct object *shadow = object_clone(edit.object, BYTES(""), NO_DEADLINE);
        add(&edit, type, -1);
        collection_remove_range(&edit, 7, 9);
        assert_in_range(memory_used() - when_full, 1, 2 * MOST_BYTES_PER_WRITE);
        assert_int_equal(collection_count(shadow), scaled(MEMBERS));
        object_free(shadow);
        reclaim_all();

        edit_delete(&edit);
        assert_true(memory_used() > when_full - (when_full - when_empty) / 20);
        reclaim_some();
        assert_true(reclaim_pending());
        reclaim_all();
        assert_int_equal(memory_used(), when_empty);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_copies_one_path_and_freeing_comes_in_slices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
