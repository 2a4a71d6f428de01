/* Stepping over expired values in bulk, against looking at each. */
#include "base/btree.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/reclaim.h"
#include "support/unit.h"

enum { SIZE = 5000, LATE = 1000, MOST_LEFT = 2 * 31 };

struct timed {
    uint64_t stamp;
    int64_t expiry;
};

static uint64_t stamp_of(const void *value) {
    return ((const struct timed *)value)->stamp;
}

static int64_t expiry_of(const void *value) {
    return ((const struct timed *)value)->expiry;
}

static size_t count_living(const struct btree *tree, size_t first, size_t end, int64_t before) {
    size_t count = 0;
    struct btree_cursor cursor = btree_seek(tree, first);
    while (cursor.position < end)
        count += expiry_of(btree_next(&cursor)->value) >= before;
    return count;
}

static void check(const struct btree *tree, struct random *random) {
    size_t first = random_below(random, tree->count);
    size_t end = first + random_below(random, tree->count - first + 1);
    bool has_budget = random_below(random, 2);
    struct btree_lapse lapse = {expiry_of, (int64_t)random_below(random, LATE),
                                has_budget ? SIZE_MAX : random_below(random, SIZE / 8)};
    size_t living = count_living(tree, first, end, lapse.before);

    struct btree_stamp_walk *walk = btree_stamp_walk_begin(tree, first, end);
    btree_stamp_walk_skip(walk, &lapse);
    size_t given = 0;
    for (const void *value = NULL; (value = btree_stamp_walk_next(walk));)
        given += expiry_of(value) >= lapse.before;
    btree_stamp_walk_end(walk);
    assert_int_equal(given, living);

    first = btree_skip_lapsed(tree, first, end, &lapse);
    end = btree_skip_lapsed_backwards(tree, first, end, &lapse);
    assert_int_equal(count_living(tree, first, end, lapse.before), living);
    if (has_budget && living == 0)
        assert_in_range(end - first, 0, MOST_LEFT);
}

static void only_lapsed_values_are_skipped_while_a_tree_and_its_clone_change(void **state) {
    (void)state;
    static const struct btree_type type = {.stamp = stamp_of};
    static struct timed values[2 * SIZE];
    struct random random = {1};
    struct btree tree = {.type = &type};
    struct btree clone = {.type = &type};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        uint64_t latest = random_below(&random, 500) == 0 ? LATE : LATE / 10;
        values[i] = (struct timed){i, 1 + (int64_t)random_below(&random, latest)};
        btree_insert_at(&tree, random_below(&random, tree.count + 1),
                        (struct btree_item){0, &values[i]});
        if (i % 1000 == 0) {
            btree_clear(&clone);
            clone = btree_clone(&tree);
        }
        if (i >= SIZE)
            btree_remove_at(&tree, random_below(&random, tree.count));
        if (i % 10 == 0)
            check(i % 50 == 0 ? &clone : &tree, &random);
    }
    btree_clear(&tree);
    btree_clear(&clone);
    reclaim_all();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_lapsed_values_are_skipped_while_a_tree_and_its_clone_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
