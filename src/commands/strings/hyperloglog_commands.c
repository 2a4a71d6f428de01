#include "commands/shared/growth.h"
#include "commands/strings/hyperloglog.h"
#include "service/call.h"
#include "service/keyspace_events.h"
#include "service/service_state.h"
#include "store/string_value.h"

/* An absent key passes both checks. */
static bool check_header(struct call *call, const struct object *string) {
    if (!string || hll_has_header(string_get(string)))
        return true;
    reply_error(call->reply, "WRONGTYPE Key is not a valid HyperLogLog string value.");
    return false;
}

static bool check_registers(struct call *call, const struct object *string) {
    if (!string || hll_is_intact(string_get(string)))
        return true;
    reply_error(call->reply, "INVALIDOBJ Corrupted HLL object detected");
    return false;
}

static size_t most_sparse_bytes(const struct call *call) {
    return (size_t)call->service->options.hll_sparse_max_bytes;
}

static void run_pfadd(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_STRING, &edit) || !check_header(call, edit.object) ||
        !check_registers(call, edit.object))
        return;
    bool has_changed = !edit.object;
    if (!edit.object)
        hll_create(&edit);
    for (size_t i = 2; i < call->argc; i++)
        has_changed |= hll_add(&edit, call->argv[i], most_sparse_bytes(call));
    if (has_changed)
        call_notify(call, EVENT_STRING, "pfadd", edit.key);
    reply_integer(call->reply, has_changed);
}

/* The union of all the command's keys. */
struct hll_union {
    struct hll_registers registers;
    bool has_dense;
};

static bool gather_keys(struct call *call, struct hll_union *all) {
    if (!growth_check_repeats(call, 1, call->argc - 1))
        return false;
    for (size_t i = 1; i < call->argc; i++) {
        const struct object *string = NULL;
        if (!call_read(call, call->argv[i], TYPE_STRING, &string) || !check_header(call, string) ||
            !check_registers(call, string))
            return false;
        if (string) {
            hll_gather(string_get(string), &all->registers);
            all->has_dense |= hll_is_dense(string_get(string));
        }
    }
    return true;
}

/* Redis writes the count into the value. This only reads, so that it never waits for a lock. */
static void count_one(struct call *call) {
    const struct object *string = NULL;
    if (!call_read(call, call->argv[1], TYPE_STRING, &string) || !check_header(call, string))
        return;
    int64_t count = 0;
    if (string && !hll_cached_count(string_get(string), &count)) {
        if (!check_registers(call, string))
            return;
        struct hll_registers registers = {0};
        hll_gather(string_get(string), &registers);
        count = hll_estimate(&registers);
    }
    reply_integer(call->reply, count);
}

static void run_pfcount(struct call *call) {
    if (call->argc == 2) {
        count_one(call);
        return;
    }
    struct hll_union all = {0};
    if (gather_keys(call, &all))
        reply_integer(call->reply, hll_estimate(&all.registers));
}

static void run_pfmerge(struct call *call) {
    struct hll_union all = {0};
    struct edit edit;
    if (!gather_keys(call, &all) || !call_edit(call, call->argv[1], TYPE_STRING, &edit))
        return;
    if (!edit.object)
        hll_create(&edit);
    hll_assign(&edit, &all.registers, all.has_dense, most_sparse_bytes(call));
    call_notify(call, EVENT_STRING, "pfadd", edit.key);
    reply_ok(call->reply);
}

enum { ADDS = COMMAND_WRITES | COMMAND_GROWS };

const struct command hyperloglog_commands[] = {
    {"pfadd", run_pfadd, -2, ADDS | COMMAND_FAST, .keys = {KEY_AT(1, TO_INSERT)},
     .syntax = "key [element [element ...]]", .summary = "Counts elements into a HyperLogLog."},
    {"pfcount", run_pfcount, -2, COMMAND_READS, .keys = {{1, -1, 1, TO_ESTIMATE}},
     .syntax = "key [key ...]",
     .summary = "Estimates how many different elements the HyperLogLogs have seen."},
    {"pfmerge", run_pfmerge, -2, ADDS | COMMAND_STORES,
     .keys = {KEY_AT(1, TO_READ_INSERT), {2, -1, 1, TO_READ}},
     .syntax = "destination [source [source ...]]",
     .summary = "Counts into a HyperLogLog all that others have seen."},
    {0},
};
