#include "cluster/identity.h"

#include "base/codec.h"
#include "base/crc32c.h"
#include "txn/record/version.h"

#include <errno.h>

#define MAGIC BYTES("txspace-member\0")

static const char NAME[] = "identity";
static const char DRAFT_NAME[] = "identity.new";

enum { LONGEST_FILE = 1024 };

static bool decode(struct identity *identity, struct bytes text) {
    struct decoder decoder = {.rest = text};
    if (!bytes_equal(decode_raw(&decoder, MAGIC.size), MAGIC))
        return false;
    identity->version = decode_byte(&decoder);
    if (identity->version == 0 || identity->version > FORMAT_VERSION)
        return false;
    identity->group = decode_varint(&decoder);
    identity->id = decode_varint(&decoder);
    identity->incarnation = decode_varint(&decoder);
    identity->databases = decode_varint(&decoder);
    if (!address_parse(&identity->address, decode_string(&decoder)))
        return false;
    identity->founder_count = decode_varint(&decoder);
    if (identity->founder_count > MAX_MEMBERS)
        return false;
    for (size_t i = 0; i < identity->founder_count; i++) {
        identity->founders[i].id = decode_varint(&decoder);
        identity->founders[i].incarnation = decode_varint(&decoder);
    }
    uint32_t checksum = crc32c(0, (struct bytes){text.data, text.size - decoder.rest.size});
    return decode_varint(&decoder) == checksum && !decoder.failed && decoder.rest.size == 0;
}

static void encode(const struct identity *identity, struct buffer *text) {
    buffer_append(text, MAGIC);
    buffer_append_byte(text, FORMAT_VERSION);
    encode_varint(text, identity->group);
    encode_varint(text, identity->id);
    encode_varint(text, identity->incarnation);
    encode_varint(text, identity->databases);
    encode_string(text, bytes_of(identity->address.text));
    encode_varint(text, identity->founder_count);
    for (size_t i = 0; i < identity->founder_count; i++) {
        encode_varint(text, identity->founders[i].id);
        encode_varint(text, identity->founders[i].incarnation);
    }
    encode_varint(text, crc32c(0, buffer_bytes(text)));
}

int identity_load(struct identity *identity, struct directory *directory) {
    int file = -1;
    int error = directory->open(directory, NAME, FILE_READ, &file);
    if (error)
        return error;
    char text[LONGEST_FILE];
    uint64_t size = 0;
    error = directory->size(directory, file, &size);
    if (!error)
        error = size > sizeof text ? EBADMSG : directory->read(directory, file, 0, text, size);
    directory->close(directory, file);
    if (!error && !decode(identity, (struct bytes){text, size}))
        error = EBADMSG;
    return error;
}

int identity_save(const struct identity *identity, struct directory *directory) {
    (void)directory->remove(directory, DRAFT_NAME);
    int file = -1;
    int error = directory->open(directory, DRAFT_NAME, FILE_CREATE, &file);
    if (error)
        return error;
    struct buffer text = {0};
    encode(identity, &text);
    error = directory->write(directory, file, 0, buffer_bytes(&text), (struct bytes){0});
    buffer_free(&text);
    if (!error)
        error = directory->sync(directory, file);
    directory->close(directory, file);
    if (!error)
        error = directory->rename(directory, DRAFT_NAME, NAME);
    return error ? error : directory->sync_names(directory);
}
