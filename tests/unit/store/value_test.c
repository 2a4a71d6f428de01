/* The five value types against a plain model. Every change is also replayed from its redo, and
 * clones that are taken on the way must stay as they were. */
#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "base/reclaim.h"
#include "store/change.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/redo.h"
#include "store/set.h"
#include "store/string_value.h"
#include "store/zset.h"

#include "support/unit.h"

#include <math.h>

enum { NAMES = 1500, MOST_ROWS = 2000, LONGEST_STRING = 10000, STEPS_PER_LIFE = 1500 };

/* Texts are made from numbers, so that the model only has to hold those. */
struct row {
    size_t name;
    size_t value;
};

struct model {
    enum object_type type;
    bool has_long_texts;
    bool is_numeric;
    int64_t deadline;
    size_t count; /* of rows, or of a string's bytes */
    struct row rows[MOST_ROWS];
    char string[LONGEST_STRING];
};

struct trial {
    struct random random;
    struct model model;
    struct edit edit;
    struct buffer redo;
    struct edit replica;
};

struct text {
    char room[100];
};

static struct bytes text_of(const struct model *model, size_t number, struct text *text) {
    char digits[NUMBER_TEXT_SIZE];
    struct bytes integer = number_format_int((int64_t)number - NAMES / 2, digits);
    size_t padding = model->has_long_texts && number % 50 == 0 ? 60 + number / 50 % 8 : 1;
    if (model->is_numeric)
        padding = 0;
    memset(bytes_put(text->room, integer), 'x', padding);
    return (struct bytes){text->room, integer.size + padding};
}

static double score_of(size_t value) {
    if (value % 40 < 2)
        return value % 40 == 0 ? -INFINITY : INFINITY;
    return (double)(value % 40) / 4 - 5;
}

static struct buffer *prepare_with_redo(struct edit *edit, bool keeps_value) {
    (void)keeps_value;
    return edit->context;
}

static void replace_object(struct edit *edit, struct object *successor) {
    object_free(edit->object);
    edit->object = successor;
}

static size_t below(struct trial *trial, size_t bound) {
    return random_below(&trial->random, bound);
}

static size_t find_row(const struct model *model, size_t name) {
    size_t position = 0;
    while (position < model->count && model->rows[position].name != name)
        position++;
    return position;
}

static void insert_row(struct model *model, size_t position, struct row row) {
    memmove(model->rows + position + 1, model->rows + position,
            (model->count++ - position) * sizeof row);
    model->rows[position] = row;
}

static void remove_rows(struct model *model, size_t first, size_t stop) {
    memmove(model->rows + first, model->rows + stop, (model->count - stop) * sizeof *model->rows);
    model->count -= stop - first;
}

static size_t rank_of(const struct model *model, struct row row) {
    struct text texts[2];
    struct bytes name = text_of(model, row.name, &texts[0]);
    size_t rank = 0;
    for (; rank < model->count; rank++) {
        struct row other = model->rows[rank];
        if (score_of(other.value) > score_of(row.value) ||
            (score_of(other.value) == score_of(row.value) &&
             bytes_compare(text_of(model, other.name, &texts[1]), name) > 0))
            break;
    }
    return rank;
}

static void add_element(struct trial *trial) {
    struct model *model = &trial->model;
    struct row row = {below(trial, NAMES), below(trial, NAMES)};
    struct text texts[2];
    struct bytes name = text_of(model, row.name, &texts[0]);
    size_t position = find_row(model, row.name);
    bool is_new = position == model->count;
    if (model->type == TYPE_LIST) {
        position = below(trial, 2) == 0 ? model->count : below(trial, model->count + 1);
        list_insert(&trial->edit, position, name);
    } else if (!is_new) {
        remove_rows(model, position, position + 1);
    }
    if (model->type == TYPE_HASH)
        assert_int_equal(hash_put(&trial->edit, name, text_of(model, row.value, &texts[1])),
                         is_new);
    if (model->type == TYPE_SET)
        assert_int_equal(set_add(&trial->edit, name), is_new);
    if (model->type == TYPE_ZSET) {
        assert_int_equal(zset_put(&trial->edit, name, score_of(row.value)), is_new);
        position = rank_of(model, row);
    }
    insert_row(model, position, row);
}

