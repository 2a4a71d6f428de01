/* The stored form of a change to one key. It can be added to, but never altered.
 *
 * A change is one byte of code and then its operands, in the terms of base/codec.h:
 *
 *   code                    operands          meaning
 *    1 DELETE                                 remove the key, of any type, if it is there
 *    2 DEADLINE             deadline          of a key of any type
 *    3 STRING_SET           text              replace any value, and drop the deadline
 *    4 STRING_SET_EXPIRING  deadline, text    replace any value and the deadline
 *    5 STRING_WRITE         offset, text      overwrite or extend; zeros fill a gap
 *    6 LIST_APPEND          text
 *    7 LIST_INSERT          position, text
 *    8 LIST_REPLACE         position, text
 *    9 HASH_PUT             field, value      and drop the field's deadline
 *   10 SET_ADD              member
 *   11 ZSET_PUT             score, member
 *   12 REMOVE_NAME          name              from a hash, set or sorted set
 *   13 REMOVE_RANGE         position, count   from a list or sorted set
 *   14 LIST_KEEP            position, count   remove all else
 *   40 HASH_PUT_EXPIRING    deadline, field, value
 *   41 HASH_DEADLINE        deadline, field   of a field that is there
 *   50 STRING_SPLICE        offset, count, text   put the text in place of so many bytes
 *
 * Codes 15 to 39 are for streams: see store/stream_change.h.
 *
 * Deadlines (Unix milliseconds, 0 for none), offsets, positions and counts are varints. A score is
 * the varint of its IEEE 754 bits with the bytes reversed, which makes round numbers short. The
 * rest are strings. Adding to an absent key makes it, and removing the last element removes it.
 *
 * No change depends on how a value is laid out or on the hash key: positions are used only where
 * the order is the same in every process. */
#pragma once

#include "base/codec.h"
#include "store/edit.h"
#include "store/element.h"

enum change_code {
    CHANGE_DELETE = 1,
    CHANGE_DEADLINE = 2,
    CHANGE_STRING_SET = 3,
    CHANGE_STRING_SET_EXPIRING = 4,
    CHANGE_STRING_WRITE = 5,
    CHANGE_LIST_APPEND = 6,
    CHANGE_LIST_INSERT = 7,
    CHANGE_LIST_REPLACE = 8,
    CHANGE_HASH_PUT = 9,
    CHANGE_SET_ADD = 10,
    CHANGE_ZSET_PUT = 11,
    CHANGE_REMOVE_NAME = 12,
    CHANGE_REMOVE_RANGE = 13,
    CHANGE_LIST_KEEP = 14,
    CHANGE_HASH_PUT_EXPIRING = 40,
    CHANGE_HASH_DEADLINE = 41,
    CHANGE_STRING_SPLICE = 50,
    CHANGE_CODE_END
};

/* The code tells how many of the numbers and texts are used. */
struct change {
    enum change_code code;
    uint64_t numbers[2];
    struct bytes texts[2];
};

void change_encode(struct buffer *redo, const struct change *change);

/* False for an unknown code or operands that are cut short. */
bool change_decode(uint8_t code, struct decoder *operands, struct change *change);

/* Prepares the edit for `change`, which the caller then makes, and logs it. */
static inline void change_begin(struct edit *edit, const struct change *change) {
    bool replaces_value = change->code == CHANGE_DELETE || change->code == CHANGE_STRING_SET ||
                          change->code == CHANGE_STRING_SET_EXPIRING;
    struct buffer *redo = edit->editor->prepare(edit, !replaces_value);
    if (redo)
        change_encode(redo, change);
}

static inline struct change change_of_field(struct element field) {
    return (struct change){field.deadline == NO_DEADLINE ? CHANGE_HASH_PUT
                                                         : CHANGE_HASH_PUT_EXPIRING,
                           {(uint64_t)field.deadline},
                           {field.name, field.value}};
}

static inline uint64_t change_number_of_score(double score) {
    uint64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return __builtin_bswap64(bits);
}

static inline double change_score_of_number(uint64_t number) {
    uint64_t bits = __builtin_bswap64(number);
    double score = 0;
    memcpy(&score, &bits, sizeof score);
    return score;
}
