/* What a node stores in the files of log/format.h. docs/format.md gives every byte.
 *
 * The log holds Raft's entries, one to a record. The checkpoint is Raft's snapshot: a record of
 * metadata, and then the engine's records. Fields are those of base/codec.h.
 *
 *   entry:    230, index, term, type, payload (the rest of the record)
 *   metadata: 231, index, term, the configuration's index, the configuration (a string)
 *
 * A *batch* is the engine's records of one turn or more, each as a string. It is the payload of one
 * command entry, or if it is large of several, so that heartbeats get through between them. It
 * counts only once its last piece is committed.
 *
 *   piece:    version (1 byte), flags (1), 0 (2), size (4, little-endian), text, perhaps padding */
#pragma once

#include "base/codec.h"
#include "cluster/storage/address.h"
#include "log/survey.h"

enum {
    MAX_MEMBERS = 9,
    LARGEST_PIECE = 256 * 1024,
    LARGEST_CONFIGURATION = MAX_MEMBERS * (ADDRESS_SIZE + 16) + 16,
};

/* The numbers are libraft's too. */
enum log_entry_type { LOG_ENTRY_COMMAND = 1, LOG_ENTRY_BARRIER = 2, LOG_ENTRY_CHANGE = 3 };

struct entry_record {
    uint64_t index;
    uint64_t term;
    enum log_entry_type type;
    struct bytes payload;
};

size_t entry_record_size(const struct entry_record *entry);
void entry_record_encode(const struct entry_record *entry, struct buffer *record);
bool entry_record_decode(struct entry_record *entry, struct bytes record);

/* The members, as libraft encodes them. */
struct packed_configuration {
    size_t size; /* 0 for none */
    char data[LARGEST_CONFIGURATION];
};

/* False if it is too large. */
bool packed_configuration_set(struct packed_configuration *configuration, struct bytes text);

static inline struct bytes packed_configuration_bytes(const struct packed_configuration *packed) {
    return (struct bytes){packed->data, packed->size};
}

struct snapshot_metadata {
    uint64_t index; /* of the last entry in it; 0 for no snapshot */
    uint64_t term;
    uint64_t configuration_index;
    struct packed_configuration configuration;
};

void snapshot_metadata_encode(const struct snapshot_metadata *metadata, struct buffer *record);
bool snapshot_metadata_decode(struct snapshot_metadata *metadata, struct bytes record);

struct piece {
    struct bytes text;
    bool begins_batch;
    bool ends_batch;
};

void piece_encode(struct piece piece, struct buffer *payload);

/* Takes the payload of the next command entry, and visits the records of the batch that it ends.
 * `partial` holds the pieces so far. False if it is malformed or of a later format. */
bool piece_take(struct buffer *partial, struct bytes payload, record_visitor *visit, void *context);

/* Visits a run of records, each as a string. False if it is malformed or the visitor says so. */
bool batch_visit(struct bytes batch, record_visitor *visit, void *context);

/* A record_visitor whose context is an engine. */
bool replay_into_engine(void *engine, struct bytes record);