static void change_element(struct trial *trial) {
    struct model *model = &trial->model;
    size_t position = below(trial, model->count);
    struct text text;
    if (model->type == TYPE_LIST) {
        model->rows[position].name = below(trial, NAMES);
        list_replace(&trial->edit, position, text_of(model, model->rows[position].name, &text));
        return;
    }
    struct bytes name = text_of(model, model->rows[position].name, &text);
    assert_true(collection_remove(&trial->edit, name));
    assert_false(collection_remove(&trial->edit, name));
    remove_rows(model, position, position + 1);
}

static void cut_range(struct trial *trial) {
    struct model *model = &trial->model;
    size_t first = below(trial, model->count);
    size_t stop = first + below(trial, model->count - first + 1);
    if (model->type == TYPE_LIST && below(trial, 2) == 0) {
        list_keep(&trial->edit, first, stop);
        remove_rows(model, stop, model->count);
        remove_rows(model, 0, first);
    } else if (model->type == TYPE_LIST || model->type == TYPE_ZSET) {
        collection_remove_range(&trial->edit, first, stop);
        remove_rows(model, first, stop);
    }
}

static void write_string(struct trial *trial) {
    struct model *model = &trial->model;
    struct text room;
    struct bytes text = text_of(model, below(trial, NAMES), &room);
    size_t offset =
        below(trial, 4) == 0 ? model->count + below(trial, 60) : below(trial, model->count + 1);
    if (below(trial, 300) == 0 || offset + text.size > LONGEST_STRING) {
        string_set(&trial->edit, text, model->deadline);
        model->count = offset = 0;
    } else {
        string_write(&trial->edit, offset, text);
    }
    while (model->count < offset + text.size)
        model->string[model->count++] = 0;
    bytes_put(model->string + offset, text);
}

static void change(struct trial *trial) {
    struct model *model = &trial->model;
    size_t choice = below(trial, 600);
    if (model->count > 0 && choice < 10) {
        model->deadline = (int64_t)below(trial, 3) * 1000;
        edit_set_deadline(&trial->edit, model->deadline);
    } else if (model->type == TYPE_STRING) {
        write_string(trial);
    } else if (model->count > 0 && choice < 13) {
        cut_range(trial);
    } else if (model->count > 0 && choice < 150) {
        change_element(trial);
    } else {
        add_element(trial);
    }
    if (model->count == 0)
        model->deadline = NO_DEADLINE;
}

static void assert_has_row(const struct object *object, const struct model *model, size_t index) {
    struct row row = model->rows[index];
    struct text text;
    struct bytes name = text_of(model, row.name, &text);
    size_t position = index;
    if (model->type != TYPE_LIST)
        assert_true(collection_locate(object, name, &position));
    bool keeps_order = model->type == TYPE_LIST || model->type == TYPE_ZSET;
    assert_true(!keeps_order || position == index);
    char room[NUMBER_TEXT_SIZE];
    struct element element = model->type == TYPE_LIST
                                 ? (struct element){list_at(object, position, room)}
                                 : collection_at(object, position);
    assert_true(bytes_equal(element.name, name));
    if (model->type == TYPE_HASH)
        assert_true(bytes_equal(element.value, text_of(model, row.value, &text)));
    if (model->type == TYPE_ZSET) {
        assert_true(zset_score(element) == score_of(row.value));
        assert_in_range(index, zset_count_below_score(object, score_of(row.value), false),
                        zset_count_below_score(object, score_of(row.value), true) - 1);
    }
}

static void assert_holds(const struct object *object, const struct model *model) {
    assert_int_equal(object != NULL, model->count > 0);
    if (!object)
        return;
    assert_int_equal(object->type, model->type);
    assert_int_equal(object_deadline(object), model->deadline);
    if (model->type == TYPE_STRING) {
        assert_true(bytes_equal(string_get(object), (struct bytes){model->string, model->count}));
        return;
    }
    assert_int_equal(collection_count(object), model->count);
    for (size_t i = 0; i < model->count; i++)
        assert_has_row(object, model, i);
}

