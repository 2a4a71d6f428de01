#include "session/part_access.h"

#include "txn/entries/parts.h"

static bool is(const struct call *call, const char *name) {
    return strcmp(call->command->name, name) == 0;
}

bool part_access_defines_part(const struct call *call) {
    return call->command->defines_part && call->command->defines_part(call->argc, call->argv);
}

bool part_access_applies(const struct call *call, struct bytes key) {
    return parts_is_partitioned(call->statement->txn, 0, key) || part_access_defines_part(call);
}

bool part_access_find_id(const struct call *call, size_t position, struct bytes *id) {
    const struct command *command = call->command;
    size_t at = position == 1 && command->find_id ? command->find_id(call->argc, call->argv) : 0;
    if (at != 0)
        *id = call->argv[at];
    return at != 0;
}

bool part_access_check_whole(const struct call *call, struct bytes key) {
    struct statement *statement = call->statement;
    if (call->caller)
        return statement_fail(statement,
                              "CROSSSLOT the script was undone, as it may use the PARTITIONED "
                              "space '%.*s' only by an ID of its own slot",
                              BYTES_SHOWN(key));
    if (is(call, "txspace.write") && !partition_has_slots(statement->engine->partition))
        return statement_fail(statement, "ERR this partition has no slots; ask a router");
    return true;
}
