/* The segments that are open for the log, and the supply of new ones, which a worker makes ahead
 * of need. They are the room that the log can count on when the disk fills up. */
#pragma once

#include "log/draft.h"
#include "log/worker.h"

struct segment {
    uint64_t start;
    uint64_t end;
    int file;
};

struct segments {
    struct directory *directory;
    uint64_t identity;
    struct segment *open; /* in order: those that are not yet both full and synced */
    size_t count;
    size_t capacity;
    uint64_t end; /* the position after the last */

    /* Sizes double from the smallest to the largest, so that a quiet server takes little disk. */
    uint64_t smallest_size;
    uint64_t largest_size;
    uint64_t size;
    bool wants_zeros; /* see draft_allocate */

    struct fault fault; /* why the latest attempt to make one failed, if it did */
    int64_t retry_at;

    struct worker worker;
    struct draft draft;
    bool draft_has_zeros;
};

/* Starts out with no segment, and its end at `start`. It must not move. */
void segments_init(struct segments *segments, struct directory *directory, uint64_t identity,
                   uint64_t start, uint64_t smallest_size);
void segments_free(struct segments *segments);

/* Takes over an open segment, as the last. */
void segments_add(struct segments *segments, struct segment segment);

/* `position` is in an open segment. */
const struct segment *segments_find(const struct segments *segments, uint64_t position);

void segments_close_before(struct segments *segments, uint64_t position);

/* Fits the size of future segments to the amount of data. */
void segments_scale(struct segments *segments, uint64_t data_size);

/* The room to keep for records that cannot be refused. */
static inline uint64_t segments_reserve(const struct segments *segments) {
    return segments->size / 4;
}

/* Keeps the supply ahead of a log that has reached `position`. Never waits. */
void segments_tend(struct segments *segments, uint64_t position, int64_t now);

/* Waits until the segments reach `end`. False if they cannot, and then `fault` says why. After a
 * failure, it fails at once until it is time to try again. */
bool segments_extend(struct segments *segments, uint64_t end, int64_t now);
