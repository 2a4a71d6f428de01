#include "log/repair.h"

#include "base/memory.h"

enum { COPY_SIZE = 64 * 1024 };

struct removal {
    struct directory *directory;
    uint64_t position;
};

static void remove_if_before(void *context, const char *name) {
    const struct removal *removal = context;
    uint64_t start = 0;
    if (parse_segment_name(name, &start) && start < removal->position)
        (void)removal->directory->remove(removal->directory, name);
}

void remove_segments_before(struct directory *directory, uint64_t position) {
    (void)directory->list(directory, remove_if_before, &(struct removal){directory, position});
}

/* After a failed sync the system may show bytes that are not on the disk, and that it will never
 * write unless they are written again. */
static int write_again(struct directory *directory, int file, uint64_t from, uint64_t to) {
    char *copy = memory_alloc(COPY_SIZE);
    int error = 0;
    for (uint64_t offset = from; offset < to && !error; offset += COPY_SIZE) {
        size_t size = to - offset < COPY_SIZE ? to - offset : COPY_SIZE;
        error = directory->read(directory, file, offset, copy, size);
        if (!error)
            error =
                directory->write(directory, file, offset, (struct bytes){copy, size}, BYTES(""));
    }
    memory_free(copy);
    return error;
}

/* The offset in the segment's file that is nearest to `position`. */
static uint64_t offset_of(const struct surveyed_segment *segment, uint64_t position) {
    uint64_t distance = position > segment->start ? position - segment->start : 0;
    return FILE_HEADER_SIZE + (distance < segment->capacity ? distance : segment->capacity);
}

static int mend(struct directory *directory, int file, const struct survey *survey,
                const struct surveyed_segment *segment) {
    uint64_t size = FILE_HEADER_SIZE + segment->capacity;
    uint64_t used = FILE_HEADER_SIZE + segment->used;
    uint64_t end = offset_of(segment, survey->end.position);
    int error = segment->file_size == size ? 0 : directory->resize(directory, file, size);
    if (!error)
        error = write_again(directory, file, offset_of(segment, survey->synced), end);
    if (!error && used > end)
        error = write_zeros(directory, file, end, used - end);
    return error;
}

static bool take_over(const struct survey *survey, const struct surveyed_segment *segment,
                      struct segments *segments, struct fault *fault) {
    struct directory *directory = segments->directory;
    struct file_name name = file_name_of(FILE_KIND_SEGMENT, segment->start);
    struct segment open = {segment->start, segment->start + segment->capacity, -1};
    if (!fault_check(fault, directory->open(directory, name.text, FILE_UPDATE, &open.file), "open",
                     name.text))
        return false;
    segments_add(segments, open);
    bool is_mended =
        fault_check(fault, mend(directory, open.file, survey, segment), "write", name.text) &&
        fault_check(fault, directory->sync(directory, open.file), "sync", name.text);
    segments_close_before(segments, survey->end.position);
    return is_mended;
}

static bool mend_segments(const struct survey *survey, struct segments *segments,
                          struct fault *fault) {
    struct directory *directory = segments->directory;
    /* The run before may have been killed between a rename and its sync. */
    if (!fault_check(fault, directory->sync_names(directory), "sync", "."))
        return false;
    remove_segments_before(directory, survey->segments[survey->first_needed].start);
    for (size_t i = survey->first_needed; i < survey->segment_count; i++) {
        const struct surveyed_segment *segment = &survey->segments[i];
        if (segment->start + segment->capacity > survey->synced &&
            !take_over(survey, segment, segments, fault))
            return false;
    }
    return true;
}

/* Whoever put a backup here need not have synced it. */
static bool sync_checkpoint(struct directory *directory, struct fault *fault) {
    int file = -1;
    int error = directory->open(directory, CHECKPOINT_NAME, FILE_READ, &file);
    if (!error) {
        error = directory->sync(directory, file);
        directory->close(directory, file);
    }
    if (!error)
        error = directory->sync_names(directory);
    return fault_check(fault, error, "sync", CHECKPOINT_NAME);
}

static bool make_first_segment(const struct survey *survey, struct segments *segments,
                               struct fault *fault) {
    if (survey->has_checkpoint && !sync_checkpoint(segments->directory, fault))
        return false;
    bool is_made = segments_extend(segments, survey->end.position + 1, 0);
    *fault = segments->fault;
    return is_made;
}

bool repair_directory(const struct survey *survey, struct segments *segments, struct fault *fault) {
    struct directory *directory = segments->directory;
    for (enum file_kind kind = FILE_KIND_HEAD; kind <= FILE_KIND_CHECKPOINT; kind++)
        (void)directory->remove(directory, draft_name_of(kind));
    bool has_segments = survey->segment_count > 0 ? mend_segments(survey, segments, fault)
                                                  : make_first_segment(survey, segments, fault);
    /* Records of this format may go into an older segment, so the head must turn older servers
     * away. */
    return has_segments && (survey->head_version == FORMAT_VERSION ||
                            head_write(directory, segments->identity, survey->end.position, fault));
}
