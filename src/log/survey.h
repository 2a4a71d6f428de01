/* Reads a data directory from end to end, and changes nothing in it. */
#pragma once

#include "base/buffer.h"
#include "base/file.h"
#include "log/format.h"

/* Returns false if the record makes no sense, which counts as damage. */
typedef bool record_visitor(void *context, struct bytes record);

enum survey_verdict {
    SURVEY_SOUND, /* perhaps with a torn tail */
    SURVEY_DAMAGED,
    SURVEY_NEWER,      /* written in a later format */
    SURVEY_UNREADABLE, /* the system would not open or list something */
};

struct surveyed_segment {
    uint64_t start;
    uint64_t capacity; /* this and the rest are 0 unless the segment was read */
    uint64_t file_size;
    uint64_t used; /* the bytes after the header, up to the last that is not zero */
};

struct survey {
    enum survey_verdict verdict;
    struct buffer problem; /* unless it is sound: one line, with the file and the offset */

    bool has_head;
    uint32_t head_version; /* 0 without one */
    bool has_checkpoint;
    bool has_identity;
    bool is_checkpoint_whole;
    struct file_header checkpoint; /* zeroed without one */
    uint64_t checkpoint_size;
    uint64_t checkpoint_records;
    size_t memory_at_checkpoint; /* in use once its records had been visited */
    uint64_t log_records;

    struct surveyed_segment *segments; /* in order */
    size_t segment_count;
    size_t first_needed; /* the checkpoint has replaced the segments before this one */

    bool has_bad_record;     /* the visitor has refused one */
    struct log_cursor fresh; /* the place of the latest fresh frame of the log */

    struct log_cursor end; /* where the next frame belongs */
    uint64_t synced;       /* the log is known to have been synced up to here */
    uint64_t torn_bytes;   /* the extent of what follows the end and is not zeros */
    struct file_name torn_file;
    uint64_t torn_offset;
};

/* Visits the records of the checkpoint and then those of the log, up to any damage. If they are
 * many, it logs its progress. Returns whether the directory is sound. Free `survey` either way. */
bool survey_directory(struct survey *survey, struct directory *directory, record_visitor *visit,
                      void *context);

void survey_free(struct survey *survey);
