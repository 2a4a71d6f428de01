/* Makes every file operation of a workload go wrong in turn, recovers, and compares with a model.
 *
 * The workload is a row of steps, each one commit that changes several keys and counts itself, so
 * the model gives the whole state from that count alone. */
#include "base/memory.h"
#include "support/rig.h"
#include "support/unit.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    STEPS = 36,
    LATER_STEPS = 4,
    KEYS = 3,
    QUEUE_LENGTH = 3,
    LARGE_VALUE = 2 * RIG_SEGMENT,
    ID_SIZE = 64,
    WORKER = 0, /* sessions */
    BYSTANDER = 1,
    READER = 2,
};

struct step {
    uint64_t reveals;
    char id[ID_SIZE]; /* of its transaction, or empty */
    int64_t token;
};

struct trial {
    struct rig *rig;
    struct random random;
    int done;         /* steps */
    int acknowledged; /* steps whose replies could have left */
    int safe;         /* steps that must survive even a power cut */
    int64_t token;    /* the greatest that was acknowledged */
    bool has_ghost;   /* a transaction that never commits is open */
    struct step steps[STEPS + 2 * LATER_STEPS + 1];
};

static int value_size(int step) {
    return step % 11 == 0 ? LARGE_VALUE : 1 + step * 37 % 300;
}

static bool succeeded(const char *reply) {
    if (reply[0] == '-' && !strstr(reply, "MISCONF") && !strstr(reply, "TXABORTED"))
        fail_msg("unexpected %s", reply);
    return reply[0] != '-';
}

static void change_keys(struct rig *rig, int number) {
    rig_run(rig, WORKER, "SET key%d %0*d", number % KEYS, value_size(number), number);
    rig_run(rig, WORKER, "RPUSH list %d", number);
    rig_run(rig, WORKER, "TXSPACE.WRITE jobs job%d FIELDS 1 step %d", number, number);
    if (number > QUEUE_LENGTH) {
        rig_run(rig, WORKER, "LPOP list");
        rig_run(rig, WORKER, "TXSPACE.TAKE jobs");
    }
    rig_run(rig, WORKER, "INCR steps");
}

/* Refusals are part of the trial: the step is then tried again. */
static bool run_step(struct rig *rig, int number, struct step *step) {
    *step = (struct step){0};
    (void)snprintf(step->id, sizeof step->id, "%s", rig_run(rig, WORKER, "TXSPACE.BEGIN"));
    step->token = strtoll(rig_run(rig, WORKER, "TXSPACE.LOCK guard EXCLUSIVE"), NULL, 10);
    change_keys(rig, number);
    bool is_committed =
        number % 5 != 0 ? succeeded(rig_run(rig, WORKER, "TXSPACE.COMMIT"))
                        : succeeded(rig_run(rig, WORKER, "TXSPACE.PREPARE")) &&
                              succeeded(rig_run(rig, WORKER, "TXSPACE.COMMIT TXN %s", step->id));
    step->reveals = rig->sessions[WORKER].reveals;
    return is_committed;
}

/* Keeps uncommitted changes about, to keys and entries that the steps have committed too. */
static void haunt(struct trial *trial) {
    struct rig *rig = trial->rig;
    trial->has_ghost = !trial->has_ghost;
    if (!trial->has_ghost) {
        rig_run(rig, BYSTANDER, "TXSPACE.ROLLBACK");
        return;
    }
    rig_run(rig, BYSTANDER, "TXSPACE.BEGIN");
    rig_run(rig, BYSTANDER, "SET ghost boo");
    rig_run(rig, BYSTANDER, "TXSPACE.WRITE jobs ghost FIELDS 1 step 0");
}

