/* The running log: when records are durable, what it takes on disk, and a disk that fills up. */
#include "support/rig.h"
#include "txn/engine.h"
#include "unit.h"

enum { VALUE_SIZE = 500 };

static bool may_reply(const struct rig *rig, int session) {
    return rig->sessions[session].reveals <= rig->log->durable;
}

static const char *set_key(struct rig *rig, int key) {
    return rig_run(rig, 0, "SET key%d %0*d", key, VALUE_SIZE, key);
}

static void commits_share_one_write_and_one_sync(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    uint64_t writes = rig->disk->writes;
    uint64_t syncs = rig->disk->syncs;
    for (int i = 0; i < 10; i++)
        rig_run(rig, 0, "INCR n");
    assert_string_equal(rig_run(rig, 1, "GET n"), "10");
    rig->log->submit(rig->log);
    assert_false(may_reply(rig, 0));
    assert_false(may_reply(rig, 1));
    rig_turn(rig, 0);
    assert_true(may_reply(rig, 0) && may_reply(rig, 1));
    assert_int_equal(rig->disk->writes, writes + 1);
    assert_int_equal(rig->disk->syncs, syncs + 1);
    rig_free(rig);
}

static void an_idle_log_goes_to_sleep(void **state) {
    (void)state;
    for (enum sync_policy policy = SYNC_ALWAYS; policy <= SYNC_NEVER; policy++) {
        struct rig *rig = rig_started(policy);
        rig_run(rig, 0, "INCR n");
        rig_settle(rig);
        for (int wakes = 0; rig->log->idle_time(rig->log) >= 0; wakes++) {
            assert_true(wakes < 4);
            rig_turn(rig, rig->log->idle_time(rig->log));
            rig_settle(rig);
        }
        rig_reboot(rig);
        assert_string_equal(rig_run(rig, 0, "GET n"), policy == SYNC_NEVER ? "nil" : "1");
        rig_free(rig);
    }
}

static void everysec_replies_after_the_write_and_syncs_within_a_second(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_EVERY_SECOND);
    uint64_t syncs = rig_stats(rig).syncs.count;
    for (int i = 0; i < 30; i++) {
        rig_run(rig, 0, "INCR n");
        assert_false(may_reply(rig, 0));
        rig_turn(rig, 100);
        assert_true(may_reply(rig, 0));
    }
    rig_settle(rig);
    assert_int_equal(rig_stats(rig).syncs.count, syncs + 3);
    rig_run(rig, 0, "INCR n");
    rig->log->submit(rig->log);
    rig_kill(rig);
    assert_true(rig_start(rig));
    assert_string_equal(rig_run(rig, 0, "GET n"), "31");
    rig_free(rig);
}

static void a_change_of_policy_applies_to_what_is_waiting(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_NEVER);
    rig_run(rig, 0, "INCR n");
    rig_settle(rig);
    rig->log->set_sync_policy(rig->log, SYNC_ALWAYS);
    rig_settle(rig);
    rig_reboot(rig);
    assert_string_equal(rig_run(rig, 0, "GET n"), "1");
    rig_free(rig);
}

static void nothing_is_acknowledged_after_a_failed_sync(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig->disk->fails_syncs = true;
    rig_run(rig, 0, "INCR n");
    rig_settle(rig);
    assert_non_null(strstr(rig->log->failure, "cannot sync disk/txspace-"));
    rig->disk->fails_syncs = false;
    uint64_t syncs = rig->disk->syncs;
    rig_run(rig, 1, "INCR n");
    rig_turn(rig, 5000);
    rig_settle(rig);
    assert_false(may_reply(rig, 0) || may_reply(rig, 1));
    assert_false(rig_stop(rig));
    assert_int_equal(rig->disk->syncs, syncs);
    rig_free(rig);
}

static void the_queue_is_bounded_within_one_turn(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < 40; i++) {
        assert_string_equal(rig_run(rig, 0, "SET key %0*d", 100000, i), "OK");
        assert_true(rig_stats(rig).queued_bytes < 1024 * 1024);
    }
    rig_free(rig);
}

static void disk_use_stays_near_three_times_the_data(void **state) {
    (void)state;
    enum { KEYS = 1000, DATA = KEYS * VALUE_SIZE, FLOOR = RIG_FLOOR + 3 * 8 * RIG_SEGMENT };
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < 6 * KEYS; i++) {
        assert_string_equal(set_key(rig, i % KEYS), "OK");
        if (i % 2 == 0)
            rig_turn(rig, 1);
        assert_true(fake_disk_usage(rig->disk) < DATA * 34 / 10 + FLOOR);
    }
    assert_true(rig_stats(rig).checkpoints.completed < 20);
    rig_free(rig);
}

static void expect_refusal_and_reads(struct rig *rig) {
    assert_non_null(strstr(rig_run(rig, 0, "SET more %0*d", VALUE_SIZE, 0), "-MISCONF"));
    assert_string_equal(rig_run(rig, 1, "EXISTS key0 more"), "1");
}

