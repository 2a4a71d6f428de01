/* Redis's serialisation, which DUMP payloads and RDB files share.
 *
 *   payload  type, value, version (2 bytes), checksum of all before it (8 bytes)
 *   file     "REDIS", version (4 digits), items, RDB_END, from version 5 a checksum or 0
 *            Valkey from version 80 has "VALKEY" and 3 digits
 *   item     an opcode and its operands; or type, key (a string), value
 *   length   00xxxxxx | 01xxxxxx and 1 byte | 0x80 and 4 bytes | 0x81 and 8 bytes, high byte first
 *   string   a length and that many bytes; or 11xxxxxx, where x is an rdb_string_form
 *
 * Other numbers have their low byte first. A new version only adds types and opcodes, so data of
 * any version can be read as far as it uses known ones. Redis and Valkey give different meanings
 * to the codes from 22 to 243. */
#pragma once

#include "base/bytes.h"

#include <isa-l/crc64.h>
#include <stdint.h>

enum {
    RDB_FIRST_VALKEY_VERSION = 80, /* those from 12 up to it are Redis's */
    RDB_HIGHEST_VERSION = 999,
    RDB_WRITTEN_VERSION = 9, /* so that Redis 5.0 and later take our payloads */
    RDB_VERSION_SIZE = 2,
    RDB_CHECKSUM_SIZE = 8,
};

enum rdb_length_form {
    RDB_LENGTH_14_BITS = 0x40,
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
};

enum rdb_string_form {
    RDB_INT_8_BITS = 0xc0,
    RDB_INT_16_BITS,
    RDB_INT_32_BITS,
    RDB_LZF, /* the compressed length, the full length, the compressed bytes */
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_ZSET_TEXT_SCORES = 3,
    RDB_HASH = 4,
    RDB_ZSET = 5,
    RDB_MODULE_FIRST = 6,
    RDB_MODULE = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_ZSET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_ZIPLISTS = 14,
    RDB_STREAM_FIRST = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_ZSET_LISTPACK = 17,
    RDB_LIST_NODES = 18,
    RDB_STREAM_SECOND = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM = 21,
    RDB_EXPIRING_HASH_FIRST = 22, /* see rdb/expiring_hash.h; Valkey has only this one */
    RDB_EXPIRING_HASH_LISTPACK_FIRST = 23,
    RDB_EXPIRING_HASH = 24,
    RDB_EXPIRING_HASH_LISTPACK = 25,
    RDB_FIRST_TEMPLATE_HASH = 29, /* Redis's */
    RDB_LAST_TEMPLATE_HASH = 32,
};

enum rdb_opcode {
    RDB_LOWEST_OPCODE = 128, /* opcodes are given out downwards, and types upwards */
    RDB_NO_EVICTION = 241,   /* Redis's */
    RDB_HASH_TEMPLATE = 242, /* Redis's */
    RDB_KEY_METADATA = 243,  /* Redis's */
    RDB_SLOT_IMPORT = 243,   /* Valkey's */
    RDB_SLOT_SIZES = 244,
    RDB_FUNCTIONS = 245,
    RDB_FUNCTIONS_FIRST = 246,
    RDB_MODULE_DATA = 247,
    RDB_IDLE = 248,
    RDB_FREQUENCY = 249,
    RDB_AUXILIARY = 250,
    RDB_TABLE_SIZES = 251,
    RDB_DEADLINE_MILLISECONDS = 252,
    RDB_DEADLINE_SECONDS = 253,
    RDB_DATABASE = 254,
    RDB_END = 255,
};

/* CRC-64/Jones, of `data` after what gave `checksum`. ISA-L inverts what goes in and comes out;
 * Redis does not. */
static inline uint64_t rdb_checksum_more(uint64_t checksum, struct bytes data) {
    return ~crc64_jones_refl(~checksum, (const unsigned char *)data.data, data.size);
}

static inline uint64_t rdb_checksum(struct bytes data) {
    return rdb_checksum_more(0, data);
}