static void turn(struct trial *trial) {
    struct rig *rig = trial->rig;
    bool has_failed_sync = rig->disk->failed_syncs > 0 && rig->disk->mishap == MISHAP_ERROR;
    uint64_t durable = rig->log->durable;
    rig_turn(rig, (int64_t)random_below(&trial->random, 150));
    if (has_failed_sync) {
        assert_non_null(rig->log->failure);
        assert_int_equal(rig->log->durable, durable);
    }
    while (trial->acknowledged < trial->done &&
           trial->steps[trial->acknowledged + 1].reveals <= rig->log->durable)
        trial->token = trial->steps[++trial->acknowledged].token;
    if (rig->policy == SYNC_ALWAYS)
        trial->safe = trial->acknowledged;
}

static bool is_alive(const struct rig *rig) {
    return !rig->disk->has_crashed && !rig->log->failure;
}

/* Runs until step `last` is acknowledged, or the server is dead. */
static void run_workload(struct trial *trial, int last) {
    struct rig *rig = trial->rig;
    trial->has_ghost = false;
    for (int round = 0; trial->acknowledged < last && is_alive(rig); round++) {
        assert_true(round < 100 * STEPS);
        int number = trial->done + 1;
        if (number <= last && run_step(rig, number, &trial->steps[number])) {
            assert_true(trial->steps[number].token > trial->token);
            trial->done++;
        }
        if (round % 7 == 3)
            haunt(trial);
        if (round == 8)
            rig->log->checkpoint(rig->log);
        for (uint64_t turns = random_below(&trial->random, 4); turns > 0 && is_alive(rig); turns--)
            turn(trial);
    }
}

static void expect_reply(const char *reply, struct buffer *expected) {
    buffer_append_byte(expected, 0);
    assert_string_equal(reply, expected->data + (expected->data[0] == ' '));
    buffer_free(expected);
}

static void compare_with_model(struct rig *rig, int count) {
    struct buffer values = {0};
    for (int key = 0; key < KEYS; key++) {
        int step = count - (count + KEYS - key) % KEYS;
        if (step > 0)
            buffer_printf(&values, " %0*d", value_size(step), step);
        else
            buffer_printf(&values, " nil");
    }
    expect_reply(rig_run(rig, READER, "MGET key0 key1 key2"), &values);
    struct buffer list = {0};
    struct buffer jobs = {0};
    for (int step = count > QUEUE_LENGTH ? count - QUEUE_LENGTH + 1 : 1; step <= count; step++) {
        buffer_printf(&list, " %d", step);
        buffer_printf(&jobs, " job%d step %d", step, step);
    }
    expect_reply(rig_run(rig, READER, "LRANGE list 0 -1"), &list);
    expect_reply(rig_run(rig, READER, "TXSPACE.READ jobs COUNT ALL"), &jobs);
    assert_string_equal(rig_run(rig, READER, "EXISTS ghost"), "0");
}

static const char *status_of(struct rig *rig, const struct step *step) {
    return rig_run(rig, READER, "TXSPACE.STATUS %s", step->id);
}

/* At least `least` steps are there, each of them whole. */
static void verify(struct trial *trial, int least) {
    struct rig *rig = trial->rig;
    int count = (int)strtol(rig_run(rig, READER, "GET steps"), NULL, 10);
    assert_in_range(count, least, trial->done);
    compare_with_model(rig, count);
    for (int number = 1; number <= count; number++)
        assert_string_equal(status_of(rig, &trial->steps[number]), "committed");
    if (count < trial->done) {
        const struct step *next = &trial->steps[count + 1];
        assert_string_not_equal(status_of(rig, next), "committed");
        if (strcmp(status_of(rig, next), "prepared") == 0) {
            assert_string_equal(rig_run(rig, READER, "TXSPACE.COMMIT TXN %s", next->id), "OK");
            compare_with_model(rig, count + 1);
            trial->steps[count + 1].reveals = rig->sessions[READER].reveals;
            trial->done = count + 1;
        } else {
            trial->done = count;
        }
    }
    /* What a recovery shows is revealed to clients at once, so it has to last. */
    trial->acknowledged = trial->safe = count;
    trial->token = trial->steps[count].token;
}

