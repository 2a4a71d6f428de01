/* Delays and other deadlines where they meet open transactions and commands that wait. */
#include "store/database.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"

static void expect(struct rig *rig, int session, const char *command, const char *reply) {
    assert_string_equal(rig_run(rig, session, "%s", command), reply);
}

static void start_waiting(struct rig *rig, int session, const char *command) {
    rig_send(rig, session, bytes_of(command));
    assert_true(session_is_suspended(&rig->sessions[session]));
}

static bool waits(const struct rig *rig, int session) {
    return session_is_suspended(&rig->sessions[session]);
}

/* Session 0 has changed an entry whose delay has 100 ms to go. */
static struct rig *with_draft(const char *locking) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.DEFINE q LOCKING %s", locking);
    expect(rig, 0, "TXSPACE.WRITE q 1 DELAY 100 FIELDS 1 p old", "1");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    expect(rig, 0, "TXSPACE.CHANGE q ID 1 SET p new", "1");
    expect(rig, 0, "TXSPACE.COUNT q", "0");
    return rig;
}

static void a_delay_that_ends_under_a_draft_hides_the_entry_from_nobody(void **state) {
    (void)state;
    struct rig *rig = with_draft("PESSIMISTIC");
    rig_run(rig, 0, "TXSPACE.SAVEPOINT s");
    expect(rig, 0, "TXSPACE.CHANGE q ID 1 SET p newer", "1");
    start_waiting(rig, 2, "TXSPACE.READ q WHERE p = newer DIRTY_READ BLOCK 0");
    rig_turn(rig, 300);
    assert_false(waits(rig, 2));
    expect(rig, 0, "TXSPACE.COUNT q WHERE p = newer", "1");
    rig_run(rig, 0, "TXSPACE.ROLLBACK TO s");
    expect(rig, 0, "TXSPACE.COUNT q WHERE p = new", "1");
    expect(rig, 1, "TXSPACE.COUNT q WHERE p = old", "1");
    rig_run(rig, 1, "TXSPACE.BEGIN SERIALIZABLE");
    start_waiting(rig, 1, "TXSPACE.COUNT q WHERE p = new");
    expect(rig, 0, "TXSPACE.COMMIT", "OK");
    expect(rig, 1, "TXSPACE.COUNT q WHERE p = new", "1");
    rig_free(rig);
}

static void a_template_on_one_version_holds_up_the_delay_of_all(void **state) {
    (void)state;
    struct rig *rig = with_draft("PESSIMISTIC");
    rig_run(rig, 1, "TXSPACE.BEGIN SERIALIZABLE");
    expect(rig, 1, "TXSPACE.COUNT q WHERE p = new", "0");
    rig_turn(rig, 300);
    expect(rig, 0, "TXSPACE.COUNT q", "0");
    expect(rig, 2, "TXSPACE.COUNT q", "0");
    expect(rig, 1, "TXSPACE.COMMIT", "OK");
    rig_turn(rig, 0);
    expect(rig, 0, "TXSPACE.COUNT q", "1");
    expect(rig, 2, "TXSPACE.COUNT q", "1");
    rig_free(rig);
}

static void a_delay_ends_in_a_transaction_that_a_checkpoint_has_rebuilt(void **state) {
    (void)state;
    struct rig *rig = with_draft("PESSIMISTIC");
    rig_turn(rig, 300);
    expect(rig, 0, "TXSPACE.PREPARE", "OK");
    rig_save(rig);
    rig_reboot(rig);
    rig_turn(rig, 1);
    expect(rig, 1, "TXSPACE.COUNT q WHERE p = new DIRTY_READ", "1");
    rig_free(rig);
}

static void expect_wake_up_by_own_version(const char *locking) {
    struct rig *rig = with_draft(locking);
    start_waiting(rig, 0, "TXSPACE.READ q WHERE p = new BLOCK 0");
    rig_turn(rig, 300);
    assert_false(waits(rig, 0));
    expect(rig, 0, "TXSPACE.COUNT q WHERE p = new", "1");
    rig_free(rig);
}

