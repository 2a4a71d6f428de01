#include "base/hash.h"
#include "base/memory.h"
#include "base/reclaim.h"
#include "base/table.h"

#include "support/unit.h"

enum { ITEMS = 40000 };

struct item {
    size_t name;
    bool present;
    unsigned visits;
};

struct model {
    struct table table;
    struct random random;
    size_t memory_before;
    struct item items[ITEMS];
};

static struct bytes name_of(const void *item) {
    return (struct bytes){(const char *)&((const struct item *)item)->name, sizeof(size_t)};
}

static void mark(void *item) {
    ((struct item *)item)->visits++;
}

static void visit(void *context, void *item) {
    (void)context;
    assert_true(((struct item *)item)->present);
    mark(item);
}

static int set_up(void **state) {
    struct model *model = memory_zalloc(sizeof *model);
    model->table.name_of = name_of;
    model->memory_before = memory_used();
    for (size_t i = 0; i < ITEMS; i++)
        model->items[i].name = i;
    *state = model;
    return 0;
}

static int tear_down(void **state) {
    struct model *model = *state;
    table_clear(&model->table, NULL);
    reclaim_all();
    assert_int_equal(memory_used(), model->memory_before);
    memory_free(model);
    return 0;
}

static void set_present(struct model *model, size_t index, bool present) {
    struct item *item = &model->items[index];
    uint64_t hash = hash_bytes(name_of(item));
    table_prefetch_bucket(&model->table, hash);
    table_prefetch_item(&model->table, hash);
    assert_ptr_equal(table_find(&model->table, name_of(item), hash), item->present ? item : NULL);
    if (present && !item->present)
        table_insert(&model->table, item, hash);
    else if (!present && item->present)
        table_remove(&model->table, item, hash);
    item->present = present;
}

static void fill(struct model *model, size_t count) {
    for (size_t i = 0; i < count; i++)
        set_present(model, i, true);
}

static void assert_each_visited_once(struct model *model, size_t range) {
    size_t count = 0;
    for (struct item *item = model->items; item < model->items + range; item++) {
        assert_int_equal(item->visits, item->present);
        count += item->present;
        item->visits = 0;
    }
    assert_int_equal(model->table.count, count);
}

static void assert_walks_are_exact(struct model *model, size_t range) {
    table_each(&model->table, visit, NULL);
    assert_each_visited_once(model, range);
    uint64_t cursor = 0;
    do
        cursor = table_scan(&model->table, cursor, visit, NULL);
    while (cursor != 0);
    assert_each_visited_once(model, range);
}

static void it_agrees_with_a_model_as_it_swells_and_drains(void **state) {
    struct model *model = *state;
    for (size_t round = 0; round < scaled(24); round++) {
        size_t range = (size_t)3 << (round / 2 % 12);
        for (size_t step = 0; step < 4 * range; step++) {
            bool against_the_tide = random_below(&model->random, 16) == 0;
            set_present(model, random_below(&model->random, range),
                        (round % 2 == 0) != against_the_tide);
        }
        assert_walks_are_exact(model, ITEMS);
    }
}

static void a_scan_is_exact_at_every_size(void **state) {
    struct model *model = *state;
    for (size_t count = 0; count < 300; count++) {
        assert_walks_are_exact(model, count);
        set_present(model, count, true);
    }
}

static void a_scan_misses_nothing_while_the_table_grows_and_shrinks(void **state) {
    enum { STEADY = 50, PASSING = 1500 };
    struct model *model = *state;
    fill(model, STEADY);
    size_t end = STEADY;
    for (size_t round = 0; round < scaled(12); round++) {
        uint64_t cursor = 0;
        do {
            size_t goal = STEADY + (random_below(&model->random, PASSING) >> round % 6);
            while (end < goal)
                set_present(model, end++, true);
            while (end > goal)
                set_present(model, --end, false);
            cursor = table_scan(&model->table, cursor, visit, NULL);
        } while (cursor != 0);
        for (size_t i = 0; i < STEADY; i++) {
            assert_true(model->items[i].visits > 0);
            model->items[i].visits = 0;
        }
    }
}

static void any_cursor_is_safe_and_ends(void **state) {
    struct model *model = *state;
    fill(model, 100);
    for (int round = 0; round < 100; round++) {
        uint64_t cursor = round > 0 ? random_next(&model->random) : UINT64_MAX;
        for (int calls = 0; cursor != 0; calls++) {
            assert_in_range(calls, 0, 100);
            cursor = table_scan(&model->table, cursor, visit, NULL);
        }
    }
}

static void memory_follows_the_count_through_growth_churn_and_shrinking(void **state) {
    struct model *model = *state;
    for (size_t i = 0; i < ITEMS / 2; i++) {
        set_present(model, i, true);
        assert_in_range(table_memory(&model->table), 8 * i, 22 * i + 300);
    }
    for (size_t i = 0; i < ITEMS; i++) {
        set_present(model, i, false);
        set_present(model, (i + ITEMS / 2) % ITEMS, true);
    }
    assert_in_range(table_memory(&model->table), 0, 22 * model->table.count);
    for (size_t i = 0; i < ITEMS / 2; i++) {
        set_present(model, i, false);
        assert_in_range(table_memory(&model->table), 0, 72 * model->table.count + 1024);
    }
    assert_int_equal(memory_used(), model->memory_before);
}

static void replacing_and_removing_read_no_item(void **state) {
    struct model *model = *state;
    fill(model, 1000);
    model->table.name_of = NULL;
    for (size_t i = 0; i < 1000; i++) {
        uint64_t hash = hash_bytes(name_of(&model->items[i]));
        table_replace(&model->table, &model->items[i], &model->items[i + 1000], hash);
        table_remove(&model->table, &model->items[i + 1000], hash);
    }
    assert_null(table_get(&model->table, BYTES("any")));
}

static void random_picks_are_about_even(void **state) {
    struct model *model = *state;
    assert_null(table_random(&model->table, &model->random));
    fill(model, 200);
    for (int i = 0; i < 200 * 200; i++)
        visit(NULL, table_random(&model->table, &model->random));
    for (size_t i = 0; i < 200; i++)
        assert_in_range(model->items[i].visits, 130, 270);
}

static void clearing_releases_few_items_now_and_many_later(void **state) {
    struct model *model = *state;
    const size_t counts[] = {20, 10000};
    for (size_t round = 0; round < COUNT_OF(counts); round++) {
        fill(model, counts[round]);
        table_clear(&model->table, mark);
        assert_int_equal(model->table.count, 0);
        assert_int_equal(reclaim_pending(), round);
        reclaim_all();
        for (size_t i = 0; i < counts[round]; i++) {
            assert_int_equal(model->items[i].visits, 1);
            model->items[i] = (struct item){.name = i};
        }
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(it_agrees_with_a_model_as_it_swells_and_drains),
        TEST(a_scan_is_exact_at_every_size),
        TEST(a_scan_misses_nothing_while_the_table_grows_and_shrinks),
        TEST(any_cursor_is_safe_and_ends),
        TEST(memory_follows_the_count_through_growth_churn_and_shrinking),
        TEST(replacing_and_removing_read_no_item),
        TEST(random_picks_are_about_even),
        TEST(clearing_releases_few_items_now_and_many_later),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
