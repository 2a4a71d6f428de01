/* The model's data: a few keys in plain arrays, with no lock, shadow or index. */
#pragma once

#include "base/buffer.h"
#include "base/number.h"

enum name { STRING_A, STRING_B, LIST_A, LIST_B, SPACE_A, SPACE_B, DEAD_LETTERS, NAMES };

enum {
    DATABASES = 2,
    KEYS = DATABASES * NAMES, /* a key is database * NAMES + name */
    NAMED_IDS = 6,            /* higher ids stand for those that the engine made */
    NO_ID = -1,
    LASTING = 1000000, /* the life of a space that has a deadline: longer than any episode */
    RATE_SPAN = 4,
    UNLIMITED = 1000000, /* as a group limit */
    MOST_ITEMS = 64,
    MOST_ELEMENTS = 48,
};

enum field_name { FIELD_GROUP, FIELD_N, FIELD_M, FIELDS };

/* A field's value is a natural number, or one of these. */
enum { MISSING = -1, TEXT_A = -2, TEXT_AB = -3, TEXT_B = -4, PADDED_ONE = -5, ONE_AND_A_HALF = -6 };

struct pair {
    enum field_name name;
    int value;
};

struct pairs {
    int count;
    struct pair at[FIELDS];
};

/* Why an entry was last given back. The model does not know the text of an error. */
enum reason { NO_REASON, BY_ROLLBACK, BY_DISCONNECT, BY_LEASE, BY_ERROR, AS_GIVEN };

/* An entry. Times are 0 for none; a pending one is a duration that starts at commit. */
struct item {
    int id;
    int order;
    int stamp; /* of the change that made this version; stamps grow */
    int attempts;
    int64_t expires;
    int64_t due;
    bool lease_is_pending;
    bool delay_is_pending;
    bool is_doomed;
    uint8_t jitter; /* how much sooner it may be due, until the engine's choice is known */
    uint8_t reason;
    uint8_t source; /* the name of a space, or 0 */
    int64_t failed_at;
    struct pairs pairs;
};

enum strategy { PESSIMISTIC, OPTIMISTIC, UNLOCKED };

struct rules {
    enum strategy strategy;
    bool locks_whole;
    bool has_groups;
    int backoff; /* the least; the most is four times that */
    bool has_jitter;
    int max_attempts;
    int rate;        /* entries in RATE_SPAN, or 0 */
    int group_limit; /* 0 for the default */
    bool is_fair;
};

enum kind { ABSENT, STRING, LIST, SPACE };

struct value {
    enum kind kind;
    int64_t expires;
    int number;
    int generation; /* changes when a space is renamed or redefined */
    bool is_defined;
    bool is_indexed; /* or ever paused */
    bool is_paused;
    struct rules rules;
    int count;
    union {
        int elements[MOST_ELEMENTS];
        struct item items[MOST_ITEMS]; /* in write order */
    };
};

enum relation { EQUAL, UNEQUAL, BELOW, AT_MOST, ABOVE, AT_LEAST, PREFIX, RELATIONS };

struct filter {
    int id;
    int count;
    struct test {
        struct pair operand;
        enum relation relation;
    } tests[2];
};

struct sorting {
    bool is_set;
    bool is_descending;
    enum field_name field;
};

struct bytes scalar_text(int scalar, char room[NUMBER_TEXT_SIZE]);
const char *field_text(enum field_name name);
const char *key_text(int key);

int pairs_get(const struct pairs *pairs, enum field_name name);
/* MISSING removes the field. */
void pairs_set(struct pairs *pairs, struct pair pair);

bool filter_matches(const struct filter *filter, const struct item *item);
bool sorts_before(const struct sorting *sorting, const struct item *a, const struct item *b);

static inline bool item_has_expired(const struct item *item, int64_t now) {
    return item->expires != 0 && !item->lease_is_pending && now > item->expires;
}

static inline bool value_has_expired(const struct value *value, int64_t now) {
    return value->expires != 0 && now > value->expires;
}

/* Gives each entry the next stamp. */
void value_raise_versions(struct value *value, int *last_stamp);

static inline int value_items(const struct value *value) {
    return value->kind == SPACE ? value->count : 0;
}

bool rules_equal(const struct rules *a, const struct rules *b);

/* A space exists until its last entry has been removed, which may lag behind the expiry. */
bool value_is_fading(const struct value *value, int64_t now);

void value_clear(struct value *value);
void value_copy(struct value *target, const struct value *source);

/* The position of an entry, or -1. */
int value_find(const struct value *value, int id);
/* A space springs up with the first, and may vanish with the second. */
void value_put(struct value *value, const struct item *item);
void value_remove(struct value *value, int id);