static void a_transaction_is_woken_when_its_own_version_comes_due(void **state) {
    (void)state;
    expect_wake_up_by_own_version("PESSIMISTIC");
    expect_wake_up_by_own_version("OPTIMISTIC");
}

static void an_optimistic_reader_is_woken_for_an_entry_under_a_draft(void **state) {
    (void)state;
    struct rig *rig = with_draft("OPTIMISTIC");
    expect(rig, 0, "TXSPACE.PREPARE", "OK");
    rig_run(rig, 1, "TXSPACE.BEGIN");
    start_waiting(rig, 1, "TXSPACE.READ q WHERE p = old BLOCK 0");
    rig_turn(rig, 300);
    assert_false(waits(rig, 1));
    rig_free(rig);
}

static void a_key_stays_for_an_exec_that_holds_it_while_it_waits(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    expect(rig, 0, "SET n 5 PX 100", "OK");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    expect(rig, 0, "SET other 1", "OK");
    rig_run(rig, 1, "TXSPACE.BEGIN");
    rig_run(rig, 1, "MULTI");
    rig_run(rig, 1, "INCR n");
    rig_run(rig, 1, "INCR other");
    start_waiting(rig, 1, "EXEC");
    rig_turn(rig, 300);
    expect(rig, 0, "TXSPACE.COMMIT", "OK");
    expect(rig, 1, "GET n", "6");
    expect(rig, 1, "TXSPACE.COMMIT", "OK");
    expect(rig, 1, "GET n", "nil");
    rig_free(rig);
}

static void a_key_whose_time_is_up_is_gone_once_an_exec_has_unlocked_it(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "SET q text PX 10");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    expect(rig, 0, "GET q", "text");
    rig_turn(rig, 20);
    rig_run(rig, 0, "MULTI");
    rig_run(rig, 0, "TXSPACE.UNLOCK q");
    rig_run(rig, 0, "TXSPACE.WRITE q 1 FIELDS 1 p new");
    expect(rig, 0, "EXEC", "1 1");
    expect(rig, 0, "TXSPACE.COMMIT", "OK");
    rig_settle(rig);
    rig_reboot(rig);
    expect(rig, 0, "TXSPACE.COUNT q", "1");
    rig_free(rig);
}

static void keys_with_one_deadline_expire_in_one_order_however_they_were_made(void **state) {
    (void)state;
    enum { KEYS = 100 };
    struct rig *rig = rig_started(SYNC_ALWAYS);
    expect(rig, 1, "SELECT 1", "OK");
    for (int i = 0; i < KEYS; i++) {
        rig_run(rig, 0, "SET key%d 1 PX 10", i);
        rig_run(rig, 1, "SET key%d 1 PX 10", KEYS - 1 - i);
    }
    for (int i = 0; i < KEYS; i++) {
        struct bytes key = object_key(database_first_to_expire(rig->engine->databases[0]));
        assert_true(
            bytes_equal(key, object_key(database_first_to_expire(rig->engine->databases[1]))));
        rig_run(rig, 1, "DEL %.*s", BYTES_SHOWN(key));
        rig_run(rig, 0, "DEL %.*s", BYTES_SHOWN(key));
    }
    rig_free(rig);
}

static void a_refilled_space_has_no_deadline_after_a_restart(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    expect(rig, 0, "TXSPACE.WRITE q 1 FIELDS 1 a 1", "1");
    expect(rig, 0, "PEXPIRE q 5000", "1");
    rig_run(rig, 1, "TXSPACE.BEGIN");
    expect(rig, 1, "TXSPACE.WRITE q 3 FIELDS 1 a 3", "3");
    expect(rig, 1, "TXSPACE.PREPARE", "OK");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    expect(rig, 0, "TXSPACE.TAKE q", "1 a 1");
    expect(rig, 0, "TXSPACE.WRITE q 2 FIELDS 1 a 2", "2");
    expect(rig, 0, "TXSPACE.COMMIT", "OK");
    rig_reboot(rig);
    expect(rig, 0, "PTTL q", "-1");
    rig_free(rig);
}

