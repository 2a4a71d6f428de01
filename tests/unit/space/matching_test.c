/* Templates and orderings; and every way of finding matches against trying all entries. */
#include "base/hash.h"
#include "base/reclaim.h"
#include "space/matches.h"
#include "space/template_set.h"
#include "support/unit.h"

#include <stdio.h>

enum { FIELDS = 3, MOST_CONDITIONS = 3, ENTRIES = 1500 };

static const char *const field_names[FIELDS] = {"a", "b", "c"};

/* Equal numbers in different spellings, neighbours that a double cannot tell apart, near-numbers,
 * and text that differs only past the bytes which an index keeps in its nodes. */
static const char *const values[] = {
    "0",
    "-0",
    "7",
    "007",
    "7.0",
    "7e0",
    "7e",
    "7-1",
    "-3",
    "1e999",
    "9007199254740992",
    "9007199254740993",
    "-9223372036854775808",
    "1.",
    ".5",
    "",
    "-",
    "a",
    "ab",
    "abcdefghij1",
    "abcdefghij2",
    "\xff",
};

static int compare_texts(const char *a, const char *b) {
    struct sort_value first = sort_value_of(bytes_of(a));
    struct sort_value second = sort_value_of(bytes_of(b));
    int order = sort_value_compare(&first, &second);
    return (order > 0) - (order < 0);
}

static void numbers_have_one_grammar_and_come_before_text(void **state) {
    (void)state;
    static const char *const numbers[] = {"0", "-0", "007", "1.50", "1e3", "1E+3", "-2.5e-3"};
    static const char *const texts[] = {"",   "-",  "+1",   "1.",  ".5",  "1e",
                                        " 1", "1 ", "0x10", "inf", "nan", "1e999"};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        assert_int_equal(sort_value_of(bytes_of(numbers[i])).kind, SORT_NUMBER);
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_int_equal(sort_value_of(bytes_of(texts[i])).kind, SORT_TEXT);
        assert_int_equal(compare_texts("1e300", texts[i]), -1);
    }
    assert_int_equal(compare_texts("007", "7.0"), 0);
    assert_int_equal(compare_texts("9223372036854775806", "9223372036854775807"), -1);
    assert_int_equal(compare_texts("9007199254740993", "9007199254740992.0"), 1);
}

static struct bytes any_value(struct random *random) {
    return bytes_of(values[random_below(random, COUNT_OF(values))]);
}

static struct bytes any_field(struct random *random) {
    return bytes_of(field_names[random_below(random, FIELDS)]);
}

static struct entry *any_entry(struct random *random, struct bytes id, uint64_t order) {
    struct field fields[FIELDS + 1] = {{BYTES("other"), BYTES("1")}};
    size_t count = 1;
    for (size_t i = 0; i < FIELDS; i++) {
        if (random_below(random, 5) > 0)
            fields[count++] = (struct field){bytes_of(field_names[i]), any_value(random)};
    }
    return entry_new(&(struct entry_header){id, order, random_next(random) >> 1}, fields, count);
}

static struct template any_template(struct random *random,
                                    struct condition conditions[MOST_CONDITIONS]) {
    size_t count = random_below(random, MOST_CONDITIONS + 1);
    for (size_t i = 0; i < count; i++) {
        uint64_t comparison = random_below(random, 2) * random_below(random, HAS_PREFIX + 1);
        conditions[i] = (struct condition){sort_value_of(any_value(random)), any_field(random),
                                           (enum comparison)comparison};
    }
    return (struct template){.conditions = conditions, .count = count};
}

static void change_something(struct space *space, struct random *random, uint64_t *last_order) {
    char room[16];
    int size = snprintf(room, sizeof room, "%d", (int)random_below(random, ENTRIES));
    struct bytes id = {room, (size_t)size};
    struct entry *old = space_find(space, id, hash_bytes(id));
    bool removes = old && random_below(random, 4) == 0;
    struct entry *successor =
        removes ? NULL : any_entry(random, id, old ? old->order : ++*last_order);
    space_replace(space, old, successor, hash_bytes(id));
    entry_release(successor);
}

