#include "session/ownership.h"

#include "session/manners.h"
#include "session/part_access.h"
#include "txn/isolation/barriers.h"
#include "txn/isolation/seals.h"

static bool refuse_other_slot(struct statement *statement, const char *subject, struct bytes key) {
    return statement_fail(statement, "CROSSSLOT %s '%.*s' is in another slot; give all one {tag}",
                          subject, BYTES_SHOWN(key));
}

/* A router has sent it here by a map that is no more. */
static bool is_outdated(const struct call *call) {
    return call->session->is_routed && statement_has_outlived_map(call->statement);
}

static bool check_all_slots(const struct call *call, enum gate_use use) {
    return is_outdated(call) ? statement_turn_away(call->statement)
                             : gate_admits(call->statement, use, 0);
}

static bool check_key(void *context, size_t position, enum key_use use) {
    const struct call *call = context;
    struct statement *statement = call->statement;
    struct partition *partition = statement->engine->partition;
    struct bytes key = call->argv[position];
    enum part_ruling ruling = part_access_judge(call, position, use, &key);
    if (ruling == PART_MISSING)
        return check_all_slots(call, USES_PART) && manners_correct(call, REFUSED_AS_ORDINARY, key);
    if (ruling != PART_BY_SLOT)
        return ruling == PART_ALLOWED && check_all_slots(call, USES_PART);
    bool is_entry = key.data != call->argv[position].data;
    unsigned slot = slot_of(key);
    size_t owner = partition->map->owners[slot];
    if (call->caller || (call->command->flags & COMMAND_RUNS_SCRIPT)) {
        unsigned *script_slot = &statement->batch.script_slot;
        if (*script_slot != 0 && *script_slot != slot + 1)
            return refuse_other_slot(statement, "the script was undone, as its key", key);
        *script_slot = slot + 1;
    }
    if (owner == partition->number)
        return gate_admits(statement, is_entry ? USES_ENTRY : USES_KEY, slot) &&
               (!(call->command->flags & COMMAND_WRITES) ||
                barrier_admits(barrier_of_slot(partition, slot), statement));
    if (is_outdated(call))
        return statement_turn_away(statement);
    /* It may be a PARTITIONED space that a new partition is about to get. */
    if (partition->tidying == TIDY_ARRIVALS && !gate_admits(statement, USES_PART, 0))
        return false;
    if (call->caller)
        return statement_fail(statement, "CROSSSLOT " SCRIPT_IS_ELSEWHERE "%u", slot);
    return statement_fail(statement, "ERR %s '%.*s' belongs to partition %s; ask a router",
                          is_entry ? "entry" : "key", BYTES_SHOWN(key),
                          partition->map->members[owner].name.data);
}

/* Whether all keys that SORT can make of the pattern are in the slot of `key`. */
static bool keeps_to_slot(struct bytes pattern, struct bytes key) {
    const char *star = pattern.size > 0 ? memchr(pattern.data, '*', pattern.size) : NULL;
    struct bytes tag = slot_tag(pattern);
    return !star || (tag.data + tag.size < star && slot_of(pattern) == slot_of(key));
}

static bool check_sort(const struct call *call) {
    for (size_t i = 2; i + 1 < call->argc; i++) {
        bool has_pattern = bytes_is(call->argv[i], "by") || bytes_is(call->argv[i], "get");
        if (has_pattern && !keeps_to_slot(call->argv[i + 1], call->argv[1]))
            return refuse_other_slot(call->statement, "the pattern", call->argv[i + 1]);
        i += has_pattern || bytes_is(call->argv[i], "store");
    }
    return true;
}

static bool check_definition(const struct call *call) {
    if (part_access_defines_part(call))
        return true;
    for (size_t i = 2; i + 1 < call->argc; i++) {
        if (bytes_is(call->argv[i], "deadletter"))
            return slot_of(call->argv[i + 1]) == slot_of(call->argv[1]) ||
                   refuse_other_slot(call->statement, "the DEADLETTER space", call->argv[i + 1]);
        i += bytes_is(call->argv[i], "groupby");
    }
    return true;
}

static bool leaves_database_0(const struct call *call) {
    struct bytes name = call->argv[0];
    for (size_t i = 3; bytes_is(name, "copy") && i + 1 < call->argc; i++) {
        if (bytes_is(call->argv[i], "db") && !bytes_is(call->argv[i + 1], "0"))
            return true;
    }
    return call->database != 0 || bytes_is(name, "move") || bytes_is(name, "swapdb");
}

/* For the keys that a command leads to without the command table knowing them. */
static bool check_hidden_keys(const struct call *call) {
    struct bytes name = call->argv[0];
    if (bytes_is(name, "sort") || bytes_is(name, "sort_ro"))
        return check_sort(call);
    bool flushes = bytes_is(name, "flushall") || bytes_is(name, "flushdb");
    if (flushes && !call->caller)
        return check_all_slots(call, USES_ALL_KEYS);
    if (flushes)
        return statement_fail(call->statement,
                              "CROSSSLOT the script was undone, as a flush is of all slots");
    if (call->caller && (call->command->flags & COMMAND_LISTS_KEYS))
        return statement_fail(call->statement,
                              "CROSSSLOT the script was undone, as '%s' is of all slots",
                              call->command->name);
    return !bytes_is(name, "txspace.define") || check_definition(call);
}

bool ownership_check(struct call *call) {
    struct statement *statement = call->statement;
    if (leaves_database_0(call))
        return statement_fail(statement, "ERR partitions have only database 0");
    if (!call->caller)
        statement->batch.script_slot = 0;
    statement->batch.has_strayed =
        !command_each_key(call->command, call->argc, call->argv, check_key, call) ||
        !check_hidden_keys(call);
    if (statement->batch.has_strayed)
        return false;
    return !(call->command->flags & COMMAND_LISTS_KEYS) ||
           (check_all_slots(call, USES_ALL_KEYS) && seals_await_all(statement));
}
