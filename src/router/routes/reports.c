/* INFO and the metrics. What is about clients is the router's own, and what is about data is added
 * up over the partitions in reach. */
#include "router/routes/canvass.h"
#include "router/routes/local.h"
#include "router/routes/routines.h"
#include "server/state/info_text.h"

#include <inttypes.h>
#include <stdio.h>

static bool is_among(struct bytes word, const char *list) {
    for (struct bytes rest = bytes_of(list), each; bytes_next_word(&rest, &each);) {
        if (bytes_equal(word, each))
            return true;
    }
    return false;
}

bool route_claims_info(const struct router *router, const struct order *order) {
    static const char *const own[] = {"server",       "clients",    "replication", "cpu",
                                      "commandstats", "errorstats", "cluster"};
    size_t count = 0;
    for (size_t i = 1; i < order->argc; i++) {
        for (size_t j = 0; j < COUNT_OF(own); j++)
            count += bytes_is(order->argv[i], own[j]);
    }
    return router->map && (order->argc == 1 || count < order->argc - 1);
}

/* Takes what comes before the first `mark` off `rest`, and the mark too. */
static struct bytes take_until(struct bytes *rest, struct bytes mark) {
    struct bytes all = *rest;
    const char *end = all.size > 0 ? memmem(all.data, all.size, mark.data, mark.size) : NULL;
    if (!end) {
        rest->size = 0;
        return all;
    }
    size_t size = (size_t)(end - all.data);
    *rest = (struct bytes){end + mark.size, all.size - size - mark.size};
    return (struct bytes){all.data, size};
}

static struct bytes value_of(struct bytes text, struct bytes name) {
    struct buffer lead = {0};
    buffer_printf(&lead, "\n%.*s:", (int)name.size, name.data);
    take_until(&text, buffer_bytes(&lead));
    buffer_free(&lead);
    return take_until(&text, BYTES("\r"));
}

static bool is_about_data(struct bytes section, struct bytes name) {
    return is_among(section, "Memory Persistence Transactions") ||
           is_among(name, "expired_subkeys expired_keys evicted_keys evicted_scripts keyspace_hits "
                          "keyspace_misses");
}

static int64_t combine(struct bytes name, int64_t a, int64_t b) {
    if (is_among(name, "rdb_last_save_time aof_enabled"))
        return a < b ? a : b;
    if (is_among(name, "loading rdb_bgsave_in_progress rdb_last_bgsave_time_sec "
                       "aof_rewrite_in_progress aof_rewrite_scheduled log_longest_sync_usec "
                       "number_of_cached_scripts number_of_functions number_of_libraries "
                       "total_system_memory"))
        return a > b ? a : b;
    return a + b;
}

/* Of texts, the first that is not "ok" stands for all. False if no partition has the field. */
static bool write_merged(struct buffer *text, const struct answers *answers, struct bytes name,
                         bool is_size) {
    struct bytes word = {0};
    int64_t total = 0;
    size_t numbers = 0;
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        struct bytes value = value_of(answer->reply, name);
        int64_t number = 0;
        if (number_parse_int(value, &number))
            total = numbers++ > 0 ? combine(name, total, number) : number;
        else if (value.size > 0 && (word.size == 0 || bytes_is(word, "ok")))
            word = value;
    }
    char label[64];
    (void)snprintf(label, sizeof label, "%.*s", (int)name.size, name.data);
    if (numbers > 0 && is_size)
        info_size(text, label, (uint64_t)total);
    else if (numbers > 0)
        buffer_printf(text, "%s:%" PRId64 "\r\n", label, total);
    else if (word.size > 0)
        buffer_printf(text, "%s:%.*s\r\n", label, (int)word.size, word.data);
    return numbers > 0 || word.size > 0;
}

static uint64_t add_up_keyspace(const struct answers *answers, struct bytes lead) {
    uint64_t total = 0;
    for (struct answer *answer = answers->items; answer != answers->end; answer++) {
        struct bytes line = value_of(answer->reply, BYTES("db0"));
        uint64_t count = 0;
        take_until(&line, lead);
        total += number_parse_uint(take_until(&line, BYTES(",")), &count) ? count : 0;
    }
    return total;
}

