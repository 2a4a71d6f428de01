#include "base/number.h"
#include "commands/collections/sampling.h"
#include "commands/shared/arithmetic.h"
#include "store/hash.h"

#include <math.h>

/* Returns false after replying an error. */
static bool put_fields(struct call *call, size_t *added) {
    if (call->argc % 2 != 0) {
        call_arity_error(call);
        return false;
    }
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_HASH, &edit))
        return false;
    for (size_t i = 2; i < call->argc; i += 2)
        *added += hash_put(&edit, call->argv[i], call->argv[i + 1]);
    collection_notify(call, &edit, TYPE_HASH, "hset");
    return true;
}

static void run_hset(struct call *call) {
    size_t added = 0;
    if (put_fields(call, &added))
        reply_count(call->reply, added);
}

static void run_hmset(struct call *call) {
    size_t added = 0;
    if (put_fields(call, &added))
        reply_ok(call->reply);
}

static void run_hsetnx(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_HASH, &edit))
        return;
    bool is_new = !hash_find(hash_view_of(&edit), call->argv[2], &(struct element){0});
    if (is_new) {
        hash_put(&edit, call->argv[2], call->argv[3]);
        collection_notify(call, &edit, TYPE_HASH, "hset");
    }
    reply_integer(call->reply, is_new);
}

static struct element field_or_zero(const struct edit *edit, struct bytes name) {
    struct element field;
    return hash_find(hash_view_of(edit), name, &field) ? field : (struct element){name, BYTES("0")};
}

static void run_hincrby(struct call *call) {
    int64_t increment = 0;
    struct edit edit;
    if (!call_int(call, 3, &increment) || !call_edit(call, call->argv[1], TYPE_HASH, &edit))
        return;
    int64_t value = 0;
    struct element old = field_or_zero(&edit, call->argv[2]);
    if (!number_parse_int(old.value, &value)) {
        reply_error(call->reply, "ERR hash value is not an integer");
        return;
    }
    if (!call_add_ints(call, value, increment, &value))
        return;
    char room[NUMBER_TEXT_SIZE];
    hash_put_element(&edit,
                     (struct element){call->argv[2], number_format_int(value, room), old.deadline});
    collection_notify(call, &edit, TYPE_HASH, "hincrby");
    reply_integer(call->reply, value);
}

static void add_float(struct call *call, struct edit *edit, long double increment) {
    struct element old = field_or_zero(edit, call->argv[2]);
    long double value = 0;
    struct buffer sum = {0};
    if (!number_parse_long_double(old.value, &value)) {
        reply_error(call->reply, "ERR hash value is not a float");
    } else if (call_add_floats(call, value, increment, &sum)) {
        hash_put_element(edit, (struct element){call->argv[2], buffer_bytes(&sum), old.deadline});
        collection_notify(call, edit, TYPE_HASH, "hincrbyfloat");
        reply_bulk(call->reply, buffer_bytes(&sum));
        buffer_free(&sum);
    }
}

static void run_hincrbyfloat(struct call *call) {
    long double increment = 0;
    struct edit edit;
    if (!number_parse_long_double(call->argv[3], &increment))
        reply_error(call->reply, "ERR value is not a valid float");
    else if (isinf(increment))
        reply_error(call->reply, "ERR value is NaN or Infinity");
    else if (call_edit(call, call->argv[1], TYPE_HASH, &edit))
        add_float(call, &edit, increment);
}

static void run_hdel(struct call *call) {
    collection_run_remove(call, TYPE_HASH, "hdel");
}

static void reply_value(struct reply *reply, struct hash_view hash, struct bytes field) {
    struct element element;
    if (hash_find(hash, field, &element))
        reply_bulk(reply, element.value);
    else
        reply_null(reply);
}

static void run_hget(struct call *call) {
    struct hash_view hash;
    if (call_read_hash(call, call->argv[1], &hash))
        reply_value(call->reply, hash, call->argv[2]);
}

static void run_hmget(struct call *call) {
    struct hash_view hash;
    if (!call_read_hash(call, call->argv[1], &hash))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_value(call->reply, hash, call->argv[i]);
}

