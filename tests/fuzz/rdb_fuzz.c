/* The input as what RESTORE takes, and as the items of an RDB file. Neither needs a checksum. */
#include "fuzz.h"

#include "rdb/file.h"
#include "rdb/payload.h"
#include "store/collection.h"
#include "store/stream.h"

static void dump_and_restore(const struct object *value) {
    struct buffer payload = {0};
    payload_write(value, &payload);
    REQUIRE(payload_is_intact(buffer_bytes(&payload)));
    struct object *restored = payload_read(buffer_bytes(&payload));
    REQUIRE(restored && restored->type == value->type);
    if (value->type == TYPE_STREAM)
        REQUIRE(stream_of(restored)->length == stream_of(value)->length);
    else if (value->type != TYPE_STRING)
        REQUIRE(collection_count(value) > 0 &&
                collection_count(restored) == collection_count(value));
    object_free(restored);
    buffer_free(&payload);
}

static const char *take_key(void *context, const struct rdb_key *key) {
    (void)context;
    dump_and_restore(key->value);
    return NULL;
}

void fuzz(struct bytes input) {
    struct object *value = payload_read(input);
    if (value)
        dump_and_restore(value);
    object_free(value);

    struct buffer file = {0};
    struct buffer problem = {0};
    buffer_append(&file, BYTES("REDIS0011"));
    buffer_append(&file, input);
    buffer_append(&file, BYTES("\xff\0\0\0\0\0\0\0\0"));
    bool is_read =
        rdb_read_file(buffer_bytes(&file), &(struct rdb_visitor){NULL, take_key}, &problem);
    REQUIRE(is_read == (problem.size == 0));
    buffer_free(&file);
    buffer_free(&problem);
}
