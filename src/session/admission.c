/* Whether a command may run at all: its user's rights, the server's state, and memory. */
#include "service/acl_check.h"
#include "session/dispatch.h"
#include "txn/background/eviction.h"

/* Else a user who was denied BEGIN would be stuck in the failed transaction that this leaves. */
static bool ends_refused_begin(const struct call *call) {
    const struct txn *txn = call->session->attached;
    return txn && !txn_is_explicit(txn) && call->argc == 1 &&
           (bytes_is(call->argv[0], "txspace.rollback") ||
            bytes_is(call->argv[0], "txspace.commit"));
}

static bool has_rights(struct call *call) {
    /* These are the router's own, which had the right to open the link. */
    if (call->session->is_routed && (call->command->flags & COMMAND_INTERNAL))
        return true;
    /* A command that waits in another user's transaction may outlast its user's @admin. */
    const struct txn *txn = call->statement ? call->statement->txn : NULL;
    if (txn && txn_is_explicit(txn) && !viewer_sees(&call->session->user->viewer, txn->user)) {
        reply_error(call->reply, "NOPERM the transaction is another user's");
        return false;
    }
    return ends_refused_begin(call) || acl_admit(call);
}

bool dispatch_admit(struct call *call) {
    if (!call->session->user->is_unrestricted && !has_rights(call))
        return false;
    const struct host *host = &call->service->host;
    return !host->admit || host->admit(host->context, call);
}

static bool make_room(struct service *service, const struct txn *txn) {
    struct engine *engine = service->engine;
    if (memory_used() <= (uint64_t)engine->options.maxmemory || !service->host.on_eviction)
        return eviction_admits(engine, txn);
    uint64_t evicted = engine->stats.evicted_keys;
    uint64_t began = dispatch_clock(service);
    bool has_room = eviction_admits(engine, txn);
    if (engine->stats.evicted_keys != evicted)
        service->host.on_eviction(service->host.context, dispatch_clock(service) - began);
    return has_room;
}

bool dispatch_check_memory(struct call *call, const struct txn *txn, unsigned flags) {
    struct engine *engine = call->service->engine;
    if (!(flags & (COMMAND_GROWS | COMMAND_RUNS_SCRIPT)))
        return true;
    call->session->lacks_memory = engine->options.maxmemory > 0 && !make_room(call->service, txn);
    if (!call->session->lacks_memory || !(flags & COMMAND_GROWS) ||
        (call->command->adds_nothing && call->command->adds_nothing(call)))
        return true;
    reply_error(call->reply, OUT_OF_MEMORY_ERROR);
    return false;
}

bool dispatch_lacks_password(const struct call *call) {
    return !call->session->is_authenticated && !acl_is_open(&call->service->acl);
}

/* No lease is running meanwhile, so nothing is lost with a RENEW. */
static void reply_busy(struct invocation *invocation) {
    const struct call *call = &invocation->call;
    invocation->spares_txn = strcmp(call->command->name, "txspace.renew") == 0;
    if (invocation->txn && !invocation->spares_txn)
        invocation->txn->is_excused = true;
    reply_error(call->reply, "%s", call->service->busy_error);
}

static bool passes_screen(struct call *call) {
    const struct service *service = call->service;
    bool is_needed = service->engine->partition || call->session->is_routed ||
                     (call->command->flags & COMMAND_INTERNAL);
    return !is_needed || !service->host.screen || service->host.screen(service->host.context, call);
}

bool dispatch_allows(struct invocation *invocation) {
    struct call *call = &invocation->call;
    const struct command *command = call->command;
    const struct session *session = call->session;
    if (call->argc > 1 && (command->flags & COMMAND_UNQUEUED) && bytes_is(call->argv[0], "exec"))
        reply_error(call->reply, "EXECABORT Transaction discarded because of: wrong number of "
                                 "arguments for 'exec' command");
    else if (!command_takes(command, call->argc) || !command->run)
        call_arity_error(call);
    else if (dispatch_lacks_password(call) && !(command->flags & COMMAND_NO_AUTH))
        reply_error(call->reply, "NOAUTH Authentication required.");
    else if (session->subscriber && session->reply.protocol == 2 &&
             !(command->flags & COMMAND_SUBSCRIBED))
        reply_error(call->reply,
                    "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT "
                    "/ RESET are allowed in this context",
                    command->name);
    else if (call->service->busy_error && !(command->flags & COMMAND_ALLOW_BUSY))
        reply_busy(invocation);
    else
        return passes_screen(call) && dispatch_admit(call) &&
               dispatch_check_memory(call, invocation->txn, command->flags);
    return false;
}
