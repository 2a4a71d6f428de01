/* One version of an entry, in one allocation. Its id and fields never change. */
#pragma once

#include "base/codec.h"

struct field {
    struct bytes name;
    struct bytes value;
};

/* Times are Unix milliseconds, and 0 is none. A pending one is a duration that starts at commit. */
struct entry_meta {
    int64_t expires;
    int64_t due; /* while it is set, the entry matches only by id */
    uint32_t attempts;
    bool lease_is_pending;
    bool delay_is_pending;
    bool is_doomed;   /* on its way to the dead letters; `due` is the time of the next try */
    bool has_failure; /* belongs to the entry: a header's `failure` decides it */
};

/* Why an entry is being tried again, or is a dead letter. Zeroed, it is none. */
struct entry_failure {
    int64_t time; /* of the latest attempt; with 0 there is no reason either */
    struct bytes reason;
    bool has_source;
    struct bytes source; /* the space that a dead letter came from */
};

/* A place in write order is the time of the first write in these units, or as little above it as
 * keeps the places apart. So an entry's age takes no room. */
enum { ORDERS_PER_MILLISECOND = 1000 };

struct entry {
    uint64_t order; /* its place in write order */
    uint64_t version;
    uint32_t references;
    uint8_t lane; /* belongs to the space */
    bool has_meta;
    char data[]; /* the meta if it has any, the id, the number of fields, the fields, a failure */
};

struct entry_header {
    struct bytes id;
    uint64_t order;
    uint64_t version;
    struct entry_meta meta;
    struct entry_failure failure;
};

/* The names differ from one another. The caller holds the one reference. */
struct entry *entry_new(const struct entry_header *header, const struct field *fields,
                        size_t count);

/* The fields of `entry` under another header. */
struct entry *entry_with_header(const struct entry *entry, const struct entry_header *header);

static inline struct entry *entry_retain(struct entry *entry) {
    entry->references++;
    return entry;
}

/* Takes NULL too. */
void entry_release(struct entry *entry);

static inline const char *entry_after_meta(const struct entry *entry) {
    return entry->data + (entry->has_meta ? sizeof(struct entry_meta) : 0);
}

static inline struct bytes entry_id(const struct entry *entry) {
    struct bytes id;
    packed_get(entry_after_meta(entry), &id);
    return id;
}

static inline struct entry_meta entry_meta(const struct entry *entry) {
    struct entry_meta meta = {0};
    if (entry->has_meta)
        memcpy(&meta, entry->data, sizeof meta);
    return meta;
}

/* The version that clients see, in a space with that floor. */
static inline uint64_t entry_version(const struct entry *entry, uint64_t floor) {
    return entry->version > floor ? entry->version : floor;
}

/* Both borrow from the entry. */
struct entry_header entry_header(const struct entry *entry);
struct entry_failure entry_failure(const struct entry *entry);

/* About the milliseconds since its first write. */
static inline int64_t entry_age(const struct entry *entry, int64_t now) {
    int64_t written = (int64_t)(entry->order / ORDERS_PER_MILLISECOND);
    return now > written ? now - written : 0;
}

static inline bool entry_is_hidden(const struct entry *entry) {
    return entry_meta(entry).due != 0;
}

/* When a delay that is running ends; 0 if there is none, or it is pending or the entry doomed. */
static inline int64_t entry_delay_end(const struct entry *entry) {
    struct entry_meta meta = entry_meta(entry);
    return meta.delay_is_pending || meta.is_doomed ? 0 : meta.due;
}

static inline bool entry_has_expired(const struct entry *entry, int64_t now) {
    struct entry_meta meta = entry_meta(entry);
    return meta.expires != 0 && !meta.lease_is_pending && now > meta.expires;
}

/* Turns pending durations into times. */
void entry_start_clocks(struct entry *entry, int64_t now);

/* For an entry that is hidden. */
void entry_set_due(struct entry *entry, int64_t due);

struct field_reader {
    const char *next;
    size_t remaining;
};

static inline struct field_reader entry_fields(const struct entry *entry) {
    struct bytes id;
    uint64_t count = 0;
    const char *first = varint_get(packed_get(entry_after_meta(entry), &id), &count);
    return (struct field_reader){first, count};
}

static inline bool field_next(struct field_reader *reader, struct field *field) {
    if (reader->remaining == 0)
        return false;
    reader->remaining--;
    reader->next = packed_get(packed_get(reader->next, &field->name), &field->value);
    return true;
}

bool entry_get(const struct entry *entry, struct bytes name, struct bytes *value);

/* As stored, all numbers being varints: id, order, version, flags (1 the lease is pending, 2 the
 * delay is, 4 doomed, 8 has meta, 16 has a failure), then with meta: expires, due, attempts; then
 * the number of fields, and the name and value of each; then with a failure: its time, its reason,
 * and 1 and its source or else 0. */
void entry_encode(const struct entry *entry, struct buffer *buffer);

/* NULL if malformed. */
struct entry *entry_decode(struct decoder *decoder);
