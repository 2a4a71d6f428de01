/* A channel as the stand-in for a router's client. */
#include "server/partition/part_commands.h"
#include "service/manner.h"
#include "service/notifier.h"
#include "service/watches.h"

/* `line` is a name and rules. The user is on no list, so only the router can change it. */
static struct acl_user *make_user(struct service *service, struct bytes line) {
    struct words words = {0};
    for (struct bytes word; bytes_next_word(&line, &word);)
        words_add(&words, word);
    struct acl_setting setting = {service->registry};
    struct acl_user *user = words.count > 0 ? acl_user_new(words.items[0], setting) : NULL;
    struct acl_problem problem = {0};
    if (user && !acl_user_change(user, setting, words.items + 1, words.count - 1, &problem)) {
        bytes_free(problem.rule);
        acl_user_release(user);
        user = NULL;
    }
    words_free(&words);
    return user;
}

static struct acl_user *find_user(struct call *call, struct bytes line) {
    struct tunnel *tunnel = channel_of(call)->tunnel;
    if (tunnel->user && bytes_equal(tunnel->user_line, line))
        return tunnel->user;
    if (tunnel->user)
        acl_user_release(tunnel->user);
    bytes_free(tunnel->user_line);
    tunnel->user_line = bytes_clone(line);
    return tunnel->user = make_user(call->service, line);
}

void part_as(struct call *call) {
    struct session *session = call->session;
    struct channel *channel = channel_of(call);
    uint64_t level = part_number(call, 5);
    uint64_t lock = part_number(call, 6);
    struct acl_user *user = find_user(call, call->argv[8]);
    channel->is_admitted = user && level <= LEVEL_SERIALIZABLE && lock <= READ_LOCK_EXCLUSIVE;
    if (!channel->is_admitted) {
        call_refuse(call, "the partition does not understand the rules of the router's user");
        return;
    }
    if (session->conduct)
        session->conduct->is_fenced = false;
    channel->epoch = part_number(call, 2);
    channel->has_put_off_branch = false;
    session->reply.protocol = part_number(call, 3) == 3 ? 3 : 2;
    session->leaves_usage_alone = part_number(call, 4);
    session->defaults = (struct read_policy){(enum level)level, (enum read_lock)lock,
                                             call->argv[7].size > 0, (int64_t)part_number(call, 7)};
    acl_log_in(session, user);
    reply_ok(call->reply);
}

void part_revoke(struct call *call) {
    struct acl_user *user = make_user(call->service, call->argv[2]);
    if (user) {
        notifier_drop_forbidden_to(call->service->notifier, user);
        acl_user_release(user);
    }
    reply_ok(call->reply);
}

void part_watch(struct call *call) {
    for (size_t i = 2; i < call->argc; i++)
        watches_add(call->session, call->argv[i]);
    reply_integer(call->reply, 1);
}

void part_unwatch(struct call *call) {
    reply_integer(call->reply, !watches_are_broken(call->session));
    watches_leave(call->session);
}

void part_detach(struct call *call) {
    if (call->session->attached && !txn_is_working(call->session->attached))
        session_detach(call->session);
    reply_ok(call->reply);
}

void part_raise_stamps(struct engine *engine, uint64_t stamp) {
    if (stamp > engine->last_stamp && commit_point_of(stamp) == 0)
        engine_take_stamps(engine, stamp - engine->last_stamp);
}

void part_raise(struct call *call) {
    part_raise_stamps(call->service->engine, part_number(call, 2));
    reply_ok(call->reply);
}

void part_late(struct call *call) {
    channel_of(call)->late_since = call->service->engine->steady - (int64_t)part_number(call, 2);
    reply_ok(call->reply);
}

static struct call unwrap(const struct call *call) {
    struct call inner = dispatch_inner_call(call, NULL, call->argc - 2, call->argv + 2);
    inner.in_exec = true;
    return inner;
}

static void run_wrapped(struct call *call) {
    struct call inner = unwrap(call);
    dispatch_find(&inner);
    if (!dispatch_admit(&inner))
        return;
    dispatch_data_command(&inner);
    struct statement *statement = call->statement;
    if (statement->state == STATEMENT_RUNNING && statement->batch.needs_final_run) {
        dispatch_take_back_reply(invocation_of(call));
        statement_begin_final_run(statement);
        if (statement->state == STATEMENT_RUNNING)
            dispatch_data_command(&inner);
    }
    /* One server would have refused the whole EXEC for the memory that its other commands need. */
    struct bytes error = dispatch_error_at(call->reply, invocation_of(call)->mark);
    bool has_met_oom = call->session->lacks_memory && bytes_start_with(error, BYTES("OOM "));
    channel_of(call)->has_own_error =
        statement->state == STATEMENT_RUNNING && error.size > 0 && !has_met_oom;
}

void part_step(struct call *call) {
    struct invocation *invocation = invocation_of(call);
    struct call inner = unwrap(call);
    if (!dispatch_check_active(invocation) || !dispatch_find(&inner))
        return;
    if (!command_takes(inner.command, inner.argc) || !command_is_statement(inner.command))
        call_refuse(call, "'%s' cannot run in a MULTI that spans partitions", inner.command->name);
    else if (dispatch_check_memory(&inner, invocation->txn, inner.command->flags))
        dispatch_statement(invocation, run_wrapped, RUN_BATCH);
}

/* Upgradable, so that two who go on to write the keys take turns. */
static void hold_keys(struct call *call) {
    if (!statement_begin_command(call->statement, false, 0))
        return;
    call->statement->policy.lock = READ_LOCK_UPGRADABLE;
    for (size_t i = 2; i < call->argc; i++) {
        if (!keys_lock(call->statement, 0, call->argv[i], KEY_READ))
            return;
    }
    reply_integer(call->reply, !watches_are_broken(call->session));
}

void part_hold(struct call *call) {
    if (dispatch_check_active(invocation_of(call)))
        dispatch_statement(invocation_of(call), hold_keys, RUN_SINGLE);
}