static void run_hexists(struct call *call) {
    struct hash_view hash;
    if (call_read_hash(call, call->argv[1], &hash))
        reply_integer(call->reply, hash_find(hash, call->argv[2], &(struct element){0}));
}

static void run_hstrlen(struct call *call) {
    struct hash_view hash;
    struct element element;
    if (call_read_hash(call, call->argv[1], &hash))
        reply_count(call->reply, hash_find(hash, call->argv[2], &element) ? element.value.size : 0);
}

static void reply_all(struct call *call, bool with_fields, bool with_values) {
    struct hash_view hash;
    if (!call_read_hash(call, call->argv[1], &hash))
        return;
    (with_fields && with_values ? reply_map : reply_array)(call->reply, hash_count(hash));
    struct collection_cursor cursor = collection_seek(hash.object, 0);
    struct element element;
    while (!call->reply->overflowed && collection_next(&cursor, &element)) {
        if (field_has_lapsed(element, hash.horizon))
            continue;
        if (with_fields)
            reply_bulk(call->reply, element.name);
        if (with_values)
            reply_bulk(call->reply, element.value);
    }
}

static void run_hgetall(struct call *call) {
    reply_all(call, true, true);
}

static void run_hkeys(struct call *call) {
    reply_all(call, true, false);
}

static void run_hvals(struct call *call) {
    reply_all(call, false, true);
}

static void run_hlen(struct call *call) {
    struct hash_view hash;
    if (call_read_hash(call, call->argv[1], &hash))
        reply_count(call->reply, hash_count(hash));
}

static void run_hrandfield(struct call *call) {
    sample_run(call, TYPE_HASH, "withvalues");
}

static void run_hscan(struct call *call) {
    collection_run_scan(call, TYPE_HASH);
}

enum {
    ADDS = COMMAND_WRITES | COMMAND_GROWS | COMMAND_FAST,
    LOOKS_UP = COMMAND_READS | COMMAND_FAST,
};

/* clang-format off */
const struct command hash_commands[] = {
    {"hset", run_hset, -4, ADDS, {KEY_AT(1, TO_UPDATE)},
     "key field value [field value ...]", "Writes fields, and counts those that are new."},
    {"hmset", run_hmset, -4, ADDS, {KEY_AT(1, TO_UPDATE)},
     "key field value [field value ...]", "The older form of HSET, which replies OK."},
    {"hsetnx", run_hsetnx, 4, ADDS, {KEY_AT(1, TO_INSERT)},
     "key field value", "Writes a field unless it is there."},
    {"hincrby", run_hincrby, 4, ADDS, {KEY_AT(1, TO_READ_UPDATE)},
     "key field increment", "Adds an integer to a field; an absent one counts as 0."},
    {"hincrbyfloat", run_hincrbyfloat, 4, ADDS, {KEY_AT(1, TO_READ_UPDATE)},
     "key field increment", "Adds a decimal number to a field; an absent one counts as 0."},
    {"hdel", run_hdel, -3, COMMAND_WRITES | COMMAND_FAST, {KEY_AT(1, TO_DELETE)},
     "key field [field ...]", "Drops fields, and counts those that were there."},
    {"hget", run_hget, 3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key field", "Reads one field."},
    {"hmget", run_hmget, -3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key field [field ...]", "Reads several fields, with nil for each absent one."},
    {"hexists", run_hexists, 3, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key field", "Tells whether a hash has a field."},
    {"hstrlen", run_hstrlen, 3, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key field", "Counts the bytes in a field's value."},
    {"hlen", run_hlen, 2, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key", "Counts the fields of a hash."},
    {"hgetall", run_hgetall, 2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key", "Reads a whole hash."},
    {"hkeys", run_hkeys, 2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key", "Lists the fields of a hash, without their values."},
    {"hvals", run_hvals, 2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key", "Lists the values of a hash, without their fields."},
    {"hrandfield", run_hrandfield, -2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key [count [WITHVALUES]]", "Picks fields by chance; a negative count allows repeats."},
    {"hscan", run_hscan, -3, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     "Reads a hash a few fields at a time."},
    {0},
};
/* clang-format on */