static void a_full_disk_refuses_writes_until_there_is_room(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig->disk->limit = 30 * RIG_SEGMENT;
    int stored = 0;
    for (int refusals = 0; refusals < 10; rig_turn(rig, 100)) {
        assert_true(stored < 1000);
        if (strcmp(set_key(rig, stored), "OK") == 0)
            stored++;
        else
            refusals++;
    }
    expect_refusal_and_reads(rig);
    rig_settle(rig);
    assert_true(may_reply(rig, 1));
    assert_true(rig_stats(rig).is_full);

    rig_reboot(rig);
    assert_int_equal(engine_database_summary(rig->engine, 0).keys, stored);
    rig->disk->limit = UINT64_MAX;
    rig_turn(rig, 1000);
    assert_string_equal(set_key(rig, stored), "OK");
    rig_free(rig);
}

static void fill_disk(struct rig *rig) {
    rig_settle(rig);
    rig->disk->limit = fake_disk_usage(rig->disk);
    for (int i = 0; strcmp(rig_run(rig, 0, "SET filler %d", i), "OK") == 0; i++) {
        assert_true(i < 100000);
        rig_turn(rig, 0);
    }
}

static void expect_read(struct rig *rig, const char *command, const char *reply) {
    assert_string_equal(rig_run(rig, 1, "%s", command), reply);
    rig_settle(rig);
    assert_true(may_reply(rig, 1));
}

static void reads_go_on_while_data_expires_on_a_full_disk(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < 1000; i++) {
        rig_run(rig, 0, "SET key%020d v PX 1000", i);
        rig_run(rig, 0, "TXSPACE.WRITE jobs * LEASE 1000 FIELDS 1 n 1");
    }
    rig_run(rig, 0, "TXSPACE.WRITE jobs late DELAY 1000 FIELDS 1 n 1");
    fill_disk(rig);
    rig_turn(rig, 2000);
    rig_settle(rig);
    expect_read(rig, "GET key00000000000000000999", "nil");
    expect_read(rig, "TXSPACE.READ jobs", "late n 1");

    rig->disk->limit = UINT64_MAX;
    rig_turn(rig, 1000);
    rig_settle(rig);
    assert_int_equal(rig->engine->stats.expired_keys, 1000);
    assert_int_equal(rig->engine->stats.expired_entries, 1000);
    rig_free(rig);
}

static void transactions_that_only_read_go_on_on_a_full_disk(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    fill_disk(rig);
    for (int i = 0; i < 5000; i++) {
        rig_run(rig, 1, "TXSPACE.BEGIN");
        expect_read(rig, "TXSPACE.COMMIT", "OK");
    }
    rig_free(rig);
}

static void a_record_too_large_for_the_disk_takes_no_room(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    uint64_t usage = fake_disk_usage(rig->disk);
    rig->disk->limit = 100 * RIG_SEGMENT;
    assert_non_null(strstr(rig_run(rig, 0, "SET key %0*d", 200 * RIG_SEGMENT, 0), "-MISCONF"));
    assert_int_equal(fake_disk_usage(rig->disk), usage);
    assert_string_equal(rig_run(rig, 0, "INCR n"), "1");
    rig_free(rig);
}

/* As on file systems that copy on write, where room cannot be set aside. */
static void a_write_that_fails_is_held_until_it_can_be_done(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig->disk->fails_writes = true;
    set_key(rig, 0);
    rig_settle(rig);
    assert_false(may_reply(rig, 0));
    expect_refusal_and_reads(rig);
    rig->disk->fails_writes = false;
    rig_turn(rig, rig->log->idle_time(rig->log));
    rig_settle(rig);
    assert_true(may_reply(rig, 0));
    rig_reboot(rig);
    assert_string_equal(rig_run(rig, 0, "EXISTS key0"), "1");
    rig_free(rig);
}

static void a_failed_checkpoint_leaves_nothing_behind(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < 8; i++)
        set_key(rig, i);
    rig_settle(rig);
    uint64_t usage = fake_disk_usage(rig->disk);
    rig->disk->limit = usage + 3 * VALUE_SIZE;
    uint64_t number = rig->log->checkpoint(rig->log);
    rig_settle(rig);
    struct checkpoint_stats stats = rig_stats(rig).checkpoints;
    assert_true(stats.ended == number && stats.succeeded < number);
    assert_non_null(strstr(stats.problem, "No space left"));
    assert_int_equal(fake_disk_usage(rig->disk), usage);

    rig->disk->limit = UINT64_MAX;
    number = rig->log->checkpoint(rig->log);
    rig_settle(rig);
    assert_int_equal(rig_stats(rig).checkpoints.succeeded, number);
    assert_null(rig_stats(rig).checkpoints.problem);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commits_share_one_write_and_one_sync),
        cmocka_unit_test(an_idle_log_goes_to_sleep),
        cmocka_unit_test(everysec_replies_after_the_write_and_syncs_within_a_second),
        cmocka_unit_test(a_change_of_policy_applies_to_what_is_waiting),
        cmocka_unit_test(nothing_is_acknowledged_after_a_failed_sync),
        cmocka_unit_test(the_queue_is_bounded_within_one_turn),
        cmocka_unit_test(disk_use_stays_near_three_times_the_data),
        cmocka_unit_test(a_full_disk_refuses_writes_until_there_is_room),
        cmocka_unit_test(reads_go_on_while_data_expires_on_a_full_disk),
        cmocka_unit_test(transactions_that_only_read_go_on_on_a_full_disk),
        cmocka_unit_test(a_record_too_large_for_the_disk_takes_no_room),
        cmocka_unit_test(a_write_that_fails_is_held_until_it_can_be_done),
        cmocka_unit_test(a_failed_checkpoint_leaves_nothing_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
