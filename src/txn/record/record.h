/* The stored form of a commit. It can be added to, but never altered.
 *
 * A record is a run of operations, each one byte of code and then its operands, in the terms of
 * base/codec.h. Codes below 128 are changes to the target key (store/change.h). The rest:
 *
 *   128 KEY           database, key        makes that key the target
 *   129 DROP                               removes the target, if it is there
 *   130 RENAME        database, key        moves the target there
 *   131 CLOCK         8 bytes, low first   the time of the commit, which starts pending leases
 *   132 PUT           entry                see space/entry.h; makes the space if need be
 *   133 REMOVE        id
 *   134 DEFINE        settings             see space/settings.h; makes the space if need be
 *   135 ADD_INDEX     fields               see space/index.h; makes the space if need be
 *   136 DROP_INDEX    fields
 *   137 KEEP                               the space stays when empty, as it has had an index
 *   138 FLUSH         database
 *   139 SWAP          database, database
 *   140 STAMPS        number               no stamp above it has been given out
 *   141 PAGE          first id, follows a full page, bits          see txn/record/outcomes.h
 *   142 COMMITTED     transaction id
 *   143 PREPARED      transaction id, name, effects, record, number of exclusive locks, and for
 *                     each: database, key, 1 and an entry's id or else 0
 *   144 END_PREPARED  transaction id, 1 if it commits or else 0, time
 *   145 LIBRARY       name, code           stores a library of functions, in place of its namesake
 *   146 DROP_LIBRARY  name
 *   150 REFILL                             the space was written to when empty: its deadline goes
 *   152 FLOOR         number               see txn/state/versions.h; makes the space if need be
 *   153 ALL_FLOORS    database, number     the same for each of its spaces
 *   160 JITTER                             adds that to the settings of the DEFINE before it
 *   170 RATE          entries, ms          likewise; they follow it in the order of their codes
 *   171 GROUP_LIMIT   number               likewise
 *   172 FAIR                               likewise
 *   173 PAUSE                              makes the space if need be, and keeps it
 *   174 RESUME
 *   180 SOURCE        stage, host, port, history       see txn/record/origin.h
 *   181 COPIED        offset, database     how far the source's commands have been applied
 *   190 USER          transaction id, name whose it is, unless the default user's
 *   191 PAGE_USERS    first id, names, numbers                     the same for a page of ids
 *   200 PARTITION     number, map          the server is that member; see partition/map.h
 *   201 SPAN          transaction id, participants     it is prepared, or else has committed
 *   202 FORGET        transaction id       drops its span; see txn/state/partition.h
 *   203 SEAL          transaction id       a router is committing that prepared branch
 *   204 PARTITIONED                        adds that to the settings of the DEFINE before it
 *   210 STAGE         attempt, records     data of slots that may come; see txn/moving/staging.h
 *   211 TIDY          enum tidying         what is left to do after a switch
 *   212 ADMIT         key, ids             takes that key, or those entries, out of the staged data
 *
 * Maps, participants, hosts, histories, keys, ids of entries, names, code, bits, effects and the
 * inner record are strings; the rest are varints. Times are Unix milliseconds. At the end of a
 * record, and before FLUSH and SWAP, a space is removed if it has no entry, was never defined and
 * is not kept. */
#pragma once

#include "space/entry.h"
#include "space/settings.h"
#include "txn/record/footprint.h"

enum record_code {
    RECORD_KEY = 128,
    RECORD_DROP = 129,
    RECORD_RENAME = 130,
    RECORD_CLOCK = 131,
    RECORD_PUT = 132,
    RECORD_REMOVE = 133,
    RECORD_DEFINE = 134,
    RECORD_ADD_INDEX = 135,
    RECORD_DROP_INDEX = 136,
    RECORD_KEEP = 137,
    RECORD_FLUSH = 138,
    RECORD_SWAP = 139,
    RECORD_STAMPS = 140,
    RECORD_PAGE = 141,
    RECORD_COMMITTED = 142,
    RECORD_PREPARED = 143,
    RECORD_END_PREPARED = 144,
    RECORD_LIBRARY = 145,
    RECORD_DROP_LIBRARY = 146,
    RECORD_REFILL = 150,
    RECORD_FLOOR = 152,
    RECORD_ALL_FLOORS = 153,
    RECORD_JITTER = 160,
    RECORD_RATE = 170,
    RECORD_GROUP_LIMIT = 171,
    RECORD_FAIR = 172,
    RECORD_PAUSE = 173,
    RECORD_RESUME = 174,
    RECORD_SOURCE = 180,
    RECORD_COPIED = 181,
    RECORD_USER = 190,
    RECORD_PAGE_USERS = 191,
    RECORD_PARTITION = 200,
    RECORD_SPAN = 201,
    RECORD_FORGET = 202,
    RECORD_SEAL = 203,
    RECORD_PARTITIONED = 204,
    RECORD_STAGE = 210,
    RECORD_TIDY = 211,
    RECORD_ADMIT = 212,
};

enum { RECORD_CLOCK_SIZE = 8 };

/* A record in the making. A zeroed one is empty. */
struct record {
    struct buffer bytes;
    size_t target; /* where the operands of the latest KEY are, or 0 */
    size_t clock;  /* where the operand of CLOCK is, or 0 */
    struct footprint footprint;
};

/* Whether the operation changes nothing that a command on other keys than the target could show. */
static inline bool record_code_is_local(enum record_code code) {
    switch (code) {
    case RECORD_KEY:
    case RECORD_DROP:
    case RECORD_CLOCK:
    case RECORD_PUT:
    case RECORD_REMOVE:
    case RECORD_DEFINE:
    case RECORD_ADD_INDEX:
    case RECORD_DROP_INDEX:
    case RECORD_KEEP:
    case RECORD_PAGE:
    case RECORD_COMMITTED:
    case RECORD_FLOOR:
    case RECORD_JITTER:
    case RECORD_RATE:
    case RECORD_GROUP_LIMIT:
    case RECORD_FAIR:
    case RECORD_PARTITIONED:
    case RECORD_PAUSE:
    case RECORD_RESUME:
    case RECORD_USER:
    case RECORD_STAGE:
        return true;
    default:
        return false;
    }
}

/* Begins an operation, and returns the buffer for its operands. */
static inline struct buffer *record_add(struct record *record, enum record_code code) {
    if (!record_code_is_local(code))
        record->footprint.is_general = true;
    buffer_append_byte(&record->bytes, (int)code);
    return &record->bytes;
}

/* Adds KEY, unless that key is the target already. */
void record_aim(struct record *record, int database, struct bytes key);

/* The same for a PUT or REMOVE of one entry, and nothing else. */
void record_aim_at_entry(struct record *record, int database, struct bytes key, uint64_t id_hash);

/* PUT, or REMOVE if there is no `entry`. */
void record_entry(struct record *record, struct bytes id, const struct entry *entry);

/* DEFINE, and what adds to it. */
void record_settings(struct record *record, const struct space_settings *settings);

/* Adds a blank CLOCK, unless it has one. */
void record_add_clock(struct record *record);

/* Fills in CLOCK, if the record has needed one. */
void record_set_clock(struct record *record, int64_t now);

/* Takes back all but the first `size` bytes. */
void record_cut(struct record *record, size_t size);

/* Leaves it empty. One whose footprint was never wanted has only its `bytes` to free. */
void record_free(struct record *record);