static void a_space_whose_entries_have_expired_is_refilled_as_a_new_key(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < 200; i++)
        rig_run(rig, 0, "TXSPACE.WRITE q %d LEASE 10 FIELDS 1 a 1", i);
    expect(rig, 0, "PEXPIRE q 5000", "1");
    rig_pass_time(rig, 100);
    expect(rig, 0, "TXSPACE.WRITE q new FIELDS 1 a 1", "new");
    expect(rig, 0, "PTTL q", "-1");
    rig_free(rig);
}

static void no_delay_ends_between_the_commands_of_an_exec(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    expect(rig, 0, "TXSPACE.WRITE q 1 LEASE 100 DELAY 200 FIELDS 1 a 1", "1");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    expect(rig, 0, "TXSPACE.COUNT q ID 1", "1");
    rig_turn(rig, 300);
    rig_run(rig, 0, "MULTI");
    rig_run(rig, 0, "TXSPACE.COUNT q");
    rig_run(rig, 0, "TXSPACE.CHANGE q ID 1 SET a 2");
    rig_run(rig, 0, "TXSPACE.COUNT q");
    expect(rig, 0, "EXEC", "0 1 0");
    rig_free(rig);
}

static void two_who_wait_for_an_expired_id_do_not_wake_each_other(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.DEFINE q GROUPBY g LIMIT 2");
    expect(rig, 0, "TXSPACE.WRITE q 1 LEASE 100 FIELDS 1 g a", "1");
    engine_set_paused(rig->engine, true);
    rig_turn(rig, 300);
    for (int session = 1; session <= 2; session++) {
        rig_run(rig, session, "TXSPACE.BEGIN");
        start_waiting(rig, session, "TXSPACE.READ q ID 1 BLOCK 0");
    }
    engine_set_paused(rig->engine, false);
    expect(rig, 0, "TXSPACE.WRITE q 1 FIELDS 1 g b", "1");
    assert_false(waits(rig, 1) || waits(rig, 2));
    rig_free(rig);
}

static void a_take_that_waits_for_a_later_space_gets_its_own_version_when_due(void **state) {
    (void)state;
    struct rig *rig = with_draft("OPTIMISTIC");
    rig_run(rig, 1, "TXSPACE.BEGIN");
    rig_run(rig, 1, "TXSPACE.LOCK later EXCLUSIVE");
    start_waiting(rig, 0, "TXSPACE.TAKEANY 2 q later WHERE p = new BLOCK 0");
    rig_turn(rig, 300);
    assert_false(waits(rig, 0));
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_delay_that_ends_under_a_draft_hides_the_entry_from_nobody),
        cmocka_unit_test(a_template_on_one_version_holds_up_the_delay_of_all),
        cmocka_unit_test(a_delay_ends_in_a_transaction_that_a_checkpoint_has_rebuilt),
        cmocka_unit_test(a_transaction_is_woken_when_its_own_version_comes_due),
        cmocka_unit_test(an_optimistic_reader_is_woken_for_an_entry_under_a_draft),
        cmocka_unit_test(a_key_stays_for_an_exec_that_holds_it_while_it_waits),
        cmocka_unit_test(a_key_whose_time_is_up_is_gone_once_an_exec_has_unlocked_it),
        cmocka_unit_test(keys_with_one_deadline_expire_in_one_order_however_they_were_made),
        cmocka_unit_test(a_refilled_space_has_no_deadline_after_a_restart),
        cmocka_unit_test(a_space_whose_entries_have_expired_is_refilled_as_a_new_key),
        cmocka_unit_test(no_delay_ends_between_the_commands_of_an_exec),
        cmocka_unit_test(two_who_wait_for_an_expired_id_do_not_wake_each_other),
        cmocka_unit_test(a_take_that_waits_for_a_later_space_gets_its_own_version_when_due),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