static void go_down(struct trial *trial, bool loses_power, enum fate fate) {
    if (trial->rig->log)
        rig_kill(trial->rig);
    fake_disk_revive(trial->rig->disk);
    if (loses_power) {
        fake_disk_cut_power(trial->rig->disk, fate);
        trial->acknowledged = trial->safe;
    }
}

static void crash_soon(struct trial *trial) {
    struct fake_disk *disk = trial->rig->disk;
    disk->mishap = MISHAP_CRASH;
    disk->mishap_at = disk->operations + 1 + random_below(&trial->random, 12);
}

/* Starts, and goes on up to step `last` if it can. */
static void live(struct trial *trial, int last) {
    if (!rig_start(trial->rig)) {
        assert_true(trial->rig->disk->operations >= trial->rig->disk->mishap_at);
        assert_int_not_equal(trial->rig->disk->mishap_at, 0);
        return;
    }
    verify(trial, trial->acknowledged);
    run_workload(trial, last);
}

/* Returns whether the workload got as far as operation `point`. */
static bool run_trial(uint64_t seed, enum sync_policy policy, enum mishap mishap, uint64_t point) {
    struct trial trial = {.rig = rig_new(seed + point, policy), .random = {seed}};
    struct rig *rig = trial.rig;
    rig->disk->mishap = mishap;
    rig->disk->mishap_at = point;
    live(&trial, STEPS);
    if (rig->log && is_alive(rig)) {
        rig_settle(rig);
        assert_true(rig_stats(rig).checkpoints.completed > 0 || rig->disk->operations >= point);
        if (rig_stop(rig))
            trial.safe = trial.acknowledged;
    }
    bool was_reached = rig->disk->operations >= point;

    /* The second life ends early, often within its recovery; the third with the power. */
    trial.random.state += point;
    enum fate fate = (enum fate)random_below(&trial.random, FATE_ANY + 1);
    go_down(&trial, random_below(&trial.random, 3) > 0, fate);
    crash_soon(&trial);
    live(&trial, trial.done + LATER_STEPS / 2);
    go_down(&trial, random_below(&trial.random, 2) > 0, FATE_ANY);
    live(&trial, trial.done + LATER_STEPS);
    go_down(&trial, true, FATE_ANY);
    live(&trial, 0);
    rig_free(rig);
    return was_reached;
}

static void try_every_point(enum sync_policy policy, enum mishap mishap, uint64_t seeds) {
    uint64_t points = 0;
    for (uint64_t seed = 1; seed <= scaled(seeds); seed++) {
        for (uint64_t point = 1; run_trial(seed * 1000003, policy, mishap, point); point++)
            points++;
    }
    print_message("%llu points\n", (unsigned long long)points);
    assert_true(points >= 60 * seeds);
}

static void a_crash_loses_nothing_that_was_acknowledged(void **state) {
    (void)state;
    try_every_point(SYNC_ALWAYS, MISHAP_CRASH, 8);
}

static void weaker_policies_keep_whole_commits_in_order(void **state) {
    (void)state;
    try_every_point(SYNC_EVERY_SECOND, MISHAP_CRASH, 2);
    try_every_point(SYNC_NEVER, MISHAP_CRASH, 1);
}

static void an_io_error_loses_nothing_that_was_acknowledged(void **state) {
    (void)state;
    try_every_point(SYNC_ALWAYS, MISHAP_ERROR, 2);
}

static void a_moment_without_room_loses_nothing(void **state) {
    (void)state;
    try_every_point(SYNC_ALWAYS, MISHAP_FULL, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_crash_loses_nothing_that_was_acknowledged),
        cmocka_unit_test(weaker_policies_keep_whole_commits_in_order),
        cmocka_unit_test(an_io_error_loses_nothing_that_was_acknowledged),
        cmocka_unit_test(a_moment_without_room_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
