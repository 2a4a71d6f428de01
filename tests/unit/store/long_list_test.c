/* Long lists against an array, with clones that are changed too; and what an element costs. */
#include "base/memory.h"
#include "base/random.h"
#include "base/reclaim.h"
#include "store/list.h"
#include "store/long_list.h"
#include "store/payload.h"
#include "store/set.h"

#include "support/unit.h"

#include <stdio.h>

enum { MOST_ELEMENTS = 12000, VERSIONS = 3, KINDS = 5, LONGEST_TEXT = 300, NAMES = 4000 };

/* Texts are made from numbers, so that the model only has to hold those. */
struct version {
    struct edit edit;
    size_t count;
    uint16_t names[MOST_ELEMENTS];
};

static const char *const near_integers[] = {"",
                                            "0",
                                            "-0",
                                            "00",
                                            "-",
                                            "+1",
                                            "1 ",
                                            "127",
                                            "128",
                                            "-128",
                                            "-129",
                                            "9223372036854775807",
                                            "9223372036854775808",
                                            "-9223372036854775808",
                                            "-9223372036854775809"};

static struct bytes text_of(size_t name, char room[LONGEST_TEXT]) {
    size_t variant = name / KINDS;
    if (name % KINDS == 0)
        return bytes_of(near_integers[variant % COUNT_OF(near_integers)]);
    if (name % KINDS == 1)
        return number_format_int((int64_t)(variant * 0x9e3779b97f4a7c15) >> variant % 64, room);
    static const size_t least_sizes[KINDS] = {[2] = 5, [3] = 210, [4] = 260};
    size_t size = least_sizes[name % KINDS] + variant % 30;
    memset(room, 'x', size);
    number_format_uint(variant, room);
    return (struct bytes){room, size};
}

static bool is_text_of(struct bytes text, size_t name) {
    char room[LONGEST_TEXT];
    return bytes_equal(text, text_of(name, room));
}

static void model_remove(struct version *version, size_t first, size_t end) {
    memmove(version->names + first, version->names + end,
            (version->count - end) * sizeof(uint16_t));
    version->count -= end - first;
}

/* The ends are the likeliest places. */
static size_t pick_position(struct random *random, size_t last) {
    size_t choices[] = {0, last, last / 2, random_below(random, last + 1)};
    return choices[random_below(random, COUNT_OF(choices))];
}

/* `kind` is KINDS for a mixture. */
static void change(struct version *version, struct random *random, size_t kind, bool grows) {
    size_t name = random_below(random, NAMES);
    name = kind == KINDS ? name : name - name % KINDS + kind;
    char room[LONGEST_TEXT];
    size_t choice = random_below(random, 400);
    size_t first = pick_position(random, version->count - !grows);
    if (grows) {
        list_insert(&version->edit, first, text_of(name, room));
        memmove(version->names + first + 1, version->names + first,
                (version->count++ - first) * sizeof(uint16_t));
        version->names[first] = (uint16_t)name;
    } else if (choice < 100) {
        list_replace(&version->edit, first, text_of(name, room));
        version->names[first] = (uint16_t)name;
    } else {
        size_t end = first + 1 + (choice < 105 ? random_below(random, 50) : 0);
        end = end < version->count ? end : version->count;
        collection_remove_range(&version->edit, first, end);
        model_remove(version, first, end);
    }
}

static void cut(struct version *version, struct random *random) {
    size_t first = random_below(random, version->count);
    size_t stop = first + 1 + random_below(random, version->count - first);
    if (random_below(random, 2) == 0) {
        list_keep(&version->edit, first, stop);
        model_remove(version, stop, version->count);
        model_remove(version, 0, first);
    } else {
        collection_remove_range(&version->edit, first, stop);
        model_remove(version, first, stop);
    }
}

static void assert_finds(const struct version *version, struct random *random, enum list_end from) {
    char room[LONGEST_TEXT];
    struct bytes text = text_of(version->names[random_below(random, version->count)], room);
    size_t end = random_below(random, version->count + 1);
    size_t first = random_below(random, end + 1);
    size_t expected = SIZE_MAX;
    for (size_t i = 0; i < end - first && expected == SIZE_MAX; i++) {
        size_t position = from == LIST_HEAD ? first + i : end - 1 - i;
        expected = is_text_of(text, version->names[position]) ? position : SIZE_MAX;
    }
    size_t found = 0;
    if (!list_find(version->edit.object, text, first, end, from, &found))
        found = SIZE_MAX;
    assert_int_equal(found, expected);
}

static void assert_sound(const struct tree *list) {
    assert_true(btree_is_sound(&list->sequence));
    size_t memory = 0;
    for (size_t position = 0; position < list->sequence.count;) {
        struct chunk_cursor cursor = long_list_seek(list, position, false);
        assert_int_equal(cursor.index, 0);
        assert_in_range(cursor.chunk->load, cursor.chunk->size + cursor.chunk->count,
                        CHUNK_MAX_LOAD);
        memory += chunk_memory(cursor.chunk);
        position += cursor.chunk->count;
    }
    assert_int_equal(list->item_memory, memory);
}

