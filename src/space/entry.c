#include "space/entry.h"

#include "base/memory.h"

enum stored_flag {
    STORED_LEASE_PENDING = 1,
    STORED_DELAY_PENDING = 2,
    STORED_DOOMED = 4,
    STORED_META = 8,
    STORED_FAILURE = 16,
};

/* Sums of two such times cannot overflow. */
#define LATEST_TIME (INT64_MAX / 4)

static size_t failure_size(const struct entry_failure *failure) {
    return varint_size((uint64_t)failure->time) + packed_size(failure->reason) + 1 +
           (failure->has_source ? packed_size(failure->source) : 0);
}

/* In memory as it is stored. */
static void put_failure(char *next, const struct entry_failure *failure) {
    next = packed_put(varint_put(next, (uint64_t)failure->time), failure->reason);
    next = varint_put(next, failure->has_source);
    if (failure->has_source)
        packed_put(next, failure->source);
}

/* Returns an entry that lacks only its fields, which go to `*body`. */
static struct entry *allocate(const struct entry_header *header, size_t body_size, char **body) {
    struct entry_meta meta = header->meta;
    meta.has_failure = header->failure.time != 0 || header->failure.has_source;
    bool has_meta = meta.expires != 0 || meta.due != 0 || meta.attempts != 0 || meta.has_failure;
    size_t meta_size = has_meta ? sizeof meta : 0;
    size_t size = offsetof(struct entry, data) + meta_size + packed_size(header->id) + body_size;
    struct entry *entry =
        memory_alloc(size + (meta.has_failure ? failure_size(&header->failure) : 0));
    entry->order = header->order;
    entry->version = header->version;
    entry->references = 1;
    entry->lane = 0;
    entry->has_meta = has_meta;
    memcpy(entry->data, &meta, meta_size);
    *body = packed_put(entry->data + meta_size, header->id);
    if (meta.has_failure)
        put_failure(*body + body_size, &header->failure);
    return entry;
}

struct entry *entry_new(const struct entry_header *header, const struct field *fields,
                        size_t count) {
    size_t size = varint_size(count);
    for (size_t i = 0; i < count; i++)
        size += packed_size(fields[i].name) + packed_size(fields[i].value);
    char *next = NULL;
    struct entry *entry = allocate(header, size, &next);
    next = varint_put(next, count);
    for (size_t i = 0; i < count; i++)
        next = packed_put(packed_put(next, fields[i].name), fields[i].value);
    return entry;
}

static struct bytes body_of(const struct entry *entry) {
    struct bytes id = entry_id(entry);
    const char *start = id.data + id.size;
    struct field_reader reader = entry_fields(entry);
    struct field field;
    while (field_next(&reader, &field))
        continue;
    return (struct bytes){start, (size_t)(reader.next - start)};
}

static struct entry *with_body(const struct entry_header *header, struct bytes body) {
    char *next = NULL;
    struct entry *entry = allocate(header, body.size, &next);
    bytes_put(next, body);
    return entry;
}

struct entry *entry_with_header(const struct entry *entry, const struct entry_header *header) {
    return with_body(header, body_of(entry));
}

void entry_release(struct entry *entry) {
    if (entry && --entry->references == 0)
        memory_free(entry);
}

struct entry_header entry_header(const struct entry *entry) {
    return (struct entry_header){entry_id(entry), entry->order, entry->version, entry_meta(entry),
                                 entry_failure(entry)};
}

struct entry_failure entry_failure(const struct entry *entry) {
    struct entry_failure failure = {0};
    if (!entry_meta(entry).has_failure)
        return failure;
    struct bytes body = body_of(entry);
    uint64_t time = 0;
    const char *next = packed_get(varint_get(body.data + body.size, &time), &failure.reason);
    failure.time = (int64_t)time;
    failure.has_source = *next != 0;
    if (failure.has_source)
        packed_get(next + 1, &failure.source);
    return failure;
}