static void write_partitions(const struct router *router, struct buffer *text) {
    size_t count = 0;
    buffer_printf(text, "%s# Partitions\r\n", text->size > 0 ? "\r\n" : "");
    for (size_t i = 0; i < router->map->member_count; i++) {
        const struct remote *remote = router_remote(router, i);
        if (remote && router->map->members[i].name.size > 0)
            buffer_printf(text, "partition%zu:name=%s,slots=%zu,reachable=%d\r\n", count++,
                          remote->name.data, router->map->members[i].slots,
                          remote_is_ready(remote));
    }
    info_number(text, "partitions", count);
    info_number(text, "partition_epoch", router->map->epoch);
}

static bool wants_partitions(const struct order *order) {
    static const char *const names[] = {"partitions", "default", "all", "everything"};
    for (size_t i = 1; i < order->argc; i++) {
        for (size_t j = 0; j < COUNT_OF(names); j++) {
            if (bytes_is(order->argv[i], names[j]))
                return true;
        }
    }
    return order->argc == 1;
}

static void merge(struct buffer *text, struct bytes own, const struct answers *answers,
                  int64_t keys) {
    struct bytes section = {0};
    while (own.size > 0) {
        struct bytes line = take_until(&own, BYTES("\r\n"));
        struct bytes name = take_until(&(struct bytes){line.data, line.size}, BYTES(":"));
        bool is_title = bytes_start_with(line, BYTES("# "));
        if (is_title)
            section = (struct bytes){line.data + 2, line.size - 2};
        bool is_size = own.size > name.size && bytes_start_with(own, name) &&
                       bytes_start_with((struct bytes){own.data + name.size, own.size - name.size},
                                        BYTES("_human:"));
        if (is_title || line.size == 0 || !is_about_data(section, name) ||
            !write_merged(text, answers, name, is_size))
            buffer_printf(text, "%.*s\r\n", (int)line.size, line.data);
        else if (is_size)
            take_until(&own, BYTES("\r\n"));
        if (is_title && bytes_is(section, "keyspace") && keys > 0)
            buffer_printf(text,
                          "db0:keys=%" PRId64 ",expires=%" PRIu64 ",avg_ttl=0,subexpiry=%" PRIu64
                          "\r\n",
                          keys, add_up_keyspace(answers, BYTES("expires=")),
                          add_up_keyspace(answers, BYTES("subexpiry=")));
    }
}

void route_info(struct errand *errand, const struct order *order) {
    size_t count = 0;
    struct bytes *replies = errand_ask_each(errand, NULL, &count, order->argc, order->argv);
    struct answers answers = canvass_room(errand, count);
    for (size_t i = 0; i < count; i++) {
        *answers.end++ = (struct answer){.reply = replies_text(replies[i])};
        if (replies_is(replies[i], REFUSAL_MARK))
            route_find_wire(errand->route, errand->router->by_number[i], SIDE_WIRE)->version = 0;
    }
    int64_t keys = 0;
    replies = errand_ask_each(errand, NULL, &count, PART_WORD("SIZE"));
    for (size_t i = 0; i < count; i++)
        keys += replies_integer(replies[i]);
    struct buffer text = {0};
    merge(&text, replies_text(errand_run_locally(errand, order)), &answers, keys);
    if (wants_partitions(order))
        write_partitions(errand->router, &text);
    reply_verbatim(order->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void write_series(const struct router *router, struct buffer *text, bool of_slots) {
    const char *name = of_slots ? "txspace_partition_slots" : "txspace_partition_reachable";
    buffer_printf(text, "# HELP %s %s\n# TYPE %s gauge\n", name,
                  of_slots ? "The slots that it owns." : "1 while the router hears from it.", name);
    for (size_t i = 0; router->map && i < router->map->member_count; i++) {
        const struct remote *remote = router_remote(router, i);
        if (remote && router->map->members[i].name.size > 0)
            buffer_printf(text, "%s{partition=\"%s\"} %zu\n", name, remote->name.data,
                          of_slots ? router->map->members[i].slots : remote_is_ready(remote));
    }
}

void reports_write_metrics(const struct server *server, struct buffer *text) {
    write_series(router_of(server), text, false);
    write_series(router_of(server), text, true);
}