static void assert_equals_model(const struct version *version, struct random *random) {
    const struct object *list = version->edit.object;
    assert_int_equal(collection_count(list), version->count);
    if (!list)
        return;
    if (list->is_large)
        assert_sound(payload_body(list));
    struct collection_cursor cursor = collection_seek(list, 0);
    struct element element;
    for (size_t i = 0; i < version->count; i++)
        assert_true(collection_next(&cursor, &element) &&
                    is_text_of(element.name, version->names[i]));
    assert_false(collection_next(&cursor, &element));
    for (size_t i = version->count; i-- > 0;)
        assert_true(collection_previous(&cursor, &element) &&
                    is_text_of(element.name, version->names[i]));
    char room[NUMBER_TEXT_SIZE];
    size_t position = random_below(random, version->count);
    assert_true(is_text_of(list_at(list, position, room), version->names[position]));
    assert_finds(version, random, LIST_HEAD);
    assert_finds(version, random, LIST_TAIL);
}

static void drift(struct version *versions, struct random *random, size_t kind, size_t goal) {
    for (bool grows = versions->count < goal;
         grows == (versions->count < goal) && versions->count != goal;) {
        change(versions, random, kind,
               versions->count == 0 || grows != (random_below(random, 6) == 0));
        if (random_below(random, versions->count / 2 + 1) > 0 || versions->count == 0)
            continue;
        struct version *other = &versions[1 + random_below(random, VERSIONS - 1)];
        if (other->count > 0)
            cut(other, random);
        assert_equals_model(other, random);
        assert_equals_model(versions, random);
        object_free(other->edit.object);
        *other = *versions;
        other->edit.object = object_clone(versions->edit.object, BYTES(""), NO_DEADLINE);
    }
}

static void lists_of_every_kind_of_element_agree_with_an_array(void **state) {
    (void)state;
    size_t before = memory_used();
    struct version *versions = memory_zalloc(VERSIONS * sizeof *versions);
    for (size_t i = 0; i < VERSIONS; i++)
        versions[i].edit = edit_scratch();
    for (size_t seed = 0; seed < scaled(KINDS + 1); seed++) {
        struct random random = {seed};
        const size_t goals[] = {MOST_ELEMENTS - 100, 150, 2000, 0};
        for (size_t i = 0; i < COUNT_OF(goals); i++)
            drift(versions, &random, seed % (KINDS + 1), goals[i]);
    }
    for (size_t i = 0; i < VERSIONS; i++)
        object_free(versions[i].edit.object);
    memory_free(versions);
    reclaim_all();
    assert_int_equal(memory_used(), before);
}

/* Frees the value. */
static size_t tenths_of_bytes_each(struct edit *edit) {
    size_t count = collection_count(edit->object);
    reclaim_all();
    size_t before = memory_used();
    edit_delete(edit);
    reclaim_all();
    return (before - memory_used()) * 10 / count;
}

static struct bytes seventeen_bytes(size_t number, char room[NUMBER_TEXT_SIZE]) {
    return (struct bytes){room, (size_t)snprintf(room, NUMBER_TEXT_SIZE, "member:%010zu", number)};
}

static void an_element_costs_little_more_than_its_bytes(void **state) {
    (void)state;
    enum { COUNT = 50000 };
    char room[NUMBER_TEXT_SIZE];
    struct random random = {1};
    struct edit edit = edit_scratch();
    for (size_t i = 0; i < COUNT; i++)
        list_push(&edit, i % 2 ? LIST_HEAD : LIST_TAIL, seventeen_bytes(i, room));
    assert_in_range(tenths_of_bytes_each(&edit), 180, 190);
    for (size_t i = 0; i < COUNT; i++)
        list_push(&edit, LIST_TAIL, number_format_uint(1000000 + i, room));
    assert_in_range(tenths_of_bytes_each(&edit), 40, 43);
    for (size_t i = 0; i < COUNT; i++)
        list_insert(&edit, random_below(&random, i + 1), seventeen_bytes(i, room));
    assert_in_range(tenths_of_bytes_each(&edit), 180, 220);
    for (size_t i = 0; i < COUNT; i++)
        list_push(&edit, LIST_TAIL, seventeen_bytes(i, room));
    for (size_t left = COUNT; left > COUNT / 100; left--) {
        size_t position = random_below(&random, left);
        collection_remove_range(&edit, position, position + 1);
    }
    assert_in_range(tenths_of_bytes_each(&edit), 180, 330);
    for (size_t i = 0; i < COUNT; i++)
        set_add(&edit, seventeen_bytes(i, room));
    assert_in_range(tenths_of_bytes_each(&edit), 380, 550);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_of_every_kind_of_element_agree_with_an_array),
        cmocka_unit_test(an_element_costs_little_more_than_its_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
