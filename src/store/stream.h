/* Streams: entries in the order of their ids, and consumer groups (store/stream_group.h).
 *
 * Entries are packed into blocks. Blocks and groups lie in copy-on-write B-trees, so a clone shares
 * them all, and a change copies one path and one block. Unlike a collection, a stream may be empty.
 * What is read stays valid until the key is changed. */
#pragma once

#include "base/number.h"
#include "store/edit.h"
#include "store/element.h"
#include "store/stream_id.h"

/* The most bytes that the names and values of one entry may have together. */
enum { STREAM_ENTRY_MAX_SIZE = 1 << 30 };

/* What a stream remembers beyond its entries, and XSETID sets. */
struct stream_history {
    struct stream_id last_id;
    struct stream_id max_deleted_id; /* by XDEL, not by trimming */
    uint64_t entries_added;
};

struct stream {
    struct btree blocks;
    struct btree groups;
    struct stream_history history;
    uint64_t length;
    size_t block_memory;
    size_t group_memory;
};

/* NULL for NULL. */
const struct stream *stream_of(const struct object *object);

struct stream_entry {
    struct stream_id id;
    const char *names; /* NULL if they lie in the body */
    const char *body;
};

/* Reads the fields of an entry. Each stays valid until the next is read. */
struct stream_fields {
    size_t left;
    const char *names;
    const char *texts;
    char rooms[2][NUMBER_TEXT_SIZE];
};

void stream_fields_open(struct stream_fields *fields, const struct stream_entry *entry);
bool stream_fields_next(struct stream_fields *fields, struct element *field);

/* The stream must not be empty. */
struct stream_entry stream_first(const struct stream *stream);
struct stream_entry stream_last(const struct stream *stream);

/* That of the first entry, or 0-0. */
struct stream_id stream_first_id(const struct stream *stream);

bool stream_has_entry_after(const struct stream *stream, struct stream_id id);

/* Whether the entry is there. If so, and `entry` is not NULL, that is set. */
bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry);

/* Both ends are included. */
struct stream_range {
    struct stream_id low;
    struct stream_id high;
    uint64_t limit; /* the most entries to visit */
    bool is_reversed;
};

#define STREAM_WHOLE_RANGE ((struct stream_range){STREAM_ID_MIN, STREAM_ID_MAX, UINT64_MAX})

/* Returns false to stop. It may change the stream's groups, but not its entries. */
typedef bool stream_visitor(void *context, const struct stream_entry *entry);

/* Returns how many it visited. With no visitor it only counts. */
uint64_t stream_each(const struct stream *stream, struct stream_range range, stream_visitor *visit,
                     void *context);

/* The entries of one block, for a writer that keeps the stream's blocks as they are. */
struct stream_range stream_block_range(const struct stream *stream, size_t position);

/* When a block is full: stream-node-max-entries and -bytes. 0 is as much as a block can hold. */
struct stream_limits {
    uint64_t entries;
    uint64_t bytes;
};

enum stream_placement { PLACED_IN_NEW_BLOCK, PLACED_WITH_OWN_NAMES, PLACED_WITH_SAME_NAMES };

/* An entry that is to be appended. */
struct stream_addition {
    struct stream_id id;
    const struct bytes *texts; /* names and values in turn */
    size_t count;              /* of fields: at least 1 */
    enum stream_placement placement;
};

static inline size_t stream_addition_size(const struct stream_addition *addition) {
    size_t size = 0;
    for (size_t i = 0; i < 2 * addition->count; i++)
        size += addition->texts[i].size;
    return size;
}

/* What XTRIM is asked. */
struct stream_trim {
    uint64_t max_length;     /* UINT64_MAX if it goes by id */
    struct stream_id min_id; /* 0-0 if it goes by length */
    bool is_approximate;     /* only whole blocks go */
    uint64_t limit;          /* and no more entries than this */
};

/* Makes an absent key an empty stream. The functions after it take a key that is a stream. */
void stream_create(struct edit *edit);

/* The id is after all in the stream, and becomes its last id. Sets the placement. */
void stream_append(struct edit *edit, struct stream_addition *addition,
                   struct stream_limits limits);

/* Returns whether it was there. */
bool stream_remove(struct edit *edit, struct stream_id id);

/* Returns how many entries it removed. */
uint64_t stream_trim(struct edit *edit, const struct stream_trim *trim);

/* No entry may be after the last id, nor may there be more of them than were added. */
bool stream_allows_history(const struct stream *stream, const struct stream_history *history);
void stream_set_history(struct edit *edit, const struct stream_history *history);

/* For store/object.c. */
void stream_clone(struct stream *clone, const struct stream *stream);
void stream_clear(struct stream *stream);
size_t stream_memory(const struct stream *stream);
