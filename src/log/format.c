#include "log/format.h"

#include "base/clock.h"
#include "base/crc32c.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#define MAGIC "txspace\n"
#define SEGMENT_PREFIX "txspace-"

/* A little-endian number in a header. */
struct field {
    size_t offset;
    size_t size;
};

static const struct field HEADER_VERSION = {8, 4};
static const struct field HEADER_KIND = {12, 4};
static const struct field HEADER_IDENTITY = {16, 8};
static const struct field HEADER_POSITION = {24, 8};
static const struct field HEADER_CAPACITY = {32, 8};
static const struct field HEADER_TIME = {40, 8};
static const struct field HEADER_CHAIN = {48, 4};
static const struct field HEADER_CHECK = {60, 4};

static const struct field FRAME_KIND = {0, 1};
static const struct field FRAME_SIZE = {1, 3};
static const struct field FRAME_SYNCED = {4, 8};
static const struct field FRAME_CHAIN = {12, 4};
static const struct field FRAME_CHECK = {16, 4};

static void put(char *header, struct field field, uint64_t value) {
    for (size_t i = 0; i < field.size; i++)
        header[field.offset + i] = (char)(value >> (8 * i));
}

static uint64_t get(const char *header, struct field field) {
    uint64_t value = 0;
    for (size_t i = 0; i < field.size; i++)
        value |= (uint64_t)(uint8_t)header[field.offset + i] << (8 * i);
    return value;
}

uint64_t new_log_identity(void) {
    uint64_t identity = 0;
    if (getentropy(&identity, sizeof identity) != 0)
        identity = (uint64_t)clock_steady_nanoseconds();
    return identity;
}

static uint32_t header_check(const char *header) {
    return crc32c(0, (struct bytes){header, HEADER_CHECK.offset});
}

void file_header_encode(const struct file_header *header, char target[FILE_HEADER_SIZE]) {
    memset(target, 0, FILE_HEADER_SIZE);
    bytes_put(target, BYTES(MAGIC));
    put(target, HEADER_VERSION, FORMAT_VERSION);
    put(target, HEADER_KIND, header->kind);
    put(target, HEADER_IDENTITY, header->identity);
    put(target, HEADER_POSITION, header->position);
    put(target, HEADER_CAPACITY, header->capacity);
    put(target, HEADER_TIME, (uint64_t)header->time);
    put(target, HEADER_CHAIN, header->chain);
    put(target, HEADER_CHECK, header_check(target));
}

enum header_verdict file_header_decode(const char source[FILE_HEADER_SIZE],
                                       struct file_header *header) {
    if (!bytes_start_with((struct bytes){source, FILE_HEADER_SIZE}, BYTES(MAGIC)))
        return HEADER_BAD;
    *header = (struct file_header){
        .version = (uint32_t)get(source, HEADER_VERSION),
        .kind = (enum file_kind)get(source, HEADER_KIND),
        .identity = get(source, HEADER_IDENTITY),
        .position = get(source, HEADER_POSITION),
        .capacity = get(source, HEADER_CAPACITY),
        .time = (int64_t)get(source, HEADER_TIME),
        .chain = (uint32_t)get(source, HEADER_CHAIN),
    };
    /* A later format keeps only the magic and the version where they are. */
    if (header->version > FORMAT_VERSION)
        return HEADER_NEWER;
    bool is_good = header->version > 0 && get(source, HEADER_CHECK) == header_check(source) &&
                   header->position <= INT64_MAX && header->capacity <= LARGEST_CAPACITY &&
                   (header->kind != FILE_KIND_SEGMENT || header->capacity > FRAME_HEADER_SIZE);
    return is_good ? HEADER_GOOD : HEADER_BAD;
}

static uint32_t frame_check(const struct log_cursor *cursor, const char *header) {
    char place[16];
    put(place, (struct field){0, 8}, cursor->identity);
    put(place, (struct field){8, 8}, cursor->position);
    return crc32c(crc32c(0, (struct bytes){place, sizeof place}),
                  (struct bytes){header, FRAME_CHECK.offset});
}

void frame_encode(struct log_cursor *cursor, enum frame_kind kind, uint64_t synced,
                  struct bytes payload, char target[FRAME_HEADER_SIZE]) {
    cursor->chain = crc32c(cursor->chain, payload);
    put(target, FRAME_KIND, kind);
    put(target, FRAME_SIZE, payload.size);
    put(target, FRAME_SYNCED, synced);
    put(target, FRAME_CHAIN, cursor->chain);
    put(target, FRAME_CHECK, frame_check(cursor, target));
    cursor->position += FRAME_HEADER_SIZE + payload.size;
}

bool frame_decode(const struct log_cursor *cursor, const char source[FRAME_HEADER_SIZE],
                  struct frame *frame) {
    uint64_t kind = get(source, FRAME_KIND);
    if (kind < FRAME_FRESH || kind > FRAME_LAST)
        return false;
    *frame = (struct frame){
        .kind = (enum frame_kind)kind,
        .size = get(source, FRAME_SIZE),
        .synced = get(source, FRAME_SYNCED),
        .chain = (uint32_t)get(source, FRAME_CHAIN),
    };
    return frame->synced <= cursor->position &&
           get(source, FRAME_CHECK) == frame_check(cursor, source);
}

bool frame_accept(struct log_cursor *cursor, const struct frame *frame, struct bytes payload) {
    if (crc32c(cursor->chain, payload) != frame->chain)
        return false;
    cursor->chain = frame->chain;
    cursor->position += FRAME_HEADER_SIZE + payload.size;
    return true;
}

struct file_name file_name_of(enum file_kind kind, uint64_t position) {
    if (kind == FILE_KIND_HEAD)
        return (struct file_name){HEAD_NAME};
    if (kind == FILE_KIND_CHECKPOINT)
        return (struct file_name){CHECKPOINT_NAME};
    struct file_name name;
    (void)snprintf(name.text, sizeof name.text, SEGMENT_PREFIX "%016" PRIx64 ".segment", position);
    return name;
}

const char *draft_name_of(enum file_kind kind) {
    static const char *const names[] = {
        [FILE_KIND_HEAD] = "txspace.head.new",
        [FILE_KIND_SEGMENT] = "txspace.segment.new",
        [FILE_KIND_CHECKPOINT] = "txspace.checkpoint.new",
    };
    return names[kind];
}

bool parse_segment_name(const char *name, uint64_t *start) {
    if (!bytes_start_with(bytes_of(name), BYTES(SEGMENT_PREFIX)))
        return false;
    *start = strtoull(name + strlen(SEGMENT_PREFIX), NULL, 16);
    return strcmp(name, file_name_of(FILE_KIND_SEGMENT, *start).text) == 0;
}
