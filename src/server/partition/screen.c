#include "server/partition/screen.h"

#include "base/clock.h"
#include "server/group/group.h"
#include "server/partition/flushing.h"
#include "server/partition/registrations.h"
#include "server/partition/sharing.h"
#include "service/watches.h"
#include "session/manners.h"
#include "session/part_access.h"

const char *partition_objection(const struct config *config) {
    if (!*config->raft.address && (!config->appendonly || config->appendfsync != SYNC_ALWAYS))
        return "a partition must have 'appendonly yes' and 'appendfsync always', or be a group";
    return config_names_source(config) ? "a partition cannot follow a Redis" : NULL;
}

static bool is(const struct call *call, const char *name) {
    return strcmp(call->command->name, name) == 0;
}

/* A refused EXEC ends its watches, which the router then takes up again. */
void partition_turn_away(struct call *call) {
    watches_keep(call->session);
    channel_of(call)->is_admitted = false;
    reply_raw(call->reply, BYTES(REFUSED_FOR_NOW));
}

bool part_refuse_for_now(struct call *call) {
    partition_turn_away(call);
    return false;
}

static bool refuse(struct call *call, const char *error) {
    invocation_of(call)->spares_txn = true;
    reply_error(call->reply, "%s", error);
    return false;
}

static bool is_rollback_to(const struct call *call) {
    return is(call, "txspace.rollback") && protocol_has_option(call->argc, call->argv, "to");
}

static bool disturbs_visitor(const struct call *call) {
    if (is(call, "txspace.rollback"))
        return is_rollback_to(call);
    return command_is_statement(call->command) || call->command->find_txn || is(call, "exec");
}

/* Not if it is going to be refused anyway, or will abort the transaction. */
static bool needs_branches(struct call *call, const struct txn *txn) {
    if (txn->statement.is_suspended || call->session->multi)
        return false;
    if (is_rollback_to(call))
        return txn_is_working(txn);
    if (is(call, "txspace.release"))
        return txn->state == TXN_ACTIVE;
    if (call->argc != (invocation_of(call)->names_txn ? 3 : 1))
        return false;
    if (is(call, "txspace.prepare"))
        return txn->state == TXN_ACTIVE && (txn->is_detached || txn == call->session->attached);
    return is(call, "txspace.commit") && txn->state != TXN_FAILED;
}

static bool screen_txn(struct call *call, const struct txn *txn) {
    static const char foreign[] = "ERR the transaction spans partitions; ask a router";
    const struct channel *channel = channel_of(call);
    if (txn_is_branch(txn))
        return txn == call->session->attached || refuse(call, foreign);
    if (!txn->span || (channel && channel->visited == txn))
        return true;
    if (txn_is_visited(txn) && disturbs_visitor(call)) {
        if (channel && !txn->span->visitor_waits && !txn->statement.is_suspended)
            return part_refuse_for_now(call);
        return refuse(call, BUSY_TXN_ERROR);
    }
    if (!txn_has_participants(txn) || !needs_branches(call, txn))
        return true;
    if (!channel)
        return refuse(call, foreign);
    reply_raw(call->reply, BYTES(REFUSED_AS_SPANNING));
    return false;
}

/* A router's map may also be the newer one, until a janitor has brought it. */
bool part_is_fenced(const struct call *call) {
    const struct partition *partition = call->service->engine->partition;
    const struct channel *channel = channel_of(call);
    return !channel->is_admitted || !partition || channel->epoch != partition->map->epoch ||
           !partition_has_slots(partition);
}

/* A transaction goes on at its commit point whatever has become of the slots. */
static bool is_kept_out(const struct call *call) {
    const struct partition *partition = call->service->engine->partition;
    const struct channel *channel = channel_of(call);
    const struct conduct *conduct = call->session->conduct;
    if (!partition || !channel->is_admitted || (conduct && conduct->is_fenced))
        return true;
    if (is(call, "txspace.commit") || is(call, "txspace.prepare") || is(call, "txspace.rollback") ||
        is(call, "txspace.release"))
        return false;
    bool begins = is(call, "txspace.begin") || is(call, "txspace.part|implicit");
    return begins ? part_is_fenced(call) : channel->epoch != partition->map->epoch;
}

static bool goes_by_map(const struct call *call) {
    return is(call, "txspace.part|step") || is(call, "txspace.part|hold") ||
           is(call, "txspace.part|freeze") || is(call, "txspace.part|enter") ||
           is(call, "txspace.part|implicit") || is(call, "txspace.part|mark") ||
           is(call, "txspace.part|rewatch") || is(call, "txspace.part|idle");
}

static bool screen_without_slots(struct call *call) {
    const struct partition *partition = call->service->engine->partition;
    if (!command_is_statement(call->command) && !is(call, "txspace.begin"))
        return true;
    return refuse(call, map_has_lost(partition->map, partition->number)
                            ? "ERR this partition has been removed; ask a router"
                            : "ERR this partition has no slots; ask a router");
}

static bool screen_internal(struct call *call) {
    invocation_of(call)->spares_txn = true;
    if (is(call, "txspace.part|hello") || is(call, "txspace.part|link"))
        return true;
    if (!channel_of(call))
        return refuse(call, "ERR this command is internal, for routers");
    if (goes_by_map(call))
        return is_kept_out(call) ? part_refuse_for_now(call) : part_access_screen(call);
    return call->service->engine->partition || is(call, "txspace.part|join") ||
           is(call, "txspace.part|as") || refuse(call, "ERR this server is no partition");
}

bool partition_screen(void *context, struct call *call) {
    const struct server *server = context;
    struct partition *partition = server->engine->partition;
    struct channel *channel = channel_of(call);
    if (channel && !channel->uses_txn) {
        call->session->backdated_to = channel->late_since;
        channel->late_since = 0;
    }
    if (channel && (!server->engine->is_started || group_is_follower(server)))
        return part_refuse_for_now(call);
    if (channel && partition && flushing_holds_back(call))
        return part_refuse_for_now(call);
    if (call->command->flags & COMMAND_INTERNAL)
        return screen_internal(call);
    if (channel &&
        (is_kept_out(call) || sharing_lacks_script(call) || registrations_are_moving(call)))
        return part_refuse_for_now(call);
    if (!channel && !partition_has_slots(partition) && !screen_without_slots(call))
        return false;
    if (channel && !command_is_statement(call->command) && !part_access_screen(call))
        return false;
    if (is(call, "replicaof") || is(call, "slaveof"))
        return call_refuse(call, "a partition cannot follow a Redis");
    /* The engine's milliseconds are too coarse to tell the younger of two transactions. */
    int64_t now = is(call, "txspace.begin") ? clock_unix_microseconds() : 0;
    if (partition && partition->latest_birth < now)
        partition->latest_birth = now;
    const struct txn *txn = invocation_of(call)->txn;
    return !txn || screen_txn(call, txn);
}
