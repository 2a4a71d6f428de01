#include "episode.h"

#include "base/memory.h"
#include "interest.h"
#include "judge.h"
#include "trace.h"
#include "upkeep.h"

enum { FIRST_MOMENT = 1000000000, BALLAST = 1500, LONG_AFTER = 1100, FULL = MOST_ITEMS / 3 };

static void check_outcomes(struct episode *episode, bool has_restarted) {
    for (int i = 0; i < episode->outcome_count && i < MOST_OUTCOMES; i++) {
        struct ending *ending = &episode->outcomes[i];
        if (has_restarted && !ending->is_durable)
            ending->status = NULL;
        if (ending->status && i % 4 == episode->outcome_count % 4)
            REQUIRE(bytes_equal(clients_ask(episode, "TXSPACE.STATUS %s", ending->txn),
                                bytes_of(ending->status)),
                    "status: %s was %s", ending->txn, ending->status);
    }
}

static void restart(struct episode *episode, bool crashes, int downtime) {
    struct model *model = episode->model;
    trace_note(crashes ? "the server crashes" : "the server stops");
    for (int actor = 0; actor < CLIENTS; actor++) {
        struct client *client = &episode->clients[actor];
        client->scan = (struct operation){0};
        if (client->txn[0] && probe_fate(episode->machine.engine, client->txn) != IS_PREPARED)
            clients_note_outcome(episode, actor, "aborted", true);
    }
    machine_stop(&episode->machine, crashes);
    model_crash(model);
    model->now += downtime;
    model->tally.crashes++;
    machine_start(&episode->machine);
    /* The groups of a FAIR space line up in the order in which they are loaded. That depends on how
     * far a snapshot had got, which indexes have a say in. */
    if (probe_has_line(episode->machine.engine) && episode->settled_digest == 0)
        episode->settled_digest = episode->digest;
    machine_settle(&episode->machine);
    for (int actor = 0; actor < CLIENTS; actor++)
        clients_greet(episode, actor);
    check_outcomes(episode, true);
}

/* INDEX would wait for a lock on the whole key, or change what its holder has made of it. */
static bool may_index(const struct model *model, int key) {
    enum kind kind = model->committed[key].kind;
    for (int actor = 0; actor < ACTORS; actor++) {
        if (transaction_revision(&model->transactions[actor], key, NO_ID))
            return false;
    }
    return !upkeep_pending(model, key) &&
           (kind == SPACE || (kind == ABSENT && !model_is_in_use(model, key)));
}

/* It takes no lock, yet keeps the space from vanishing with its last entry. */
static void keep(struct model *model, int key) {
    model->committed[key].kind = SPACE;
    model->committed[key].is_indexed = true;
}

static void change_indexes(struct episode *episode) {
    static const char *const choices[] = {"g", "n", "m", "g n", "g m", "n m", "m g n"};
    struct model *model = episode->model;
    int key = workload_space(&episode->workload);
    const char *fields = choices[workload_below(&episode->workload, COUNT_OF(choices))];
    bool drops = workload_one_in(&episode->workload, 4) || !episode->keeps_indexes;
    if (!model->is_blind && !may_index(model, key))
        return;
    clients_ask(episode, "SELECT %d", key / NAMES);
    clients_ask(episode, "TXSPACE.INDEX %s ADD %s", key_text(key), fields);
    if (drops)
        clients_ask(episode, "TXSPACE.INDEX %s DROP %s", key_text(key), fields);
    keep(model, key);
}

/* The model goes first, as takers are served before the reply is looked at. */
static void toggle_pause(struct episode *episode) {
    struct model *model = episode->model;
    int key = workload_space(&episode->workload);
    bool pauses = !model->committed[key].is_paused;
    if (model->is_blind || !may_index(model, key) ||
        (pauses && workload_one_in(&episode->workload, 2)))
        return;
    clients_ask(episode, "SELECT %d", key / NAMES);
    keep(model, key);
    model->committed[key].is_paused = pauses;
    model->is_quiet = false;
    REQUIRE(bytes_equal(
                clients_ask(episode, "TXSPACE.%s %s", pauses ? "PAUSE" : "RESUME", key_text(key)),
                BYTES("1")),
            "reply: the space was %s", pauses ? "paused already" : "not paused");
}

