#include "cluster/stream.h"

#include "base/codec.h"
#include "base/crc32c.h"
#include "base/progress.h"
#include "cluster/pile.h"
#include "txn/record/version.h"

#include <endian.h>

enum {
    BEGINS_BATCH = 1,
    ENDS_BATCH = 2,
    ENTRY_HEADER_SIZE = 8,
    SLICE_SIZE = 32 * 1024,
};

static void put_number(char *target, uint32_t value) {
    value = htole32(value);
    memcpy(target, &value, sizeof value);
}

static uint32_t get_number(const char *source) {
    uint32_t value = 0;
    memcpy(&value, source, sizeof value);
    return le32toh(value);
}

static bool is_known_version(char version) {
    return version >= 1 && version <= FORMAT_VERSION;
}

struct raft_buffer piece_encode(struct piece piece) {
    size_t size = ENTRY_HEADER_SIZE + (piece.text.size + 7) / 8 * 8;
    char *entry = pile_alloc(size);
    memset(entry + size - 8, 0, 8);
    uint32_t flags = (piece.begins_batch ? BEGINS_BATCH : 0) | (piece.ends_batch ? ENDS_BATCH : 0);
    put_number(entry, FORMAT_VERSION | flags << 8);
    put_number(entry + 4, (uint32_t)piece.text.size);
    bytes_put(entry + ENTRY_HEADER_SIZE, piece.text);
    return (struct raft_buffer){entry, size};
}

bool piece_decode(struct piece *piece, const struct raft_buffer *entry) {
    const char *data = entry->base;
    if (entry->len < ENTRY_HEADER_SIZE || !is_known_version(data[0]))
        return false;
    *piece = (struct piece){
        .text = {data + ENTRY_HEADER_SIZE, get_number(data + 4)},
        .begins_batch = data[1] & BEGINS_BATCH,
        .ends_batch = data[1] & ENDS_BATCH,
    };
    return piece->text.size <= entry->len - ENTRY_HEADER_SIZE;
}

bool stream_replay(struct engine *engine, struct bytes stream) {
    struct decoder decoder = {.rest = stream};
    while (decoder.rest.size > 0) {
        struct bytes record = decode_string(&decoder);
        if (decoder.failed || !engine_replay(engine, record))
            return false;
        progress_note(record.size);
    }
    return true;
}

static void add(struct image *image, struct bytes text) {
    rope_append(&image->rope, text);
    image->checksum = crc32c(image->checksum, text);
}

void image_add_stream(struct image *image, struct bytes stream) {
    static const char version = FORMAT_VERSION;
    if (image->rope.size == 0)
        add(image, (struct bytes){&version, 1});
    add(image, stream);
}

bool image_add_slice(struct image *image, struct snapshot *snapshot) {
    struct buffer record = {0};
    bool has_more = snapshot_next(snapshot, SLICE_SIZE, &record);
    if (has_more) {
        char size[VARINT_MAX_SIZE];
        image_add_stream(image,
                         (struct bytes){size, (size_t)(varint_put(size, record.size) - size)});
        image_add_stream(image, buffer_bytes(&record));
    }
    buffer_free(&record);
    return has_more;
}

void image_seal(struct image *image) {
    image_add_stream(image, (struct bytes){0});
    char checksum[sizeof image->checksum];
    put_number(checksum, image->checksum);
    rope_append(&image->rope, (struct bytes){checksum, sizeof checksum});
}

bool image_open(const struct raft_buffer *snapshot, struct bytes *stream) {
    const char *data = snapshot->base;
    if (snapshot->len < 1 + sizeof(uint32_t) || !is_known_version(data[0]))
        return false;
    size_t size = snapshot->len - sizeof(uint32_t);
    *stream = (struct bytes){data + 1, size - 1};
    return crc32c(0, (struct bytes){data, size}) == get_number(data + size);
}
