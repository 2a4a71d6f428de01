#include "log/segments.h"

#include "base/memory.h"

#include <errno.h>

enum {
    RETRY_MILLISECONDS = 200,
    /* The largest size is a part of the data, between two multiples of the smallest. */
    SEGMENTS_IN_DATA = 32,
    LEAST_GROWTH = 8,
    MOST_GROWTH = 32,
};

static uint64_t clamp(uint64_t value, uint64_t least, uint64_t most) {
    if (value < least)
        return least;
    return value > most ? most : value;
}

static void make_segment(void *context) {
    struct segments *segments = context;
    struct draft *draft = &segments->draft;
    if (!draft_create(draft) || !draft_allocate(draft, segments->draft_has_zeros) ||
        !draft_publish(draft))
        draft_close(draft);
}

void segments_init(struct segments *segments, struct directory *directory, uint64_t identity,
                   uint64_t start, uint64_t smallest_size) {
    *segments = (struct segments){
        .directory = directory,
        .identity = identity,
        .end = start,
        .smallest_size = smallest_size,
        .size = smallest_size,
    };
    segments_scale(segments, 0);
    worker_init(&segments->worker, make_segment, segments);
}

void segments_add(struct segments *segments, struct segment segment) {
    segments->open = memory_grow(segments->open, &segments->capacity, segments->count + 1,
                                 sizeof *segments->open);
    segments->open[segments->count++] = segment;
    segments->end = segment.end;
}

const struct segment *segments_find(const struct segments *segments, uint64_t position) {
    const struct segment *segment = segments->open;
    while (segment->end <= position)
        segment++;
    return segment;
}

void segments_close_before(struct segments *segments, uint64_t position) {
    size_t closed = 0;
    for (; closed < segments->count && segments->open[closed].end <= position; closed++)
        segments->directory->close(segments->directory, segments->open[closed].file);
    segments->count -= closed;
    if (closed > 0)
        memmove(segments->open, segments->open + closed, segments->count * sizeof *segments->open);
}

void segments_scale(struct segments *segments, uint64_t data_size) {
    uint64_t smallest = segments->smallest_size;
    segments->largest_size =
        smallest * clamp(data_size / SEGMENTS_IN_DATA / smallest, LEAST_GROWTH, MOST_GROWTH);
    segments->size = clamp(segments->size, smallest, segments->largest_size);
}

static void begin_segment(struct segments *segments, uint64_t size, bool with_zeros) {
    struct file_header header = {
        .kind = FILE_KIND_SEGMENT,
        .identity = segments->identity,
        .position = segments->end,
        .capacity = size - FILE_HEADER_SIZE,
    };
    segments->draft = draft_of(segments->directory, header);
    segments->draft_has_zeros = with_zeros;
    worker_begin(&segments->worker);
}

static void note_fault(struct segments *segments, struct fault fault, int64_t now) {
    segments->fault = fault;
    segments->retry_at = now + RETRY_MILLISECONDS;
}

static void collect(struct segments *segments, enum patience patience, int64_t now) {
    if (!worker_collect(&segments->worker, patience))
        return;
    const struct draft *draft = &segments->draft;
    note_fault(segments, draft->fault, now);
    if (draft->fault.error)
        return;
    uint64_t start = draft->header.position;
    segments_add(segments, (struct segment){start, start + draft->header.capacity, draft->file});
    segments->size = clamp(FILE_HEADER_SIZE + draft->header.capacity, segments->smallest_size,
                           segments->largest_size);
}

/* On a disk that was full, a little room is enough to go on. */
static uint64_t next_size(const struct segments *segments) {
    int error = segments->fault.error;
    if (segments->count == 0 || error == ENOSPC || error == EDQUOT)
        return segments->smallest_size;
    return clamp(2 * segments->size, segments->smallest_size, segments->largest_size);
}

static bool may_try(const struct segments *segments, int64_t now) {
    return !segments->fault.error || (!segments->fault.is_fatal && now >= segments->retry_at);
}

void segments_tend(struct segments *segments, uint64_t position, int64_t now) {
    collect(segments, DO_NOT_WAIT, now);
    if (segments->worker.is_busy || !may_try(segments, now))
        return;
    if (position + segments->size - segments_reserve(segments) > segments->end)
        begin_segment(segments, next_size(segments), segments->wants_zeros);
    else
        segments->fault = (struct fault){0};
}

bool segments_extend(struct segments *segments, uint64_t end, int64_t now) {
    struct directory *directory = segments->directory;
    for (collect(segments, WAIT, now); segments->end < end; collect(segments, WAIT, now)) {
        if (!may_try(segments, now))
            return false;
        /* A record that is bound to fail must not first take all the room that there is. */
        uint64_t lacking = end - segments->end;
        if (lacking > directory->free_space(directory)) {
            struct fault fault = {0};
            (void)fault_check(&fault, ENOSPC, "allocate", draft_name_of(FILE_KIND_SEGMENT));
            note_fault(segments, fault, now);
            return false;
        }
        uint64_t size = next_size(segments);
        if (!segments->fault.error)
            size = clamp(lacking, size, MOST_GROWTH * segments->smallest_size);
        /* Zeros would double the wait, and pay off only under many small syncs. */
        begin_segment(segments, size, segments->wants_zeros && segments->count == 0);
    }
    return true;
}

void segments_free(struct segments *segments) {
    collect(segments, WAIT, 0);
    worker_free(&segments->worker);
    segments_close_before(segments, UINT64_MAX);
    memory_free(segments->open);
}
