/* The file seam: the files of one directory, behind functions that a test can replace with ones
 * that fail, crash and forget. Any thread may call them. Those that return int give 0 or an errno
 * value. Nothing is sure to survive a power cut until it has been synced: contents and size by
 * `sync`, names by `sync_names`. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

enum file_mode {
    FILE_READ,
    FILE_UPDATE,
    FILE_CREATE, /* a name that is not in use, for its owner alone */
};

typedef void name_visitor(void *context, const char *name);

struct directory {
    const char *path; /* for messages */
    int (*open)(struct directory *directory, const char *name, enum file_mode mode, int *file);
    void (*close)(struct directory *directory, int file);
    int (*size)(struct directory *directory, int file, uint64_t *size);
    /* Fills all of `target`, or fails. */
    int (*read)(struct directory *directory, int file, uint64_t offset, char *target, size_t size);
    /* Writes `head` and then `body`. If it fails, some of that may have been written. */
    int (*write)(struct directory *directory, int file, uint64_t offset, struct bytes head,
                 struct bytes body);
    /* Cuts the file, or extends it with zeros for which room is set aside. */
    int (*resize)(struct directory *directory, int file, uint64_t size);
    int (*sync)(struct directory *directory, int file);
    int (*rename)(struct directory *directory, const char *name, const char *new_name);
    int (*remove)(struct directory *directory, const char *name);
    int (*sync_names)(struct directory *directory);
    int (*list)(struct directory *directory, name_visitor *visit, void *context);
    /* An upper bound on the bytes that can still be stored. The reserve for root is left out. */
    uint64_t (*free_space)(struct directory *directory);
};

enum directory_use {
    DIRECTORY_READ,     /* excludes writers */
    DIRECTORY_WRITE,    /* excludes everyone else, and makes the directory if it is missing */
    DIRECTORY_UNLOCKED, /* excludes nobody, and may be had while this process holds the lock */
};

/* Opens and locks a real directory. EWOULDBLOCK if someone else has it. For the reactor thread. */
int directory_open(const char *path, enum directory_use use, struct directory **directory);
void directory_close(struct directory *directory);

bool file_exists(const char *directory, const char *name);

/* Whether the error says that there is no room, on the disk or under some limit. */
bool file_error_is_no_room(int error);