/* Another connection uses the actor's transaction. */
static void interfere(struct episode *episode, int actor) {
    const char *txn = episode->clients[actor].txn;
    if (!txn[0] || probe_fate(episode->machine.engine, txn) > IS_FAILED)
        return;
    if (episode->model->busy & BIT(actor))
        REQUIRE(bytes_equal(clients_ask(episode, "TXSPACE.COMMIT TXN %s", txn), BYTES("-TXBUSY")),
                "reply: the transaction is not busy");
    if (workload_one_in(&episode->workload, 2))
        return;
    judge_rollback(episode->model, actor, BY_ROLLBACK);
    REQUIRE(bytes_equal(clients_ask(episode, "TXSPACE.ROLLBACK TXN %s", txn), BYTES("OK")),
            "reply: a rollback is refused");
}

/* A blocked command is not woken to be told of an error, nor a queued one because it could now
 * escalate or its key has expired. A run that closes a cycle or moves to another queue may be
 * served for that, in a later run. */
static void rerun(struct episode *episode, int actor) {
    const struct engine *engine = episode->machine.engine;
    struct session *session = &episode->machine.sessions[actor];
    const struct errand *errand = &episode->model->errands[actor];
    const struct operation *first = &errand->parts[0];
    int64_t deadline = probe_key_deadline(engine, first->key / NAMES, key_text(first->key));
    if (errand->stays_queued || (episode->model->escalates && probe_waits_for_lock(session)) ||
        (deadline != 0 && deadline <= episode->model->now))
        return;
    unsigned runs = episode->machine.runs[actor];
    REQUIRE(session_rerun(session) || session->reply.buffer.data[0] == '-' ||
                episode->machine.runs[actor] > runs + 1,
            "wake-up: %c could have run, and was left suspended", actor_letter(actor));
}

static void act(struct episode *episode, int actor) {
    struct client *client = &episode->clients[actor];
    enum fate fate = client->txn[0] ? probe_fate(episode->machine.engine, client->txn) : HAS_ENDED;
    workload_next(&episode->workload, episode->model, actor, client, fate,
                  &episode->model->errands[actor]);
    clients_send(episode, actor);
}

static void let_fate_act(struct episode *episode, int actor) {
    struct workload *workload = &episode->workload;
    episode->machine.is_full = episode->model->is_blind && workload_one_in(workload, 8);
    if (workload_tries(workload, USES_PAUSES, 2))
        toggle_pause(episode);
    else if (workload_tries(workload, USES_DISCONNECTS, 4))
        clients_disconnect(episode, actor);
    else if (workload_tries(workload, USES_DETACHED, 6))
        interfere(episode, actor);
    else if (workload_tries(workload, USES_CRASHES, 2))
        machine_work_on_snapshot(&episode->machine, 1 + (size_t)workload_below(workload, 200));
    else if (workload_tries(workload, USES_CRASHES, 8))
        restart(episode, !workload_one_in(workload, 4), workload_below(workload, 3));
    else if (workload_one_in(workload, workload->odds.new_index) &&
             !workload_uses(workload, USES_BALLAST))
        change_indexes(episode);
}

static int odds_of_time(const struct episode *episode) {
    const struct workload *workload = &episode->workload;
    return workload->is_dense && interest_in_time(episode->model) ? 4 : workload->odds.passing_time;
}

static void step(struct episode *episode) {
    struct workload *workload = &episode->workload;
    struct model *model = episode->model;
    int actor = workload_below(workload, workload->clients);
    bool is_stalled = model->busy == BIT(workload->clients) - 1;
    if (workload_one_in(workload, 10)) {
        let_fate_act(episode, actor);
    } else if (workload_one_in(workload, is_stalled ? 2 : odds_of_time(episode))) {
        machine_pass_time(&episode->machine, 1 + workload_below(workload, 3));
        if (!(model->busy & BIT(actor)) && workload_tries(workload, USES_LATE_TICKS, 2))
            act(episode, actor);
    } else if (!(model->busy & BIT(actor))) {
        act(episode, actor);
    } else if (workload_one_in(workload, is_stalled ? 2 : 20)) {
        clients_unblock(episode, actor);
    } else {
        if (!workload_one_in(workload, 2))
            return;
        rerun(episode, actor);
    }
    machine_settle(&episode->machine);
}

