/* A stream's consumer groups: how far each has read, and what its consumers have not acknowledged.
 *
 * Groups and consumers are copied on write like the trees that hold them, and a pending entry is
 * never changed, only replaced. So a pointer to any of them is stale after a change to the key. */
#pragma once

#include "store/stream.h"

/* As `entries_read` or a lag: it cannot be told. As a time: never. */
enum { STREAM_UNKNOWN = -1 };

/* Shared by all versions of a consumer, so that pending entries can point at it. */
struct consumer_name {
    uint32_t references;
    uint32_t size;
    char text[];
};

/* Times are in Unix milliseconds. */
struct stream_delivery {
    struct stream_id id;
    int64_t time;
    uint64_t count;
};

struct stream_pending {
    struct stream_delivery delivery;
    const struct consumer_name *consumer;
    uint32_t references;
};

struct consumer_times {
    int64_t seen;   /* its latest attempt to read or claim */
    int64_t active; /* the latest that gave it a pending entry */
};

struct stream_consumer {
    struct consumer_name *name;
    struct btree pending; /* of struct stream_pending, by id */
    struct consumer_times times;
    uint32_t references;
};

struct group_position {
    struct stream_id last_id; /* delivered */
    int64_t entries_read;
};

struct stream_group {
    struct btree pending;   /* of all its consumers, by id */
    struct btree consumers; /* by name */
    struct group_position position;
    size_t memory;
    uint32_t references;
    uint32_t name_size;
    char name[];
};

static inline struct bytes stream_group_name(const struct stream_group *group) {
    return (struct bytes){group->name, group->name_size};
}

static inline struct bytes consumer_name_text(const struct consumer_name *name) {
    return (struct bytes){name->text, name->size};
}

/* Each gives NULL if there is none. The first takes NULL too. */
const struct stream_group *stream_find_group(const struct stream *stream, struct bytes name);
const struct stream_consumer *stream_find_consumer(const struct stream_group *group,
                                                   struct bytes name);
const struct stream_pending *stream_find_pending(const struct stream_group *group,
                                                 struct stream_id id);

/* The place before the first pending entry, of a group or a consumer, that is not before `id`. */
struct btree_cursor stream_seek_pending(const struct btree *pending, struct stream_id id);

/* How many entries were added up to `id`. Away from the stream's two ends it is STREAM_UNKNOWN. */
int64_t stream_count_added_up_to(const struct stream *stream, struct stream_id id);

/* Moves `position` to `id`, the entry that is delivered next. */
void stream_advance(const struct stream *stream, struct group_position *position,
                    struct stream_id id);

/* How many entries wait to be delivered from `position` on, or STREAM_UNKNOWN. */
int64_t stream_lag(const struct stream *stream, const struct group_position *position);

/* In the changes below the key is a stream, and a group or consumer exists unless it is put. */

void stream_put_group(struct edit *edit, struct bytes group, struct group_position position);
void stream_remove_group(struct edit *edit, struct bytes group);

void stream_put_consumer(struct edit *edit, struct bytes group, struct bytes consumer,
                         struct consumer_times times);

/* Its pending entries go with it. */
void stream_remove_consumer(struct edit *edit, struct bytes group, struct bytes consumer);

/* Notes that a consumer was seen. Like a key's last use that is no change: it is neither logged nor
 * rolled back, so that asking in vain for entries costs no commit. */
void stream_touch_consumer(struct edit *edit, struct bytes group, struct bytes consumer,
                           int64_t now);

/* A series of changes to a group's pending entries, which are logged as one. Nothing else may be
 * changed between them. It needs no closing. */
struct pending_edit {
    struct edit *edit;
    struct bytes group;
    struct bytes consumer; /* who gets what is put; need not exist if nothing is */
    /* Zero at first. */
    struct stream_group *owned;
    struct stream_consumer *receiver;
    struct buffer *redo;
};

/* Makes the entry pending, or replaces its delivery, whoever had it. */
void pending_put(struct pending_edit *series, struct stream_delivery delivery);

/* Returns whether it was pending. */
bool pending_remove(struct pending_edit *series, struct stream_id id);
