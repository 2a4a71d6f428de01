/* Whose data this is: the server's own, or a copy of a Redis's. It is stored in the same records as
 * the data, so the two always agree. */
#pragma once

#include "txn/record/record.h"

/* Stored data: never renumber. */
enum origin_stage {
    ORIGIN_OWN = 0,
    ORIGIN_FOLLOWED = 1, /* empty, or all that the source held at `offset` */
    ORIGIN_PARTIAL = 2,  /* followed, but not what the source held at any moment */
    ORIGIN_LEFT = 3,     /* no longer followed, and not written to since */
};

enum { ORIGIN_HOST_SIZE = 256, ORIGIN_HISTORY_SIZE = 41 };

/* A zeroed one is the server's own. The texts end with a NUL. */
struct origin {
    enum origin_stage stage;
    char host[ORIGIN_HOST_SIZE];
    int port;
    char history[ORIGIN_HISTORY_SIZE]; /* the replication id; empty if nothing can be resumed */
    uint64_t offset;                   /* the bytes of that history that have been applied */
    int database;                      /* the one selected there */
};

static inline bool origin_is_followed(const struct origin *origin) {
    return origin->stage == ORIGIN_FOLLOWED || origin->stage == ORIGIN_PARTIAL;
}

/* The same source, with nothing to resume. */
static inline struct origin origin_in_stage(struct origin origin, enum origin_stage stage) {
    origin.stage = stage;
    origin.history[0] = '\0';
    origin.offset = 0;
    origin.database = 0;
    return origin;
}

/* The second describes only the offset and the database. */
void origin_describe(const struct origin *origin, struct record *record);
void origin_describe_progress(const struct origin *origin, struct record *record);

/* Repeats SOURCE or COPIED. */
bool origin_replay(struct origin *origin, enum record_code code, struct decoder *operands);
