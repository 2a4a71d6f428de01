/* On a disk that has filled up, writes are refused, reads go on, and nothing is lost. */
#include "base/memory.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"

enum { VALUE_SIZE = 500 };

static const char *set_key(struct rig *rig, int key) {
    return rig_run(rig, 0, "SET key%d %0*d", key, VALUE_SIZE, key);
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
    assert_true(rig_may_reply(rig, 1));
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
    assert_true(rig_may_reply(rig, 1));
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

static void store_large_values(struct rig *rig) {
    enum { LARGE = 20 * RIG_SEGMENT };
    rig_run(rig, 0, "SET string %0*d", LARGE, 0);
    rig_run(rig, 0, "RPUSH list %0*d", LARGE, 0);
    rig_run(rig, 0, "SADD set %0*d other", LARGE, 0);
    rig_run(rig, 0, "ZADD zset 1 %0*d 2 other", LARGE, 0);
    rig_run(rig, 0, "TXSPACE.WRITE jobs large FIELDS 1 text %0*d", LARGE, 0);
    for (int i = 0; i < 400; i++) {
        rig_run(rig, 0, "TXSPACE.WRITE many %0100d FIELDS 1 n 1", i);
        rig_run(rig, 0, "SADD members %0100d", i);
    }
    for (int i = 0; i < 2000; i++)
        rig_run(rig, 0, "RPUSH mixed a b a b a b a b a b a b a b a b a b a b");
}

static void an_exec_with_a_final_run_is_refused_only_its_writes(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 1, "TXSPACE.BEGIN ONERROR CONTINUE");
    rig_run(rig, 1, "SET key 1");
    fill_disk(rig);
    rig_run(rig, 1, "MULTI");
    rig_run(rig, 1, "GET key");
    rig_run(rig, 1, "SET key %0*d", 200 * RIG_SEGMENT, 0);
    rig_run(rig, 1, "ECHO end");
    assert_true(bytes_start_with(bytes_of(rig_run(rig, 1, "EXEC")), BYTES("1 -MISCONF")));
    assert_string_equal(rig_run(rig, 1, "GET key"), "1");
    rig_free(rig);
}

static void a_short_command_with_a_long_record_does_not_hold_up_reads(void **state) {
    (void)state;
    static const char *const commands[] = {
        "COPY string copy",
        "COPY many copy",
        "BITOP NOT copy string",
        "LMOVE list copy LEFT LEFT",
        "BRPOPLPUSH list copy 0",
        "LREM mixed 0 a",
        "SORT list ALPHA STORE copy",
        "SUNIONSTORE copy set",
        "SPOP members 399",
        "ZUNIONSTORE copy 1 zset",
        "ZRANGESTORE copy zset 0 -1",
        "ZPOPMIN zset",
        "TXSPACE.WRITE jobs large PARTIAL FIELDS 1 n 1",
        "TXSPACE.CHANGE jobs SET n 1",
        "TXSPACE.CHANGE many COUNT ALL SET n 2",
        "TXSPACE.TAKE many COUNT ALL",
        "TXSPACE.ROLLBACK",
    };
    int failures = 0;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct rig *rig = rig_started(SYNC_ALWAYS);
        store_large_values(rig);
        for (int j = 0; j < 100; j++) {
            set_key(rig, 0);
            rig_settle(rig);
        }
        rig->disk->limit = 0;
        rig_turn(rig, 1000);
        if (strcmp(commands[i], "TXSPACE.ROLLBACK") == 0) {
            rig_run(rig, 0, "TXSPACE.BEGIN");
            assert_int_not_equal(*rig_run(rig, 0, "TXSPACE.TAKE jobs"), '-');
        }
        const char *reply = rig_run(rig, 0, "%s", commands[i]);
        assert_true(*reply != '-' || strstr(reply, "-MISCONF"));
        rig_settle(rig);
        if (!rig_may_reply(rig, 0))
            print_error("%s outgrew the log\n", commands[i]);
        failures += !rig_may_reply(rig, 0);
        rig_free(rig);
    }
    assert_int_equal(failures, 0);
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
    assert_false(rig_may_reply(rig, 0));
    expect_refusal_and_reads(rig);
    rig->disk->fails_writes = false;
    rig_turn(rig, rig->log->idle_time(rig->log));
    rig_settle(rig);
    assert_true(rig_may_reply(rig, 0));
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
        cmocka_unit_test(a_full_disk_refuses_writes_until_there_is_room),
        cmocka_unit_test(reads_go_on_while_data_expires_on_a_full_disk),
        cmocka_unit_test(transactions_that_only_read_go_on_on_a_full_disk),
        cmocka_unit_test(an_exec_with_a_final_run_is_refused_only_its_writes),
        cmocka_unit_test(a_short_command_with_a_long_record_does_not_hold_up_reads),
        cmocka_unit_test(a_record_too_large_for_the_disk_takes_no_room),
        cmocka_unit_test(a_write_that_fails_is_held_until_it_can_be_done),
        cmocka_unit_test(a_failed_checkpoint_leaves_nothing_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
