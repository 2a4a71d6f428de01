/* Dead letters that wait cost the same however many they are. */
#include "support/rig.h"
#include "support/unit.h"
#include "txn/state/engine_state.h"

static void run_for_a_second(struct rig *rig) {
    for (int i = 0; i < 100; i++)
        rig_turn(rig, 10);
}

static void a_locked_dead_letter_space_is_tried_a_bounded_number_of_times(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.DEFINE q MAXATTEMPTS 1 DEADLETTER dead");
    for (int i = 0; i < 2000; i++)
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
    assert_in_range((rig->engine->locks.last_ticket - tickets) / 2, 128, 4 * 128);

    rig_run(rig, 1, "TXSPACE.COMMIT");
    run_for_a_second(rig);
    assert_string_equal(rig_run(rig, 0, "TXSPACE.COUNT dead"), "2000");
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_locked_dead_letter_space_is_tried_a_bounded_number_of_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