static void set_up(struct episode *episode) {
    struct workload *workload = &episode->workload;
    for (int actor = 0; actor < workload->clients; actor++)
        clients_greet(episode, actor);
    for (int key = SPACE_A; key <= SPACE_B; key++) {
        struct operation define = operation_of(DO_DEFINE, key);
        define.rules = workload_rules(workload, key);
        if (!rules_equal(&define.rules, &(struct rules){0}))
            clients_send_one(episode, AUDITOR, define);
    }
    episode->model->is_blind |= workload_uses(workload, USES_BALLAST);
    for (int i = 0; workload_uses(workload, USES_BALLAST) && i < BALLAST; i++)
        clients_ask(episode, "TXSPACE.WRITE s1 * FIELDS 3 g %d n %d m %d",
                    workload_below(workload, 40), workload_below(workload, 9),
                    workload_below(workload, 9));
}

static bool may_await_match(const struct errand *errand) {
    return errand->parts[0].blocks || errand->parts[0].verb == DO_UNMODELLED;
}

/* With the clock standing still, so that only a wake-up can end a wait for a lock. */
static void wind_down(struct episode *episode) {
    struct model *model = episode->model;
    for (int actor = 0; actor < CLIENTS; actor++) {
        if (!(model->busy & BIT(actor)) && episode->clients[actor].txn[0]) {
            clients_send_one(episode, actor, operation_of(DO_COMMIT, 0));
            actor = -1;
        } else if ((model->busy & BIT(actor)) && may_await_match(&model->errands[actor])) {
            rerun(episode, actor);
            machine_settle(&episode->machine);
            clients_unblock(episode, actor);
            actor = -1;
        }
    }
    REQUIRE(model->busy == 0, "wait: commands are suspended with no transaction left to end");
}

static void check_rest(struct episode *episode) {
    machine_pass_time(&episode->machine, LONG_AFTER);
    machine_settle(&episode->machine);
    if (!episode->model->is_blind)
        upkeep_check_done(episode->model, true);
    struct engine_summary left = engine_summary(episode->machine.engine);
    REQUIRE(left.open_txns + left.locks + left.shadows + left.waiters == 0,
            "at rest: %zu transactions, %zu locks, %zu shadows and %zu waiters are left",
            left.open_txns, left.locks, left.shadows, left.waiters);
    check_outcomes(episode, false);
    uint64_t digest = clients_audit(episode);
    restart(episode, true, 0);
    REQUIRE(clients_audit(episode) == digest, "recovery: the data differs from before the crash");
}

static bool is_full(const struct model *model) {
    bool is_full = model->id_count > MOST_IDS - MOST_ITEMS;
    for (int key = 0; key < KEYS; key++)
        is_full |= model->committed[key].count > FULL;
    return is_full;
}

uint64_t episode_run(struct model *model, struct plot plot, bool keeps_indexes) {
    size_t memory = memory_used();
    struct episode episode = {.model = model, .keeps_indexes = keeps_indexes};
    struct workload *workload = &episode.workload;
    struct machine *machine = &episode.machine;
    trace_begin(plot.seed, plot.steps, plot.is_dense);
    model_begin(model, FIRST_MOMENT);
    workload_choose(workload, plot.seed, plot.is_dense);
    model->escalates = workload_uses(workload, USES_ESCALATION);
    *machine = (struct machine){
        .model = model,
        .on_reply = clients_on_reply,
        .lock_timeout = workload_uses(workload, USES_TIMEOUTS) ? 15 : 1000000,
        .lock_escalation = model->escalates ? 1 + workload_below(workload, 3) : 0,
        .auto_index = keeps_indexes,
        .compares_states = plot.is_dense,
        .syncs_late = keeps_indexes && plot.seed % 4 == 1 && !workload_uses(workload, USES_BALLAST),
    };
    trace_note("lock-timeout %d, lock-escalation %d", (int)machine->lock_timeout,
               (int)machine->lock_escalation);
    machine_start(machine);
    if (workload_tries(workload, USES_UNMODELLED, 4)) {
        model->is_blind = true;
        machine->engine->options.max_txn_locks = 4;
    }
    set_up(&episode);
    for (int i = 0; i < plot.steps && !is_full(model); i++)
        step(&episode);
    machine->is_full = false;
    wind_down(&episode);
    check_rest(&episode);
    machine_stop(machine, false);
    machine_free(machine);
    buffer_free(&episode.line);
    model_end(model);
    REQUIRE(memory_used() == memory, "at rest: %zu bytes have leaked", memory_used() - memory);
    return episode.settled_digest != 0 ? episode.settled_digest : episode.digest;
}
