#include "data.h"

#include "trace.h"

struct bytes scalar_text(int scalar, char room[NUMBER_TEXT_SIZE]) {
    static const char *const texts[] = {"a", "ab", "b", "01", "1.5"};
    return scalar >= 0 ? number_format_int(scalar, room) : bytes_of(texts[TEXT_A - scalar]);
}

const char *field_text(enum field_name name) {
    static const char *const texts[FIELDS] = {"g", "n", "m"};
    return texts[name];
}

const char *key_text(int key) {
    static const char *const texts[NAMES] = {"k1", "k2", "l1", "l2", "s1", "s2", "dead"};
    return texts[key % NAMES];
}

int pairs_get(const struct pairs *pairs, enum field_name name) {
    for (int i = 0; i < pairs->count; i++) {
        if (pairs->at[i].name == name)
            return pairs->at[i].value;
    }
    return MISSING;
}

void pairs_set(struct pairs *pairs, struct pair pair) {
    struct pairs result = {0};
    for (int i = 0; i < pairs->count; i++) {
        struct pair next = pairs->at[i].name == pair.name ? pair : pairs->at[i];
        if (next.value != MISSING)
            result.at[result.count++] = next;
    }
    if (pair.value != MISSING && pairs_get(pairs, pair.name) == MISSING)
        result.at[result.count++] = pair;
    *pairs = result;
}

static bool is_text(int scalar) {
    return scalar <= TEXT_A && scalar >= TEXT_B;
}

/* Numbers by value, then text by bytes. */
static int rank(int scalar) {
    enum { AFTER_NUMBERS = 1 << 24 };
    if (is_text(scalar))
        return AFTER_NUMBERS - scalar;
    if (scalar == PADDED_ONE)
        return 2;
    return scalar == ONE_AND_A_HALF ? 3 : 2 * scalar;
}

static bool passes(const struct test *test, int value) {
    int operand = test->operand.value;
    if (value == MISSING)
        return false;
    if (test->relation == EQUAL || test->relation == UNEQUAL)
        return (value == operand) == (test->relation == EQUAL);
    if (test->relation == PREFIX) {
        char rooms[2][NUMBER_TEXT_SIZE];
        return bytes_start_with(scalar_text(value, rooms[0]), scalar_text(operand, rooms[1]));
    }
    if (is_text(value) != is_text(operand))
        return false;
    if (rank(value) == rank(operand))
        return test->relation == AT_MOST || test->relation == AT_LEAST;
    return (rank(value) < rank(operand)) == (test->relation == BELOW || test->relation == AT_MOST);
}

bool filter_matches(const struct filter *filter, const struct item *item) {
    for (int i = 0; i < filter->count; i++) {
        if (!passes(&filter->tests[i], pairs_get(&item->pairs, filter->tests[i].operand.name)))
            return false;
    }
    return filter->id == NO_ID || filter->id == item->id;
}

bool sorts_before(const struct sorting *sorting, const struct item *a, const struct item *b) {
    int first = sorting->is_set ? pairs_get(&a->pairs, sorting->field) : MISSING;
    int second = sorting->is_set ? pairs_get(&b->pairs, sorting->field) : MISSING;
    if ((first == MISSING) != (second == MISSING))
        return second == MISSING;
    if (rank(first) == rank(second))
        return a->order < b->order;
    return (rank(first) < rank(second)) != sorting->is_descending;
}

bool rules_equal(const struct rules *a, const struct rules *b) {
    return a->strategy == b->strategy && a->locks_whole == b->locks_whole &&
           a->has_groups == b->has_groups && a->backoff == b->backoff &&
           a->has_jitter == b->has_jitter && a->max_attempts == b->max_attempts &&
           a->rate == b->rate && a->group_limit == b->group_limit && a->is_fair == b->is_fair;
}

bool value_is_fading(const struct value *value, int64_t now) {
    bool fades = value->kind == SPACE && !value->is_defined && !value->is_indexed;
    for (int i = 0; fades && i < value->count; i++)
        fades = item_has_expired(&value->items[i], now);
    return fades;
}

void value_clear(struct value *value) {
    memset(value, 0, offsetof(struct value, items));
}

void value_copy(struct value *target, const struct value *source) {
    size_t each = source->kind == SPACE ? sizeof(struct item) : sizeof(int);
    memcpy(target, source, offsetof(struct value, items) + (size_t)source->count * each);
}

int value_find(const struct value *value, int id) {
    for (int i = 0; i < value_items(value); i++) {
        if (value->items[i].id == id)
            return i;
    }
    return -1;
}

static void cut(struct value *value, int id) {
    int place = value_find(value, id);
    if (place < 0)
        return;
    for (value->count--; place < value->count; place++)
        value->items[place] = value->items[place + 1];
}

void value_put(struct value *value, const struct item *item) {
    if (value->kind != SPACE) {
        value_clear(value);
        value->kind = SPACE;
    }
    cut(value, item->id);
    REQUIRE(value->count < MOST_ITEMS, "the model has no room for another entry");
    int place = value->count++;
    for (; place > 0 && value->items[place - 1].order > item->order; place--)
        value->items[place] = value->items[place - 1];
    value->items[place] = *item;
}

void value_remove(struct value *value, int id) {
    cut(value, id);
    if (value->kind == SPACE && value->count == 0 && !value->is_defined && !value->is_indexed)
        value_clear(value);
}

void value_raise_versions(struct value *value, int *last_stamp) {
    for (int i = 0; i < value_items(value); i++)
        value->items[i].stamp = ++*last_stamp;
}
