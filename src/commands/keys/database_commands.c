/* Whole databases. */
#include "base/number.h"
#include "commands/shared/flush_mode.h"
#include "commands/shared/scan_options.h"
#include "service/service.h"
#include "service/session_state.h"
#include "txn/entries/parts.h"
#include "txn/keys/flush.h"

/* How many steps SCAN may take for each key that it is asked to look at. */
enum { SCAN_STEPS_PER_KEY = 10 };

/* A PARTITIONED space is in every partition. A router hears of it from the owner of its name. */
static bool is_left_to_another(const struct call *call, struct bytes key) {
    return call->session->is_routed && !parts_owns(call->service->engine->partition, key);
}

struct key_listing {
    const struct call *call;
    struct scan_options options;
    size_t seen;
    size_t listed;
};

static void list_key(void *context, const struct object *object) {
    struct key_listing *listing = context;
    const struct scan_options *options = &listing->options;
    listing->seen++;
    if ((!options->has_type || bytes_is(options->type, object_type_name(object->type))) &&
        scan_matches(options, object_key(object)) &&
        !is_left_to_another(listing->call, object_key(object))) {
        reply_bulk(listing->call->reply, object_key(object));
        listing->listed++;
    }
}

static void run_keys(struct call *call) {
    struct key_listing listing = {call};
    scan_set_pattern(&listing.options, call->argv[1]);
    size_t mark = reply_mark(call->reply);
    uint64_t cursor = 0;
    do
        cursor = keys_scan(call->statement, call->database, cursor, list_key, &listing);
    while (cursor != 0 && !call->reply->overflowed);
    reply_array_at(call->reply, mark, listing.listed);
    buffer_free(&listing.options.room);
}

static void run_scan(struct call *call) {
    struct key_listing listing = {call};
    uint64_t cursor = 0;
    if (!scan_parse_cursor(call, 1, &cursor) ||
        !scan_parse_options(call, 2, SCAN_KEYS, &listing.options))
        return;
    size_t mark = reply_mark(call->reply);
    size_t count = listing.options.count;
    size_t steps = 0;
    do
        cursor = keys_scan(call->statement, call->database, cursor, list_key, &listing);
    while (cursor != 0 && listing.seen < count && ++steps / SCAN_STEPS_PER_KEY < count);
    scan_finish_reply(call->reply, mark, listing.listed, cursor);
    buffer_free(&listing.options.room);
}

static void run_dbsize(struct call *call) {
    size_t count = keys_count(call->statement, call->database);
    if (call->session->is_routed) {
        CHAIN_EACH (space, &call->service->engine->databases[0]->spaces, struct space, in_database)
            count -=
                is_left_to_another(call, space->key) && keys_find(call->statement, 0, space->key);
    }
    reply_count(call->reply, count);
}

static void run_randomkey(struct call *call) {
    const struct object *object = keys_random(call->statement, call->database, call->random);
    if (object)
        reply_bulk(call->reply, object_key(object));
    else
        reply_null(call->reply);
}

static void flush(struct call *call, int database) {
    if (!flush_mode_ends(call, 1))
        call_syntax_error(call);
    else if (flush_database(call->statement, database))
        reply_ok(call->reply);
}

static void run_flushdb(struct call *call) {
    flush(call, call->database);
}

static void run_flushall(struct call *call) {
    flush(call, ALL_DATABASES);
}

static bool parse_index(struct call *call, size_t position, const char *ordinal, int *index) {
    int64_t number = 0;
    if (!number_parse_int(call->argv[position], &number) || number < INT32_MIN ||
        number > INT32_MAX) {
        reply_error(call->reply, "ERR invalid %s DB index", ordinal);
        return false;
    }
    *index = (int)number;
    return true;
}

static void run_swapdb(struct call *call) {
    int first = 0;
    int second = 0;
    if (!parse_index(call, 1, "first", &first) || !parse_index(call, 2, "second", &second))
        return;
    int count = call->service->engine->database_count;
    if (first < 0 || first >= count || second < 0 || second >= count)
        reply_error(call->reply, "ERR DB index is out of range");
    else if (swap_databases(call->statement, first, second))
        reply_ok(call->reply);
}

static void run_wait(struct call *call) {
    int64_t replicas = 0;
    int64_t timeout = 0;
    if (!call_int(call, 1, &replicas))
        return;
    if (!number_parse_int(call->argv[2], &timeout))
        reply_error(call->reply, "ERR timeout is not an integer or out of range");
    else if (timeout < 0)
        reply_error(call->reply, "ERR timeout is negative");
    else
        reply_integer(call->reply, 0);
}

enum { LISTS = COMMAND_READS | COMMAND_LISTS_KEYS };

const struct command database_commands[] = {
    {"keys", run_keys, 2, LISTS | COMMAND_DANGEROUS, .syntax = "pattern",
     .summary = "Lists all keys that fit a pattern, in one go."},
    {"scan", run_scan, -2, LISTS, .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists keys a few at a time."},
    {"dbsize", run_dbsize, 1, LISTS | COMMAND_FAST, .syntax = "",
     .summary = "Counts the keys of the selected database."},
    {"randomkey", run_randomkey, 1, LISTS, .syntax = "", .summary = "Names a key by chance."},
    {"flushdb", run_flushdb, -1, COMMAND_WRITES | COMMAND_DANGEROUS, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties the selected database, aborting the transactions that use it."},
    {"flushall", run_flushall, -1, COMMAND_WRITES | COMMAND_DANGEROUS, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties every database, aborting the transactions that use one."},
    {"swapdb", run_swapdb, 3, COMMAND_WRITES | COMMAND_FAST | COMMAND_DANGEROUS,
     .syntax = "index1 index2",
     .summary = "Exchanges the keys of two databases, aborting the transactions that use them."},
    {"wait", run_wait, 3, COMMAND_BLOCKS, .syntax = "replicas milliseconds",
     .summary = "Replies 0 at once, as there are no replicas in Redis's sense.",
     .categories = CATEGORY_CONNECTION},
    {0},
};
