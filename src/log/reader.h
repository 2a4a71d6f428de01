/* A survey's means of reading one file after another. A function that returns false has given the
 * survey its verdict and its problem. */
#pragma once

#include "log/survey.h"

struct reader {
    struct survey *survey;
    struct directory *directory;
    record_visitor *visit;
    void *context;
    size_t segment_capacity;

    struct file_name name; /* of the file in hand */
    int file;
    uint64_t file_size;
    struct buffer contents;

    struct buffer unfinished; /* the start of a record that goes on in a later frame */
    bool has_ended;           /* the first bad frame of the log has been met */
    uint64_t reported;        /* bytes of the checkpoint or the log, at the latest line */
};

/* These three return false. The problem begins with the name of the file in hand. */
bool reader_stop(struct reader *reader, enum survey_verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool reader_damaged(struct reader *reader, uint64_t offset, const char *cause);
bool reader_unreadable(struct reader *reader, int error);

/* Takes a file in hand in place of the last, and checks its header. `start` is a segment's. */
bool reader_open_file(struct reader *reader, enum file_kind kind, uint64_t start,
                      struct file_header *header);
void reader_close_file(struct reader *reader);

/* Reads into `contents`. */
bool reader_load(struct reader *reader, uint64_t offset, size_t size);

/* Visits and counts the records that end in the frame at `offset`. */
bool reader_take_payload(struct reader *reader, uint64_t offset, enum frame_kind kind,
                         struct bytes payload, uint64_t *count);

void reader_report_progress(struct reader *reader, const char *part, uint64_t done, uint64_t total);
