#include "cluster/storage/identity.h"

#include "base/crc32c.h"

#include <errno.h>

#define MAGIC BYTES("txspace-member\0")

static const char DRAFT_NAME[] = IDENTITY_NAME ".new";

enum { LONGEST_FILE = LARGEST_CONFIGURATION + 1024 };

static bool decode_earlier(struct identity *identity, struct decoder *decoder) {
    (void)decode_varint(decoder);
    identity->databases = decode_varint(decoder);
    if (!address_parse(&identity->address, decode_string(decoder)))
        return false;
    uint64_t pairs = decode_varint(decoder);
    for (uint64_t i = 0; pairs <= MAX_MEMBERS && i < 2 * pairs; i++)
        (void)decode_varint(decoder);
    return pairs <= MAX_MEMBERS;
}

static bool decode_present(struct identity *identity, struct decoder *decoder) {
    identity->databases = decode_varint(decoder);
    if (!address_parse(&identity->address, decode_string(decoder)))
        return false;
    identity->term = decode_varint(decoder);
    identity->voted_for = decode_varint(decoder);
    identity->has_lost_entries = decode_varint(decoder) != 0;
    return packed_configuration_set(&identity->charter, decode_string(decoder));
}

static bool decode(struct identity *identity, struct bytes text) {
    struct decoder decoder = {.rest = text};
    if (!bytes_equal(decode_raw(&decoder, MAGIC.size), MAGIC))
        return false;
    *identity = (struct identity){.version = decode_byte(&decoder)};
    if (identity->version == 0 || identity->version > FORMAT_VERSION)
        return false;
    identity->group = decode_varint(&decoder);
    identity->id = decode_varint(&decoder);
    if (!(identity->version < FIRST_VERSION_WITH_OWN_FILES ? decode_earlier(identity, &decoder)
                                                           : decode_present(identity, &decoder)))
        return false;
    uint32_t checksum = crc32c(0, (struct bytes){text.data, text.size - decoder.rest.size});
    return decode_varint(&decoder) == checksum && !decoder.failed && decoder.rest.size == 0;
}

static void encode(const struct identity *identity, struct buffer *text) {
    buffer_append(text, MAGIC);
    buffer_append_byte(text, FORMAT_VERSION);
    encode_varint(text, identity->group);
    encode_varint(text, identity->id);
    encode_varint(text, identity->databases);
    encode_string(text, bytes_of(identity->address.text));
    encode_varint(text, identity->term);
    encode_varint(text, identity->voted_for);
    encode_varint(text, identity->has_lost_entries);
    encode_string(text, packed_configuration_bytes(&identity->charter));
    encode_varint(text, crc32c(0, buffer_bytes(text)));
}

int identity_load(struct identity *identity, struct directory *directory) {
    int file = -1;
    int error = directory->open(directory, IDENTITY_NAME, FILE_READ, &file);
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

const char *identity_problem(int error) {
    return error == EBADMSG ? "it is damaged or of a later format" : strerror(error);
}

static int write_draft(const struct identity *identity, struct directory *directory) {
    (void)directory->remove(directory, DRAFT_NAME);
    int file = -1;
    int error = directory->open(directory, DRAFT_NAME, FILE_CREATE, &file);
    if (error)
        return error;
    struct buffer text = {0};
    encode(identity, &text);
    error = directory->write(directory, file, 0, buffer_bytes(&text), BYTES(""));
    buffer_free(&text);
    if (!error)
        error = directory->sync(directory, file);
    directory->close(directory, file);
    return error;
}

bool identity_save(const struct identity *identity, struct directory *directory,
                   struct fault *fault) {
    *fault = (struct fault){0};
    int error = write_draft(identity, directory);
    if (!error)
        error = directory->rename(directory, DRAFT_NAME, IDENTITY_NAME);
    if (fault_check(fault, error, "write", IDENTITY_NAME))
        return fault_require(fault, directory->sync_names(directory), "sync the name of",
                             IDENTITY_NAME);
    fault->is_fatal = !file_error_is_no_room(error);
    return false;
}
