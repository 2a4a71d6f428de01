/* From a request to its reply: finding the command and its transaction, running it as a statement,
 * and suspending it. For this folder. */
#pragma once

#include "service/call.h"
#include "service/service.h"
#include "session/session.h"
#include "txn/control/txn.h"

#define BUSY_TXN_ERROR "TXBUSY another command of the transaction is suspended; wait for its reply"
#define OUT_OF_MEMORY_ERROR "OOM command not allowed when used memory > 'maxmemory'."

/* A request in progress. A handler's call is part of one, except in EXEC, WITH and scripts. */
struct invocation {
    struct call call;
    struct registered_command *entry;
    /* What it is addressed to: by `named_id`, else the attached one. NULL if neither is there. */
    struct txn *txn;
    bool names_txn;
    uint64_t named_id;
    bool spares_txn; /* its error is not to fail the transaction */
    bool is_rejected;
    size_t mark; /* where its reply starts */
    uint64_t nanoseconds;
    /* The records that its reply may reveal, unless that is an error. At first, all. */
    uint64_t reveals;

    /* Set by dispatch_statement. */
    void (*work)(struct call *call);
    enum run_style style;
    /* If set, called when the command has its whole reply. */
    void (*after)(struct invocation *invocation);
};

static inline struct invocation *invocation_of(struct call *call) {
    return CONTAINER_OF(call, struct invocation, call);
}

static inline bool command_is_statement(const struct command *command) {
    return command->flags & (COMMAND_READS | COMMAND_WRITES | COMMAND_PUBLISHES);
}

static inline bool command_is_keyed(const struct command *command) {
    return (command->flags & COMMAND_KEYED) ||
           (command->keys[0].first != 0 && command_is_statement(command) &&
            !(command->flags & (COMMAND_OWN_LOCKS | COMMAND_LISTS_KEYS)));
}

/* PING, SELECT and the like cannot. */
static inline bool command_may_reveal(const struct command *command) {
    return !(command->flags & COMMAND_FAST) || command_is_statement(command) ||
           (command->flags & COMMAND_CONTROL);
}

static inline enum run_style command_run_style(const struct command *command) {
    if (command->flags & COMMAND_RUNS_SCRIPT)
        return RUN_BATCH;
    return command->flags & COMMAND_STORES ? RUN_DRAFTED : RUN_SINGLE;
}

void dispatch_request(struct session *session, size_t argc, const struct bytes *argv);

/* A call of `command` in the same statement as `outer`. */
struct call dispatch_inner_call(const struct call *outer, const struct command *command,
                                size_t argc, const struct bytes *argv);

/* Finds the command that the call's arguments name, or replies why there is none. */
struct registered_command *dispatch_find(struct call *call);

/* The id that `text` names; or 0, as for text that is no id, if it is not the user's to know of. */
uint64_t dispatch_txn_id(const struct call *call, struct bytes text);

/* Sets the invocation's transaction. */
void dispatch_address(struct invocation *invocation);

/* Fails the transactions that an error in reply to the invocation may belong to. */
void dispatch_fail_txns(struct invocation *invocation, struct bytes error);

bool dispatch_lacks_password(const struct call *call);

/* Each replies an error if it returns false. The first is for a request, and includes the next two.
 */
bool dispatch_allows(struct invocation *invocation);
bool dispatch_admit(struct call *call);
bool dispatch_check_memory(struct call *call, const struct txn *txn, unsigned flags);
/* The first wants a transaction that is open and has no command suspended. The second also wants
 * it neither prepared nor failed, and is content with none if none was named. */
bool dispatch_check_open(struct invocation *invocation);
bool dispatch_check_active(struct invocation *invocation);

/* Makes `txn` active again if only NOSCRIPT has failed it, and this request runs that script. */
void dispatch_revive(struct txn *txn, const struct call *call);

/* Runs `work` as a statement of the invocation's transaction, and again until it need not wait. The
 * handler then just returns. */
void dispatch_statement(struct invocation *invocation, void (*work)(struct call *call),
                        enum run_style style);

/* Within a statement: locks a data command's keys, and runs it. */
void dispatch_data_command(struct call *call);

/* Within a batch: runs a command that is no statement. */
void dispatch_other_command(struct call *call);

/* Whether what has stopped a step ends its whole batch: a wait, or, outside a transaction, a log
 * without room. Programs for Redis expect neither in the middle of a script or of EXEC. */
static inline bool dispatch_ends_batch(const struct statement *statement) {
    return statement->wait != WAIT_NONE ||
           (!txn_is_explicit(statement->txn) &&
            bytes_start_with(buffer_bytes(&statement->error), BYTES("MISCONF")));
}

/* The error that starts at `mark`, without its minus and line end; empty if there is none. */
struct bytes dispatch_error_at(const struct reply *reply, size_t mark);

/* Counts a command that has run, and tells the host. */
void dispatch_account(const struct call *call, struct registered_command *entry, struct bytes error,
                      uint64_t nanoseconds);

static inline uint64_t dispatch_clock(const struct service *service) {
    return service->host.nanoseconds ? service->host.nanoseconds() : 0;
}

/* For a run that is not to count. */
static inline void dispatch_take_back_reply(const struct invocation *invocation) {
    reply_rewind(invocation->call.reply, invocation->mark);
    invocation->call.session->script_trace.size = 0;
}

/* All that follows a command's reply. */
void dispatch_conclude(struct invocation *invocation);

struct statement *suspension_statement(const struct suspension *suspension);
void suspension_cancel(struct suspension *suspension);

/* Copies arguments into one block for memory_free. */
struct bytes *arguments_clone(size_t argc, const struct bytes *argv);
/* The same into `room`, which has arguments_size bytes. */
struct bytes *arguments_copy(void *room, size_t argc, const struct bytes *argv);
size_t arguments_size(size_t argc, const struct bytes *argv);

/* Leaves the attached transaction, if there is one, as it is. */
void session_detach(struct session *session);
