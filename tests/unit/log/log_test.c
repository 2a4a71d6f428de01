/* The running log: when records are durable, and what it takes on disk. */
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"

enum { VALUE_SIZE = 500 };

static void commits_share_one_write_and_one_sync(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    uint64_t writes = rig->disk->writes;
    uint64_t syncs = rig->disk->syncs;
    for (int i = 0; i < 10; i++)
        rig_run(rig, 0, "INCR n");
    assert_string_equal(rig_run(rig, 1, "GET n"), "10");
    rig->log->submit(rig->log);
    assert_false(rig_may_reply(rig, 0));
    assert_false(rig_may_reply(rig, 1));
    rig_turn(rig, 0);
    assert_true(rig_may_reply(rig, 0) && rig_may_reply(rig, 1));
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
        assert_false(rig_may_reply(rig, 0));
        rig_turn(rig, 100);
        assert_true(rig_may_reply(rig, 0));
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
    assert_false(rig_may_reply(rig, 0) || rig_may_reply(rig, 1));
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
        assert_string_equal(rig_run(rig, 0, "SET key%d %0*d", i % KEYS, VALUE_SIZE, i), "OK");
        if (i % 2 == 0)
            rig_turn(rig, 1);
        assert_true(fake_disk_usage(rig->disk) < DATA * 34 / 10 + FLOOR);
    }
    assert_true(rig_stats(rig).checkpoints.completed < 20);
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
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
