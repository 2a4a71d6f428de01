/* The stored form of a change to a stream, in the terms of store/change.h. It can be added to, but
 * never altered.
 *
 *   code                   operands                     meaning
 *   15 STREAM_CREATE                                    an absent key becomes an empty stream
 *   16 STREAM_ADD_BLOCK    id, count, names and values  append an entry that begins a block
 *   17 STREAM_ADD          id, count, names and values  append one to the last block
 *   18 STREAM_ADD_VALUES   id, count, values            the same, with the names of the entry that
 *                                                       began that block
 *   19 STREAM_REMOVE       id                           as XDEL
 *   20 STREAM_TRIM         count                        remove the first entries
 *   21 STREAM_HISTORY      last id, greatest deleted id, entries added
 *   22 GROUP_PUT           id, entries read + 1, group  make the group, or set how far it has read
 *   23 GROUP_REMOVE        group
 *   24 CONSUMER_PUT        seen + 1, active + 1, group, consumer        make it, or set its times
 *   25 CONSUMER_REMOVE     group, consumer              with its pending entries
 *   26 PENDING             group, consumer, steps, a byte 0
 *        step 1            id, time, delivery count     the entry is pending for that consumer
 *        step 2            id                           it is pending no more, whoever had it
 *
 * An id is two varints; times, in Unix milliseconds, and counts are varints too. An append also
 * sets the last id and counts as an entry added. A block ends when all its entries are removed.
 * Blocks are stored because approximate trimming shows them; how one is packed is not. */
#pragma once

#include "base/codec.h"
#include "store/stream_group.h"

enum stream_change_code {
    CHANGE_STREAM_CREATE = 15,
    CHANGE_STREAM_ADD_BLOCK = 16,
    CHANGE_STREAM_ADD = 17,
    CHANGE_STREAM_ADD_VALUES = 18,
    CHANGE_STREAM_REMOVE = 19,
    CHANGE_STREAM_TRIM = 20,
    CHANGE_STREAM_HISTORY = 21,
    CHANGE_GROUP_PUT = 22,
    CHANGE_GROUP_REMOVE = 23,
    CHANGE_CONSUMER_PUT = 24,
    CHANGE_CONSUMER_REMOVE = 25,
    CHANGE_PENDING = 26,
    CHANGE_STREAM_CODE_END
};

enum pending_step { STEP_END, STEP_PUT, STEP_REMOVE };

/* The code tells how many of the numbers and names are used. Fields and steps are not in it. */
struct stream_change {
    enum stream_change_code code;
    uint64_t numbers[5];
    struct bytes names[2];
};

static inline bool is_stream_change(uint8_t code) {
    return code >= CHANGE_STREAM_CREATE && code < CHANGE_STREAM_CODE_END;
}

struct stream_change stream_change_of_history(const struct stream_history *history);
struct stream_change stream_change_of_group(struct bytes group, struct group_position position);
struct stream_change stream_change_of_consumer(struct bytes group, struct bytes consumer,
                                               struct consumer_times times);

/* The texts of an append are to follow. A PENDING is whole, with no steps yet. */
void stream_change_encode(struct buffer *redo, const struct stream_change *change);

/* The start of an append, up to its texts; and a whole one. */
void stream_change_encode_placement(struct buffer *redo, const struct stream_addition *addition);
void stream_change_encode_addition(struct buffer *redo, const struct stream_addition *addition);

/* Extends the PENDING with which `redo` ends. */
void stream_change_add_step(struct buffer *redo, enum pending_step step,
                            struct stream_delivery delivery);

/* Prepares the edit for `change`, which the caller then makes, and logs it. Returns the buffer that
 * has it, or NULL. */
struct buffer *stream_change_begin(struct edit *edit, const struct stream_change *change);

/* Reads a change up to its texts or steps. False if that is cut short. */
bool stream_change_decode(uint8_t code, struct decoder *operands, struct stream_change *change);

/* Reads past all of it. */
bool stream_change_skip(uint8_t code, struct decoder *operands);

/* As redo_apply and redo_describe, which is left to add the deadline. */
bool stream_redo_apply(struct edit *edit, uint8_t code, struct decoder *operands);
bool stream_redo_describe(const struct stream *stream, size_t *progress, size_t budget,
                          struct buffer *redo);