static void change_indexes(struct space *space, struct random *random) {
    if (indexes_count(space, false) > 3)
        indexes_drop(space, CHAIN_ITEM(space->indexes.first, struct index, link));
    struct index_fields fields = {1 + random_below(random, FIELDS)};
    size_t first = random_below(random, FIELDS);
    size_t step = 1 + random_below(random, FIELDS - 1);
    for (size_t i = 0; i < fields.count; i++)
        fields.names[i] = bytes_of(field_names[(first + i * step) % FIELDS]);
    fields.ends_in_bytes = random_below(random, 4) == 0;
    indexes_open(space, &fields, 0);
}

static size_t count_matches(const struct space *space, const struct template *template) {
    size_t count = 0;
    struct btree_cursor cursor = btree_seek(&space->lanes[LANE_READY], 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));)
        count += template_matches(template, item->value);
    return count;
}

/* Returns whether it used an index. Being strictly in order, no match can come twice. */
static bool check_query(const struct space *space, struct random *random) {
    struct condition conditions[MOST_CONDITIONS];
    struct template template = any_template(random, conditions);
    struct ordering ordering = {0};
    if (random_below(random, 2))
        ordering = (struct ordering){true, random_below(random, 2), any_field(random)};
    struct plan plan;
    struct matches matches;
    plan_make(&plan, space, &template, &ordering);
    matches_begin(&matches, &plan);
    matches_add(&matches, plan_tree(&plan, space, LANE_READY), 0, NULL);
    struct ranked_entry previous = {0};
    size_t count = 0;
    for (struct entry *entry = NULL; (entry = matches_next(&matches)); count++) {
        struct ranked_entry ranked = ordering_rank(&ordering, entry);
        assert_true(template_matches(&template, entry));
        assert_true(count == 0 || ordering_precedes(&ordering, &previous, &ranked));
        previous = ranked;
    }
    matches_end(&matches);
    assert_int_equal(count, count_matches(space, &template));
    return plan.index != NULL;
}

static void indexes_change_no_result_while_they_are_built_and_dropped(void **state) {
    (void)state;
    struct random random = {1};
    struct space_listener listener = {0};
    struct space *space = space_new(&listener);
    uint64_t last_order = 0;
    size_t indexed = 0;
    size_t rounds = scaled(2000);
    for (size_t i = 0; i < 3 * ENTRIES; i++)
        change_something(space, &random, &last_order);
    for (size_t round = 0; round < rounds; round++) {
        if (round % 20 == 0)
            change_indexes(space, &random);
        if (round % 20 == 5)
            indexes_work(space, 0);
        for (int i = 0; i < 5; i++)
            change_something(space, &random, &last_order);
        indexed += check_query(space, &random);
    }
    assert_true(indexed > rounds / 3);
    space_release(space);
    reclaim_all();
}

static bool count_member(void *count, struct template_member *member) {
    (void)member;
    ++*(size_t *)count;
    return true;
}

static void a_template_set_finds_just_the_templates_that_match(void **state) {
    (void)state;
    enum { MEMBERS = 300 };
    static struct condition conditions[MEMBERS][MOST_CONDITIONS];
    static struct template templates[MEMBERS];
    static struct template_member members[MEMBERS];
    struct random random = {2};
    struct template_set set = {0};
    for (size_t i = 0; i < MEMBERS; i++) {
        templates[i] = any_template(&random, conditions[i]);
        templates[i].has_id = random_below(&random, 10) == 0;
        templates[i].id = any_field(&random);
        members[i] = (struct template_member){&templates[i], i + 1};
        template_set_add(&set, &members[i]);
    }
    for (size_t round = 0; round < scaled(300); round++) {
        struct entry *entry = any_entry(&random, any_field(&random), 1);
        uint64_t after = random_below(&random, MEMBERS);
        const struct template_member *first = NULL;
        size_t expected = 0;
        for (size_t i = MEMBERS; i-- > 0;) {
            bool matches = template_matches(&templates[i], entry);
            expected += matches;
            first = matches && members[i].ticket > after ? &members[i] : first;
        }
        size_t found = 0;
        template_set_each(&set, entry, count_member, &found);
        assert_int_equal(found, expected);
        assert_ptr_equal(template_set_first(&set, entry, after, false), first);
        entry_release(entry);
    }
    for (size_t i = 0; i < MEMBERS; i++)
        template_set_remove(&set, &members[i]);
    assert_int_equal(set.shelves.count, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_have_one_grammar_and_come_before_text),
        cmocka_unit_test(indexes_change_no_result_while_they_are_built_and_dropped),
        cmocka_unit_test(a_template_set_finds_just_the_templates_that_match),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
