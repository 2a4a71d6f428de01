/* A file that is being made, and gets its real name only when it is complete and synced. A
 * directory has at most one draft of each kind. Any thread may use these functions.
 *
 * After a step has failed, `fault` says why, and the later steps do nothing and return false. */
#pragma once

#include "log/fault.h"

struct draft {
    struct directory *directory;
    struct file_header header;
    int file; /* or -1 */
    bool is_published;
    struct log_cursor cursor; /* of a checkpoint's next frame */
    struct fault fault;
};

/* Does no I/O. */
struct draft draft_of(struct directory *directory, struct file_header header);

/* Makes the file, with its header. */
bool draft_create(struct draft *draft);

/* Gives a segment its capacity. Writing its zeros takes time now, but spares each later sync the
 * file system's own bookkeeping. */
bool draft_allocate(struct draft *draft, bool with_zeros);

/* Adds the next bytes of a checkpoint's stream of records. */
bool draft_append(struct draft *draft, struct bytes stream);

bool draft_sync(struct draft *draft);

/* Completes the file and durably gives it its name, in place of any other. It stays open. */
bool draft_publish(struct draft *draft);

/* Closes the file, and removes it unless it was published. */
void draft_close(struct draft *draft);

/* Makes a head file in one go. */
bool head_write(struct directory *directory, uint64_t identity, uint64_t synced,
                struct fault *fault);

int write_zeros(struct directory *directory, int file, uint64_t offset, uint64_t size);
