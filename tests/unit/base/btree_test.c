#include "base/btree.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/reclaim.h"

#include "support/unit.h"

#include <string.h>

enum { MOST_ITEMS = 4000, VERSIONS = 3 };

struct value {
    size_t references;
    uint64_t rank;
    uint64_t stamp;
};

/* A tree, and the array that it should equal. */
struct version {
    struct btree tree;
    struct value *values[MOST_ITEMS];
    size_t count;
};

static void retain(void *value) {
    ((struct value *)value)->references++;
}

static void release(void *value) {
    if (--((struct value *)value)->references == 0)
        memory_free(value);
}

static uint64_t stamp_of(const void *value) {
    return ((const struct value *)value)->stamp;
}

static const struct btree_type owning = {retain, release, NULL};
static const struct btree_type owning_stamped = {retain, release, stamp_of};
static const struct btree_type borrowing = {0};
static const struct btree_type borrowing_stamped = {.stamp = stamp_of};

static int compare(const void *context, const void *value) {
    uint64_t wanted = *(const uint64_t *)context;
    uint64_t rank = ((const struct value *)value)->rank;
    return (wanted > rank) - (wanted < rank);
}

/* Many ranks share a key, so that ties span leaves. */
static struct btree_probe probe_for(const uint64_t *rank) {
    return (struct btree_probe){*rank / 256, compare, rank};
}

static struct btree_item new_item(struct random *random, uint64_t rank) {
    struct value *value = memory_alloc(sizeof *value);
    *value = (struct value){.rank = rank, .stamp = random_next(random)};
    return (struct btree_item){rank / 256, value};
}

static void model_insert(struct version *version, size_t position, struct value *value) {
    memmove(version->values + position + 1, version->values + position,
            (version->count++ - position) * sizeof(void *));
    version->values[position] = value;
}

/* A borrowed value is freed at once, so that the sanitizer sees any later look at it. */
static void model_remove(struct version *version, size_t position) {
    if (!version->tree.type->release)
        memory_free(version->values[position]);
    memmove(version->values + position, version->values + position + 1,
            (--version->count - position) * sizeof(void *));
}

static size_t model_lower_bound(const struct version *version, uint64_t rank) {
    size_t low = 0;
    for (size_t step = 4096; step > 0; step /= 2)
        if (low + step <= version->count && version->values[low + step - 1]->rank < rank)
            low += step;
    return low;
}

static void assert_stamp_walk(const struct version *version, size_t first, size_t end) {
    struct btree_stamp_walk *walk = btree_stamp_walk_begin(&version->tree, first, end);
    uint64_t previous = 0;
    uint64_t unseen = 0;
    for (size_t i = first; i < end; i++) {
        const struct value *value = btree_stamp_walk_next(walk);
        assert_true(value->stamp > previous);
        previous = value->stamp;
        unseen ^= value->stamp ^ version->values[i]->stamp;
    }
    assert_int_equal(unseen, 0);
    assert_null(btree_stamp_walk_next(walk));
    btree_stamp_walk_end(walk);
}

static void assert_equals_model(const struct version *version, struct random *random) {
    assert_true(btree_is_sound(&version->tree));
    assert_int_equal(version->tree.count, version->count);
    struct btree_cursor cursor = btree_seek(&version->tree, 0);
    for (size_t i = 0; i < version->count; i++)
        assert_ptr_equal(btree_next(&cursor)->value, version->values[i]);
    assert_null(btree_next(&cursor));
    for (size_t i = version->count; i-- > 0;)
        assert_ptr_equal(btree_previous(&cursor)->value, version->values[i]);
    assert_null(btree_previous(&cursor));
    size_t end = random_below(random, version->count + 1);
    if (version->tree.type->stamp)
        assert_stamp_walk(version, random_below(random, end + 1), end);
}

typedef void change(struct version *version, struct random *random, bool grow);

static void change_by_order(struct version *version, struct random *random, bool grow) {
    uint64_t rank = random_below(random, 8000);
    if (!grow && random_below(random, 8) > 0)
        rank = version->values[random_below(random, version->count)]->rank;
    struct btree_probe probe = probe_for(&rank);
    size_t position = model_lower_bound(version, rank);
    bool found = position < version->count && version->values[position]->rank == rank;
    assert_int_equal(btree_lower_bound(&version->tree, &probe), position);
    assert_ptr_equal(btree_find(&version->tree, &probe), found ? version->values[position] : NULL);
    if (grow && found && random_below(random, 2) == 0) {
        struct btree_item item = new_item(random, rank);
        btree_replace_at(&version->tree, position, item);
        model_remove(version, position);
        model_insert(version, position, item.value);
    } else if (grow) {
        model_insert(version, position, new_item(random, rank).value);
        btree_insert(&version->tree, &probe, version->values[position]);
    } else {
        assert_int_equal(btree_remove(&version->tree, &probe), found);
        if (found)
            model_remove(version, position);
    }
}

