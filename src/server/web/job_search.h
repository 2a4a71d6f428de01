/* One slice of a search through the jobs of the named space. It finds what TXSPACE.BROWSE would,
 * but stops after a fixed amount of work, even if it has found nothing. Its parameters:
 *
 *   state   ready, taken or delayed; all by default
 *   filter  a template in the words of a command, where the first WHERE may be left out
 *   from    the first place in write order to look at
 *   until   the last; by default that of the latest write */
#pragma once

#include "server/web/inquiry.h"

enum { MOST_FOUND_JOBS = 200 };

struct job {
    struct entry *entry; /* retained, so that it outlasts commands */
    uint64_t version;
};

struct found_jobs {
    const struct space *space; /* or NULL; lasts until the engine next runs */
    struct job jobs[MOST_FOUND_JOBS];
    size_t count;
    uint64_t next; /* "from" for the next slice, or 0 at the end */
    uint64_t until;
};

/* Finds up to `most`, and adds "next" and "until" to the answer. If it returns false it has failed
 * the inquiry. Free what it has found in any case. */
bool jobs_search(struct found_jobs *found, struct inquiry *inquiry, size_t most);
void jobs_free(struct found_jobs *found);
