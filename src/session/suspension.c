/* Running a command as a statement, and keeping it while it waits. */
#include "session/dispatch.h"
#include "session/manners.h"
#include "txn/state/reveals.h"

struct suspension {
    struct invocation invocation; /* owns its arguments */
};

size_t arguments_size(size_t argc, const struct bytes *argv) {
    size_t size = argc * sizeof *argv;
    for (size_t i = 0; i < argc; i++)
        size += argv[i].size;
    return size;
}

struct bytes *arguments_clone(size_t argc, const struct bytes *argv) {
    return arguments_copy(memory_alloc(arguments_size(argc, argv)), argc, argv);
}

struct bytes *arguments_copy(void *room, size_t argc, const struct bytes *argv) {
    struct bytes *copy = room;
    char *text = (char *)&copy[argc];
    for (size_t i = 0; i < argc; i++) {
        copy[i] = (struct bytes){text, argv[i].size};
        text = bytes_put(text, argv[i]);
    }
    return copy;
}

/* The end of a wait for a lock tells that its holder has ended. */
static void note_reveals(struct invocation *invocation, uint64_t records_before) {
    const struct statement *statement = invocation->call.statement;
    const struct engine *engine = statement->engine;
    if (engine->records != records_before || statement->state != STATEMENT_RUNNING ||
        statement->has_waited_for_lock || !command_is_keyed(invocation->call.command))
        reveals_add_all(statement->txn);
    reveals_add(statement->txn, engine->recent.general);
    invocation->reveals = statement->txn->reveals;
}

/* Its leader has resigned while it waited. A router is to send it to the next one. */
static bool has_lost_leader(const struct statement *statement) {
    return statement->is_suspended && statement->state == STATEMENT_FAILED &&
           bytes_start_with(buffer_bytes(&statement->error), BYTES("READONLY "));
}

/* True if the statement has ended, and the reply is complete. */
static bool attempt(struct invocation *invocation) {
    struct call *call = &invocation->call;
    struct statement *statement = call->statement;
    bool is_rerun = statement->is_suspended;
    bool is_leaderless = has_lost_leader(statement);
    uint64_t records = statement->engine->records;
    if (statement_begin_run(statement, invocation->style) && (!is_rerun || dispatch_admit(call)))
        invocation->work(call);
    if (call->session->conduct)
        manners_review(invocation);
    bool is_refused = dispatch_error_at(call->reply, invocation->mark).size > 0;
    enum run_outcome outcome = statement_end_run(statement, is_refused);
    if (outcome != RUN_DONE)
        dispatch_take_back_reply(invocation);
    if (outcome == RUN_SUSPENDED)
        return false;
    if (reveals_are_possible(statement->engine))
        note_reveals(invocation, records);
    if (outcome == RUN_FAILED && (statement->wait == WAIT_MOVE || is_leaderless) &&
        call->session->is_routed)
        call->service->host.turn_away(call);
    else if (outcome == RUN_FAILED)
        reply_error(call->reply, "%s", statement->error.data);
    else if (outcome == RUN_TIMED_OUT && call->times_out_empty)
        reply_array(call->reply, 0);
    else if (outcome == RUN_TIMED_OUT)
        reply_null_array(call->reply);
    if (call->session->conduct)
        manners_conclude(invocation, outcome == RUN_DONE && !is_refused);
    statement_end(statement);
    call->statement = NULL;
    return true;
}

static void end_suspension(struct suspension *suspension) {
    struct session *session = suspension->invocation.call.session;
    session->suspension = NULL;
    session->service->suspended_sessions--;
}

static void free_suspension(struct suspension *suspension) {
    memory_free((void *)suspension->invocation.call.argv);
    memory_free(suspension);
}

static void resume(void *context) {
    struct suspension *suspension = context;
    struct invocation *invocation = &suspension->invocation;
    struct session *session = invocation->call.session;
    struct service *service = session->service;
    invocation->call.now = service->engine->now;
    invocation->mark = reply_mark(&session->reply);
    uint64_t began = dispatch_clock(service);
    service->acting = session;
    bool has_ended = attempt(invocation);
    service->acting = NULL;
    invocation->nanoseconds += dispatch_clock(service) - began;
    if (!has_ended)
        return;
    end_suspension(suspension);
    dispatch_conclude(invocation);
    free_suspension(suspension);
    if (service->host.on_output && session != service->running)
        service->host.on_output(service->host.context, session);
}

void dispatch_statement(struct invocation *invocation, void (*work)(struct call *call),
                        enum run_style style) {
    struct call *call = &invocation->call;
    struct session *session = call->session;
    invocation->work = work;
    invocation->style = style;
    call->statement = statement_begin(call->service->engine, invocation->txn, &session->defaults);
    call->statement->viewer = &session->user->viewer;
    call->statement->touches_keys = !session->leaves_usage_alone;
    if (session->backdated_to != 0)
        call->statement->arrived_at = session->backdated_to;
    if (session->conduct)
        manners_begin(invocation);
    if (attempt(invocation))
        return;
    struct suspension *suspension = memory_alloc(sizeof *suspension);
    suspension->invocation = *invocation;
    suspension->invocation.call.argv = arguments_clone(call->argc, call->argv);
    call->statement->resume = resume;
    call->statement->context = suspension;
    session->suspension = suspension;
    call->service->suspended_sessions++;
}

struct statement *suspension_statement(const struct suspension *suspension) {
    return suspension->invocation.call.statement;
}

void suspension_cancel(struct suspension *suspension) {
    statement_end(suspension_statement(suspension));
    if (suspension->invocation.txn)
        txn_release(suspension->invocation.txn);
    end_suspension(suspension);
    free_suspension(suspension);
}