static void change_by_position(struct version *version, struct random *random, bool grow) {
    size_t last = version->count - !grow;
    size_t choices[] = {0, 0, last, last, random_below(random, last + 1)};
    size_t position = choices[random_below(random, COUNT_OF(choices))];
    if (grow) {
        struct btree_item item = new_item(random, random_next(random));
        btree_insert_at(&version->tree, position, item);
        model_insert(version, position, item.value);
    } else {
        assert_ptr_equal(btree_at(&version->tree, position).value, version->values[position]);
        btree_remove_at(&version->tree, position);
        model_remove(version, position);
    }
}

static void snapshot(struct version *copy, const struct version *original) {
    btree_clear(&copy->tree);
    *copy = *original;
    copy->tree = btree_clone(&original->tree);
}

/* Drifts to `goal` items. An owning tree is cloned on the way, and its clones are changed too. */
static void drift(struct version *versions, struct random *random, change *apply, size_t goal) {
    while (versions->count != goal) {
        bool grow = (versions->count < goal) != (random_below(random, 5) == 0);
        apply(versions, random, versions->count == 0 || (grow && versions->count < MOST_ITEMS));
        if (random_below(random, versions->count / 4 + 1) > 0)
            continue;
        struct version *other = &versions[1 + random_below(random, VERSIONS - 1)];
        if (other->count > 0)
            apply(other, random, false);
        assert_equals_model(versions, random);
        assert_equals_model(other, random);
        if (versions->tree.type->retain)
            snapshot(other, versions);
    }
}

static void run_model(const struct btree_type *type, change *apply) {
    size_t before = memory_used();
    struct version *versions = memory_zalloc(VERSIONS * sizeof *versions);
    for (size_t i = 0; i < VERSIONS; i++)
        versions[i].tree.type = type;
    for (size_t seed = 0; seed < scaled(1); seed++) {
        struct random random = {seed};
        const size_t goals[] = {40, 0, MOST_ITEMS, 100, 2000, 0};
        for (size_t i = 0; i < COUNT_OF(goals); i++)
            drift(versions, &random, apply, goals[i]);
    }
    for (size_t i = 1; i < VERSIONS; i++)
        btree_clear(&versions[i].tree);
    memory_free(versions);
    reclaim_all();
    assert_int_equal(memory_used(), before);
}

static void every_type_of_tree_agrees_with_an_array(void **state) {
    (void)state;
    const struct btree_type *types[] = {&owning, &owning_stamped, &borrowing, &borrowing_stamped};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        run_model(types[i], change_by_order);
        run_model(types[i], change_by_position);
    }
}

static void queue_traffic_keeps_the_nodes_full_in_both_directions(void **state) {
    (void)state;
    enum { LENGTH = 40000 };
    for (int forward = 0; forward < 2; forward++) {
        size_t before = memory_used();
        struct btree tree = {.type = &borrowing};
        for (uint64_t i = 0; i < 2 * (uint64_t)LENGTH; i++) {
            btree_insert_at(&tree, forward ? tree.count : 0, (struct btree_item){.key = i});
            if (i == 0)
                assert_in_range(memory_used() - before, 1, 32);
            if (i >= LENGTH)
                btree_remove_at(&tree, forward ? 0 : LENGTH);
        }
        assert_true(btree_is_sound(&tree));
        assert_int_equal(btree_at(&tree, forward ? 0 : LENGTH - 1).key, LENGTH);
        assert_in_range(memory_used() - before, 16 * LENGTH, 18 * LENGTH);
        assert_in_range(btree_memory(&tree), 16 * LENGTH, 24 * LENGTH);
        btree_clear(&tree);
        reclaim_all();
    }
}

static void a_clone_costs_one_path_and_a_big_tree_is_freed_later(void **state) {
    (void)state;
    struct random random = {1};
    size_t empty = memory_used();
    struct btree tree = {.type = &owning};
    for (uint64_t rank = 0; rank < 40000; rank++)
        btree_insert_at(&tree, tree.count, new_item(&random, rank));
    size_t before = memory_used();
    struct btree shadow = btree_clone(&tree);
    btree_remove_at(&tree, 12345);
    assert_in_range(memory_used() - before, 1, 4096);
    btree_clear(&shadow);
    assert_false(reclaim_pending());
    btree_clear(&tree);
    assert_true(reclaim_pending());
    reclaim_all();
    assert_int_equal(memory_used(), empty);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_of_tree_agrees_with_an_array),
        cmocka_unit_test(queue_traffic_keeps_the_nodes_full_in_both_directions),
        cmocka_unit_test(a_clone_costs_one_path_and_a_big_tree_is_freed_later),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
