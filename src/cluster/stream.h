/* What txspace puts in raft's entries and snapshots.
 *
 * A *stream* is a run of the engine's records, each as a string of base/codec.h. The records of one
 * turn or more make a *batch*. A batch travels in one entry, or if it is large in several, so that
 * heartbeats get through between them; it counts only once its last entry is committed.
 *
 *   entry:    version (1 byte), flags (1), 0 (2), size of the piece (4), piece, zeros up to a
 *             multiple of 8
 *   snapshot: version (1 byte), stream, CRC32C of both (4)
 *
 * Numbers are little-endian. libraft has checksums of its own for entries, but not for snapshots.
 */
#pragma once

#include "cluster/rope.h"
#include "txn/record/journal.h"

#include <raft.h>

enum { LARGEST_PIECE = 256 * 1024 };

struct piece {
    struct bytes text;
    bool begins_batch;
    bool ends_batch;
};

/* The result is for raft_apply. */
struct raft_buffer piece_encode(struct piece piece);
bool piece_decode(struct piece *piece, const struct raft_buffer *entry);

/* False if a record is malformed. */
bool stream_replay(struct engine *engine, struct bytes stream);

/* A snapshot in the making. Zero it first. */
struct image {
    struct rope rope;
    uint32_t checksum;
};

void image_add_stream(struct image *image, struct bytes stream);

/* Adds the next slice of the engine's snapshot. False, with nothing added, at its end. */
bool image_add_slice(struct image *image, struct snapshot *snapshot);

/* Completes it: the snapshot is then the rope's blocks. */
void image_seal(struct image *image);

/* Finds the stream in a snapshot. False if that is damaged or of a later format. */
bool image_open(const struct raft_buffer *snapshot, struct bytes *stream);
