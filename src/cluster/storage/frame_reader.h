/* Reads the frames of a snapshot or of the log from any frame on, a few at a time, for a node that
 * is running. Functions that return int give 0 or an errno value, which is EBADMSG for damage. */
#pragma once

#include "base/buffer.h"
#include "base/file.h"
#include "log/format.h"

struct frame_reader {
    struct log_cursor cursor; /* of the next frame */
    struct buffer stream;     /* the payloads so far */
    size_t done;              /* the bytes of `stream` that have been taken */
    bool has_ended;           /* the last frame of a snapshot has been read */
};

/* Adds the payload of the next frame of `file`, whose first frame is at the position `start`. */
int frame_reader_load(struct frame_reader *reader, struct directory *directory, int file,
                      uint64_t start);

/* Takes the next record, if it is whole. It lasts until the next load. */
bool frame_reader_take(struct frame_reader *reader, struct bytes *record);

/* Forgets what was read, and gives the memory back. */
void frame_reader_seek(struct frame_reader *reader, struct log_cursor cursor);

/* The start of the segment in which `position` lies. Any thread may call it. */
int find_segment_start(struct directory *directory, uint64_t position, uint64_t *start);
