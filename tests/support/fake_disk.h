/* A directory in memory that knows what has been synced, and can fail, fill up and crash. It is for
 * one thread. */
#pragma once

#include "base/buffer.h"
#include "base/file.h"
#include "base/random.h"

enum { FAKE_NAME_SIZE = 48, FAKE_NAMES = 256, FAKE_FILES = 4096 };

enum mishap {
    MISHAP_CRASH, /* this operation may be half done, and no later one does anything */
    MISHAP_ERROR, /* this one alone fails, with EIO */
    MISHAP_FULL,  /* this one alone fails, with ENOSPC */
};

/* What a power cut does to each piece that was not synced. */
enum fate { FATE_KEEP, FATE_DROP, FATE_GARBLE, FATE_ANY };

struct fake_file {
    struct buffer seen;   /* what reads give */
    struct buffer stored; /* what is sure to last */
    struct buffer dirty;  /* for each byte of `seen`, whether a sync will store it */
    int handles;
};

struct fake_name {
    char text[FAKE_NAME_SIZE];
    int seen; /* a file's number, or 0 */
    int stored;
};

struct fake_disk {
    struct directory directory;
    struct random random;
    uint64_t limit; /* on the bytes of all files */

    uint64_t operations; /* that change or sync something */
    uint64_t mishap_at;  /* the number of the one that goes wrong, or 0 */
    enum mishap mishap;
    bool has_crashed;
    uint64_t syncs;
    uint64_t writes;
    uint64_t failed_syncs;
    bool fails_syncs;
    bool fails_writes; /* with ENOSPC, even in room that was set aside */

    struct fake_name names[FAKE_NAMES];
    struct fake_file files[FAKE_FILES];
    int file_count;
};

struct fake_disk *fake_disk_new(uint64_t seed);
/* Asserts that no file is open. */
void fake_disk_free(struct fake_disk *disk);

/* After a crash of the process alone: all is as it was left, synced or not. */
void fake_disk_revive(struct fake_disk *disk);
void fake_disk_cut_power(struct fake_disk *disk, enum fate fate);

uint64_t fake_disk_usage(const struct fake_disk *disk);

/* The bytes that reads give, for a test to damage; NULL if there is no such file. */
struct buffer *fake_disk_contents(struct fake_disk *disk, const char *name);
