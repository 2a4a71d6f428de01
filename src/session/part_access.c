#include "session/part_access.h"

#include "session/manners.h"
#include "txn/entries/parts.h"
#include "txn/state/committed.h"

#define NOT_FOR_PARTS_ERROR "ERR '%s' cannot be used on '%.*s', which is a PARTITIONED space"

static bool is(const struct call *call, const char *name) {
    return strcmp(call->command->name, name) == 0;
}

static bool is_among(const struct call *call, const char *const *names) {
    while (*names && !is(call, *names))
        names++;
    return *names != NULL;
}

/* They would change or copy one part alone. */
static bool is_forbidden(const struct call *call, enum key_use use) {
    static const char *const names[] = {"rename",   "renamenx",  "copy", "expire",  "pexpire",
                                        "expireat", "pexpireat", "dump", "migrate", NULL};
    return use == TO_REPLACE || is(call, "set") || is_among(call, names);
}

static bool sets_up(const struct call *call) {
    static const char *const names[] = {
        "del", "unlink", "txspace.define", "txspace.index", "txspace.pause", "txspace.resume",
        NULL};
    return is_among(call, names);
}

static bool is_space_command(const struct call *call) {
    return strncmp(call->command->name, "txspace.", strlen("txspace.")) == 0;
}

bool part_access_defines_part(const struct call *call) {
    return call->command->defines_part && call->command->defines_part(call->argc, call->argv);
}

/* Whether it comes from a router that takes its keys for ordinary ones. */
static bool is_unaware(const struct call *call) {
    return call->session->is_routed && !call->caller &&
           (!manner_of(call) || manner_has(call, MANNER_ON_KEYS));
}

static bool check_whole(const struct call *call, enum key_use use, struct bytes key) {
    struct statement *statement = call->statement;
    if (is_forbidden(call, use))
        return statement_fail(statement, NOT_FOR_PARTS_ERROR, call->command->name,
                              BYTES_SHOWN(key));
    if (call->caller)
        return statement_fail(statement,
                              "CROSSSLOT the script was undone, as it may use the PARTITIONED "
                              "space '%.*s' only by an ID of its own slot",
                              BYTES_SHOWN(key));
    if (is_unaware(call) && (is_space_command(call) || sets_up(call)))
        return manners_correct(call, REFUSED_AS_PARTITIONED, key);
    if (!call->session->is_routed && sets_up(call))
        return statement_fail(statement, "ERR space '%.*s' is in all partitions; ask a router",
                              BYTES_SHOWN(key));
    if (!is(call, "txspace.write") || partition_has_slots(statement->engine->partition))
        return true;
    /* The last slots have left while it waited. */
    return call->session->is_routed
               ? statement_turn_away(statement)
               : statement_fail(statement, "ERR this partition has no slots; ask a router");
}

static enum part_ruling allow_if(bool is_allowed) {
    return is_allowed ? PART_ALLOWED : PART_REFUSED;
}

static enum part_ruling judge_part(const struct call *call, size_t position, enum key_use use,
                                   struct bytes *name) {
    const struct command *command = call->command;
    /* A script's slot is that of its other keys, or of the first entry that it uses. */
    if (command->flags & COMMAND_RUNS_SCRIPT)
        return allow_if(!is_unaware(call) || manners_correct(call, REFUSED_AS_PARTITIONED, *name));
    size_t at = position == 1 && command->find_id ? command->find_id(call->argc, call->argv) : 0;
    if (at == 0)
        return allow_if(check_whole(call, use, *name));
    if (is_unaware(call) && !parts_owns(call->statement->engine->partition, call->argv[at]))
        return allow_if(manners_correct(call, REFUSED_AS_PARTITIONED, *name));
    *name = call->argv[at];
    return PART_BY_SLOT;
}

enum part_ruling part_access_judge(const struct call *call, size_t position, enum key_use use,
                                   struct bytes *name) {
    const struct statement *statement = call->statement;
    bool is_routed = call->session->is_routed && !call->caller;
    if (position != 1 && call->command->defines_part)
        return part_access_defines_part(call) ? PART_ALLOWED : PART_BY_SLOT;
    if (position == 1 && manner_has(call, MANNER_ANYWHERE))
        return PART_ALLOWED;
    if (parts_is_partitioned(statement->txn, 0, *name) || part_access_defines_part(call))
        return judge_part(call, position, use, name);
    /* A router whose map is right sends a key to another partition only if it takes it for one. */
    if (is_routed &&
        (manner_has(call, MANNER_ON_PART) || !parts_owns(statement->engine->partition, *name)))
        return PART_MISSING;
    return PART_BY_SLOT;
}

static bool is_committed_part(const struct call *call, struct bytes key) {
    return space_settings(committed_space(call->service->engine, 0, key), NULL)->is_partitioned;
}

static bool screen_key(void *context, size_t position, enum key_use use) {
    (void)use;
    struct call *call = context;
    struct bytes key = call->argv[position];
    if (!is_committed_part(call, key))
        return !manner_has(call, MANNER_ON_PART) || manners_correct(call, REFUSED_AS_ORDINARY, key);
    if (is(call, "txspace.notify")) {
        reply_error(call->reply, NOT_FOR_PARTS_ERROR, call->command->name, BYTES_SHOWN(key));
        return false;
    }
    return !is_unaware(call) || manners_correct(call, REFUSED_AS_PARTITIONED, key);
}

bool part_access_screen(struct call *call) {
    static const char *const names[] = {"txspace.info", "txspace.notify", NULL};
    for (size_t i = 2; is(call, "txspace.part|mark") && i < call->argc; i++) {
        if (!screen_key(call, i, TO_PEEK))
            return false;
    }
    return call->command->keys[0].first == 0 || !is_among(call, names) ||
           command_each_key(call->command, call->argc, call->argv, screen_key, call);
}