static bool replay(struct edit *edit, struct bytes redo) {
    struct decoder decoder = {redo};
    while (decoder.rest.size > 0)
        if (!redo_apply(edit, decode_byte(&decoder), &decoder))
            return false;
    return true;
}

/* Whatever spoilt redo does to a clone, the clone can be described and the original is whole. */
static void replay_spoilt(struct trial *trial) {
    struct edit victim = edit_scratch();
    edit_assign(&victim, trial->edit.object, NO_DEADLINE);
    trial->redo.data[below(trial, trial->redo.size)] = (char)below(trial, CHANGE_CODE_END + 2);
    replay(&victim, (struct bytes){trial->redo.data, below(trial, trial->redo.size + 1)});
    if (victim.object && victim.object->type != TYPE_STRING)
        assert_true(collection_count(victim.object) > 0);
    object_free(victim.object);
}

static void assert_description_holds(struct trial *trial) {
    struct edit copy = edit_scratch();
    string_set(&copy, BYTES("to be replaced"), 5);
    size_t progress = 0;
    for (bool is_complete = false; !is_complete;) {
        trial->redo.size = 0;
        is_complete = redo_describe(trial->edit.object, &progress, below(trial, 900), &trial->redo);
        assert_true(replay(&copy, buffer_bytes(&trial->redo)));
    }
    assert_holds(copy.object, &trial->model);
    object_free(copy.object);
}

/* Changes the value a number of times under a clone. */
static void change_under_clone(struct trial *trial, size_t steps) {
    struct model *before = memory_alloc(sizeof *before);
    *before = trial->model;
    struct object *clone =
        trial->edit.object ? object_clone(trial->edit.object, BYTES("c"), before->deadline) : NULL;
    trial->redo.size = 0;
    for (size_t step = 0; step < steps; step++)
        change(trial);
    assert_true(replay(&trial->replica, buffer_bytes(&trial->redo)));
    if (trial->edit.object && trial->redo.size > 0)
        replay_spoilt(trial);
    assert_holds(trial->edit.object, &trial->model);
    assert_holds(trial->replica.object, &trial->model);
    assert_holds(clone, before);
    if (trial->edit.object)
        assert_description_holds(trial);
    object_free(clone);
    memory_free(before);
}

static void follows_its_model(void **state) {
    static const struct editor with_redo = {prepare_with_redo, replace_object};
    size_t memory_before = memory_used();
    size_t times_in_form[2] = {0};
    struct trial *trial = memory_alloc(sizeof *trial);
    for (size_t life = 0; life < scaled(9); life++) {
        *trial =
            (struct trial){{life}, {*(enum object_type *)*state, life % 3 == 1, life % 3 == 2}};
        trial->edit = (struct edit){NULL, BYTES("key"), &with_redo, .context = &trial->redo};
        trial->replica = edit_scratch();
        for (size_t done = 0, steps = 1; done < STEPS_PER_LIFE; done += steps) {
            steps = 1 + below(trial, 1 + done / 8);
            change_under_clone(trial, steps);
            times_in_form[trial->edit.object && trial->edit.object->is_large]++;
        }
        object_free(trial->edit.object);
        object_free(trial->replica.object);
        buffer_free(&trial->redo);
    }
    memory_free(trial);
    reclaim_all();
    assert_int_equal(memory_used(), memory_before);
    assert_true(times_in_form[false] > 0 && times_in_form[true] > 0);
}

#define TEST_OF(type)                                                                              \
    {                                                                                              \
#type " follows its model", follows_its_model, NULL, NULL, &(enum object_type) {           \
            type                                                                                   \
        }                                                                                          \
    }

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_OF(TYPE_STRING), TEST_OF(TYPE_LIST), TEST_OF(TYPE_HASH),
        TEST_OF(TYPE_SET),    TEST_OF(TYPE_ZSET),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
