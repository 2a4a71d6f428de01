/* MEMORY. */
#include "base/purge.h"
#include "script/scripts.h"
#include "server/state/server_state.h"
#include "server/storage/persistence.h"

#include <stdio.h>

enum { MEGABYTE = 1 << 20, NOTABLE_SIZE = 32 * MEGABYTE };

/* Sizes are kept up as values change, so SAMPLES has no effect. */
static void run_usage(struct call *call) {
    for (size_t i = 3; i < call->argc; i += 2) {
        bool is_option = bytes_is(call->argv[i], "samples") && i + 1 < call->argc;
        int64_t samples = 0;
        if (is_option && !call_int(call, i + 1, &samples))
            return;
        if (!is_option || samples < 0) {
            call_syntax_error(call);
            return;
        }
    }
    const struct object *object = call_peek(call, call->argv[2]);
    if (object)
        reply_count(call->reply, keys_memory(object));
    else
        reply_null(call->reply);
}

/* A map whose size is not known beforehand. */
struct listing {
    struct reply *reply;
    size_t count;
};

static struct reply *add_field(struct listing *listing, const char *name) {
    reply_text(listing->reply, name);
    listing->count++;
    return listing->reply;
}

/* Returns the size. */
static size_t add_size(struct listing *listing, const char *name, size_t size) {
    reply_count(add_field(listing, name), size);
    return size;
}

static size_t excess(size_t size, size_t other) {
    return size > other ? size - other : 0;
}

static double ratio(size_t part, size_t whole) {
    return whole > 0 ? (double)part / (double)whole : 0;
}

/* Returns their overhead, and adds up their keys. */
static size_t add_databases(struct listing *listing, const struct engine *engine, size_t *keys) {
    size_t overhead = 0;
    for (int i = 0; i < engine->database_count; i++) {
        const struct database *database = engine->databases[i];
        size_t count = engine_database_summary(engine, i).keys;
        if (count == 0)
            continue;
        char name[sizeof "db.-2147483648"];
        (void)snprintf(name, sizeof name, "db.%d", i);
        struct listing tables = {add_field(listing, name)};
        reply_map(tables.reply, 2);
        overhead += add_size(&tables, "overhead.hashtable.main", table_memory(&database->objects));
        overhead +=
            add_size(&tables, "overhead.hashtable.expires",
                     btree_memory(&database->deadlines) + btree_memory(&database->field_deadlines));
        *keys += count;
    }
    return overhead;
}

static void run_stats(struct call *call) {
    const struct server *server = server_of(call);
    size_t used = memory_used();
    size_t resident = memory_resident();
    size_t peak = server->stats.peak_memory > used ? server->stats.peak_memory : used;
    size_t mark = reply_mark(call->reply);
    struct listing listing = {call->reply};
    add_size(&listing, "peak.allocated", peak);
    add_size(&listing, "total.allocated", used);
    size_t overhead = add_size(&listing, "startup.allocated", server->startup_memory);
    add_size(&listing, "replication.backlog", 0);
    add_size(&listing, "clients.slaves", 0);
    overhead += add_size(&listing, "clients.normal", server->clients.buffered);
    overhead += add_size(&listing, "aof.buffer", persistence_stats(server).queued_bytes);
    overhead += add_size(&listing, "lua.caches", scripts_summary(server->service).cache_size);
    size_t keys = 0;
    overhead += add_databases(&listing, server->engine, &keys);
    size_t gained = excess(used, server->startup_memory);
    add_size(&listing, "overhead.total", overhead);
    add_size(&listing, "keys.count", keys);
    add_size(&listing, "keys.bytes-per-key", keys > 0 ? gained / keys : 0);
    size_t dataset = add_size(&listing, "dataset.bytes", excess(used, overhead));
    reply_double(add_field(&listing, "dataset.percentage"), 100 * ratio(dataset, gained));
    reply_double(add_field(&listing, "peak.percentage"), 100 * ratio(used, peak));
    reply_double(add_field(&listing, "fragmentation"), ratio(resident, used));
    reply_integer(add_field(&listing, "fragmentation.bytes"), (int64_t)resident - (int64_t)used);
    reply_map_at(call->reply, mark, listing.count);
}

static void diagnose(const struct server *server, struct buffer *text) {
    size_t used = memory_used();
    size_t unused = excess(memory_resident(), used);
    size_t limit = (size_t)server->config.engine.maxmemory;
    size_t buffered = server->clients.buffered;
    size_t peak = server->stats.peak_memory;
    if (limit > 0 && used > limit - limit / 10)
        buffer_printf(
            text, "Memory is at %.0f%% of maxmemory. At the limit %s.\n", 100 * ratio(used, limit),
            server->config.engine.eviction == EVICT_NOTHING ? "writes that add data are refused"
                                                            : "keys are evicted");
    if (excess(peak, used) > NOTABLE_SIZE && peak - used > used / 2)
        buffer_printf(text,
                      "The peak was %zu MB, and %zu MB are in use now. Leave room for the peak.\n",
                      peak / MEGABYTE, used / MEGABYTE);
    if (unused > NOTABLE_SIZE && unused > used / 2)
        buffer_printf(text,
                      "The process holds %zu MB beyond what is in use. MEMORY PURGE gives back "
                      "what it can.\n",
                      unused / MEGABYTE);
    if (buffered > NOTABLE_SIZE)
        buffer_printf(text,
                      "Clients' buffers take %zu MB. CLIENT LIST shows whose; maxmemory-clients is "
                      "their limit.\n",
                      buffered / MEGABYTE);
}

static void run_doctor(struct call *call) {
    struct buffer text = {0};
    diagnose(server_of(call), &text);
    if (text.size == 0)
        buffer_printf(&text, "No memory problem was found.\n");
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void run_purge(struct call *call) {
    purge_now();
    reply_ok(call->reply);
}

static const struct command memory_subcommands[] = {
    {"memory|usage", run_usage, -3, COMMAND_READS, .keys = {KEY_AT(2, TO_PEEK)},
     .syntax = "key [SAMPLES count]", .summary = "Estimates the bytes that a key occupies."},
    {"memory|stats", run_stats, 2, .syntax = "",
     .summary = "Divides the memory in use into data and overheads."},
    {"memory|doctor", run_doctor, 2, .syntax = "",
     .summary = "Looks for memory problems, and says what may help."},
    {"memory|purge", run_purge, 2, .syntax = "",
     .summary = "Gives freed memory back to the system at once."},
    {0},
};

const struct command memory_commands[] = {
    {"memory", NULL, -2, .syntax = "", .summary = "Shows what memory is used for.",
     .subcommands = memory_subcommands},
    {0},
};
