/* The files of a data directory. docs/format.md gives every byte; none of it may ever change.
 *
 * The log is a stream of records, each a varint size and then that many bytes, cut into frames.
 * A *position* counts the bytes of all segments since the log began, their headers aside.
 *
 *   1. Segments are gapless: each starts at the position where the one before it ends.
 *   2. A file gets its name only when it is complete and synced, so a bad header is never torn.
 *   3. A frame lies in one segment, and the next follows at once, or at the start of the next
 *      segment if no byte of payload would fit.
 *   4. The position of the next frame always lies in a segment whose name is synced.
 *   5. A frame says how far the log was synced when it was written. So does the head file.
 *   6. Before the first frame of a run is written, all that follows its position is synced zeros.
 *
 * So the log ends at the first frame that fails its checks. That is damage if anything claims that
 * more was synced (5), or if a segment is missing (1, 4). Otherwise it is a torn tail. */
#pragma once

#include "base/bytes.h"
#include "txn/record/version.h"

#include <stdint.h>

#define HEAD_NAME "txspace.head"
#define CHECKPOINT_NAME "txspace.checkpoint"
#define IMPORT_MARK_NAME "txspace.importing"

enum {
    FILE_HEADER_SIZE = 64,
    FRAME_HEADER_SIZE = 20,
    LARGEST_PAYLOAD = (1 << 24) - 1,
    LARGEST_CAPACITY = 1 << 30,
    FILE_NAME_SIZE = 40,
};

enum file_kind { FILE_KIND_HEAD = 1, FILE_KIND_SEGMENT = 2, FILE_KIND_CHECKPOINT = 3 };

struct file_header {
    uint32_t version; /* only read: files are written in FORMAT_VERSION */
    enum file_kind kind;
    /* Random, and the same in all files of a log. As no client knows it, no stored value can pass
     * for a frame. */
    uint64_t identity;
    /* Head: synced up to here. Segment: where it starts. Checkpoint: where the log goes on. */
    uint64_t position;
    uint64_t capacity; /* of a segment: the bytes after its header */
    int64_t time;      /* of a checkpoint: the Unix milliseconds at which it began */
    uint32_t chain;    /* of a checkpoint: the log's chain at `position` */
};

uint64_t new_log_identity(void);

enum header_verdict { HEADER_GOOD, HEADER_NEWER, HEADER_BAD };

void file_header_encode(const struct file_header *header, char target[FILE_HEADER_SIZE]);
enum header_verdict file_header_decode(const char source[FILE_HEADER_SIZE],
                                       struct file_header *header);

enum frame_kind {
    FRAME_FRESH = 1,     /* begins with a record; one that was left unfinished never committed */
    FRAME_CONTINUED = 2, /* goes on where the frame before it stopped */
    FRAME_LAST = 3,      /* ends a checkpoint */
};

struct frame {
    enum frame_kind kind;
    size_t size; /* of the payload */
    uint64_t synced;
    uint32_t chain; /* the checksum of all payloads so far, this one included */
};

/* The place of a frame, and what it must link to. */
struct log_cursor {
    uint64_t identity;
    uint64_t position; /* in a checkpoint, the offset after the file's header */
    uint32_t chain;
};

/* Writes the header of a frame at `cursor`, and moves the cursor past the frame. */
void frame_encode(struct log_cursor *cursor, enum frame_kind kind, uint64_t synced,
                  struct bytes payload, char target[FRAME_HEADER_SIZE]);

/* Whether this is the header of a frame that was written at `cursor`, whose chain is not used. */
bool frame_decode(const struct log_cursor *cursor, const char source[FRAME_HEADER_SIZE],
                  struct frame *frame);

/* If `payload` is that of `frame`, moves the cursor past the frame. */
bool frame_accept(struct log_cursor *cursor, const struct frame *frame, struct bytes payload);

/* Rule 3: where a frame that would start at `position` does start. */
static inline uint64_t frame_position(uint64_t position, uint64_t segment_end) {
    return segment_end - position > FRAME_HEADER_SIZE ? position : segment_end;
}

struct file_name {
    char text[FILE_NAME_SIZE];
};

/* Only the name of a segment depends on `position`. */
struct file_name file_name_of(enum file_kind kind, uint64_t position);
/* The name of a file while it is being made. */
const char *draft_name_of(enum file_kind kind);
bool parse_segment_name(const char *name, uint64_t *start);