void entry_start_clocks(struct entry *entry, int64_t now) {
    if (!entry->has_meta)
        return;
    struct entry_meta meta = entry_meta(entry);
    meta.expires += meta.lease_is_pending ? now : 0;
    meta.due += meta.delay_is_pending ? now : 0;
    meta.lease_is_pending = meta.delay_is_pending = false;
    memcpy(entry->data, &meta, sizeof meta);
}

void entry_set_due(struct entry *entry, int64_t due) {
    memcpy(entry->data + offsetof(struct entry_meta, due), &due, sizeof due);
}

bool entry_get(const struct entry *entry, struct bytes name, struct bytes *value) {
    struct field_reader reader = entry_fields(entry);
    struct field field;
    while (field_next(&reader, &field)) {
        if (bytes_equal(field.name, name)) {
            *value = field.value;
            return true;
        }
    }
    return false;
}

void entry_encode(const struct entry *entry, struct buffer *buffer) {
    struct entry_meta meta = entry_meta(entry);
    encode_string(buffer, entry_id(entry));
    encode_varint(buffer, entry->order);
    encode_varint(buffer, entry->version);
    encode_varint(buffer, (meta.lease_is_pending ? STORED_LEASE_PENDING : 0U) |
                              (meta.delay_is_pending ? STORED_DELAY_PENDING : 0U) |
                              (meta.is_doomed ? STORED_DOOMED : 0U) |
                              (meta.has_failure ? STORED_FAILURE : 0U) |
                              (entry->has_meta ? STORED_META : 0U));
    if (entry->has_meta) {
        encode_varint(buffer, (uint64_t)meta.expires);
        encode_varint(buffer, (uint64_t)meta.due);
        encode_varint(buffer, meta.attempts);
    }
    struct bytes rest = body_of(entry);
    if (meta.has_failure) {
        struct entry_failure failure = entry_failure(entry);
        rest.size += failure_size(&failure);
    }
    buffer_append(buffer, rest);
}

static bool decode_meta(struct decoder *decoder, struct entry_meta *meta) {
    uint64_t flags = decode_varint(decoder);
    if (!(flags & STORED_META))
        return flags == 0;
    uint64_t expires = decode_varint(decoder);
    uint64_t due = decode_varint(decoder);
    uint64_t attempts = decode_varint(decoder);
    *meta = (struct entry_meta){
        .expires = (int64_t)expires,
        .due = (int64_t)due,
        .attempts = (uint32_t)attempts,
        .lease_is_pending = flags & STORED_LEASE_PENDING,
        .delay_is_pending = flags & STORED_DELAY_PENDING,
        .is_doomed = flags & STORED_DOOMED,
        .has_failure = flags & STORED_FAILURE,
    };
    return flags < 2UL * STORED_FAILURE && expires <= LATEST_TIME && due <= LATEST_TIME &&
           attempts <= UINT32_MAX && (due != 0 || !(meta->is_doomed || meta->delay_is_pending));
}

static bool decode_failure(struct decoder *decoder, struct entry_failure *failure) {
    uint64_t time = decode_varint(decoder);
    failure->time = (int64_t)time;
    failure->reason = decode_string(decoder);
    failure->has_source = decode_varint(decoder) != 0;
    if (failure->has_source)
        failure->source = decode_string(decoder);
    return !decoder->failed && time <= LATEST_TIME;
}

struct entry *entry_decode(struct decoder *decoder) {
    struct entry_header header = {.id = decode_string(decoder)};
    header.order = decode_varint(decoder);
    header.version = decode_varint(decoder);
    if (!decode_meta(decoder, &header.meta))
        return NULL;
    struct bytes body = decoder->rest;
    uint64_t count = decode_varint(decoder);
    for (uint64_t i = 0; i < count && !decoder->failed; i++) {
        decode_string(decoder);
        decode_string(decoder);
    }
    if (decoder->failed || count == 0 || header.order > INT64_MAX || header.version > INT64_MAX)
        return NULL;
    body.size -= decoder->rest.size;
    if (header.meta.has_failure && !decode_failure(decoder, &header.failure))
        return NULL;
    return with_body(&header, body);
}
