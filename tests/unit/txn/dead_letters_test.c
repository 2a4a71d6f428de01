/* Dead letters that wait are each tried once a second, up to a bounded cost. */
#include "support/rig.h"
#include "support/unit.h"
#include "txn/state/engine_state.h"

static void run_for_a_second(struct rig *rig) {
    for (int i = 0; i < 1000; i++)
        rig_turn(rig, 1);
}

static uint64_t count_tries_in_a_second(int entries) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.DEFINE q MAXATTEMPTS 1 DEADLETTER dead");
    for (int i = 0; i < entries; i++)
        rig_run(rig, 0, "TXSPACE.WRITE q %d FIELDS 1 n 1", i);
    rig_run(rig, 1, "TXSPACE.BEGIN");
    rig_run(rig, 1, "TXSPACE.LOCK dead EXCLUSIVE");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    rig_run(rig, 0, "TXSPACE.TAKE q COUNT ALL");
    rig_run(rig, 0, "TXSPACE.ROLLBACK");
    run_for_a_second(rig);

    /* Each try takes a ticket to begin with, and another to queue. */
    uint64_t tickets = rig->engine->locks.last_ticket;
    run_for_a_second(rig);
    uint64_t tries = (rig->engine->locks.last_ticket - tickets) / 2;

    rig_run(rig, 1, "TXSPACE.COMMIT");
    run_for_a_second(rig);
    assert_string_equal(rig_run(rig, 0, "TXSPACE.COUNT q"), "0");
    assert_int_equal(rig->engine->stats.dead_letters, entries);
    rig_free(rig);
    return tries;
}

static void each_is_tried_once_a_second(void **state) {
    (void)state;
    assert_in_range(count_tries_in_a_second(2000), 2000, 3000);
}

static void a_locked_dead_letter_space_is_tried_a_bounded_number_of_times(void **state) {
    (void)state;
    assert_in_range(count_tries_in_a_second(20000), 5000, 6500);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_is_tried_once_a_second),
        cmocka_unit_test(a_locked_dead_letter_space_is_tried_a_bounded_number_of_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
