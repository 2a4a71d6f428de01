/* Pause and rate, on a clock that the test moves. */
#include "session/dispatch.h"
#include "space/throttle.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/state/committed.h"

enum { PRODUCER, FIRST, SECOND, THIRD };

static struct space *queue_of(const struct rig *rig) {
    return committed_space(rig->engine, 0, BYTES("q"));
}

static struct rig *rig_with(const char *settings, int entries) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    assert_string_equal(rig_run(rig, PRODUCER, "TXSPACE.DEFINE q %s", settings), "OK");
    for (int id = 0; id < entries; id++)
        rig_run(rig, PRODUCER, "TXSPACE.WRITE q %d FIELDS 1 n 1", id);
    return rig;
}

static void block_takers(struct rig *rig) {
    for (int session = FIRST; session <= THIRD; session++)
        rig_send(rig, session, BYTES("TXSPACE.TAKE q BLOCK 0"));
}

static void assert_served_up_to(const struct rig *rig, int last) {
    for (int session = FIRST; session <= THIRD; session++)
        assert_int_equal(rig->sessions[session].suspension == NULL, session <= last);
}

static void the_span_slides(void **state) {
    (void)state;
    struct rig *rig = rig_with("RATE 3 100", 9);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q"), "0 n 1");
    rig_turn(rig, 60);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q COUNT ALL"), "1 n 1 2 n 1");
    rig_turn(rig, 40);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q"), "nil");
    rig_turn(rig, 1);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q COUNT ALL"), "3 n 1");
    rig->clock_error = 1000000;
    rig_turn(rig, 59);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q"), "nil");
    rig_turn(rig, 1);
    assert_string_equal(rig_run(rig, FIRST, "TXSPACE.TAKE q COUNT ALL"), "4 n 1 5 n 1");
    rig_free(rig);
}

static void the_engine_sleeps_until_the_next_taker_may_be_served(void **state) {
    (void)state;
    struct rig *rig = rig_with("RATE 1 100", 9);
    block_takers(rig);
    for (int last = FIRST; last < THIRD; last++) {
        assert_served_up_to(rig, last);
        assert_int_equal(engine_idle_time(rig->engine), 101);
        rig_turn(rig, 100);
        assert_served_up_to(rig, last);
        rig_turn(rig, 1);
    }
    assert_served_up_to(rig, THIRD);
    assert_int_equal(engine_idle_time(rig->engine), -1);
    rig_free(rig);
}

static void a_newcomer_does_not_get_what_others_have_waited_for(void **state) {
    (void)state;
    struct rig *rig = rig_with("RATE 1 100", 9);
    block_takers(rig);
    rig_pass_time(rig, 101);
    rig_send(rig, PRODUCER, BYTES("TXSPACE.TAKE q"));
    rig_turn(rig, 0);
    assert_served_up_to(rig, SECOND);
    assert_null(rig->sessions[PRODUCER].suspension);
    assert_int_equal(queue_of(rig)->entries.count, 7);
    rig_free(rig);
}

static void writes_to_a_paused_space_wake_nobody(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC", 0);
    rig_run(rig, PRODUCER, "TXSPACE.PAUSE q");
    block_takers(rig);
    const struct lock_owner *first =
        &suspension_statement(rig->sessions[FIRST].suspension)->txn->owner;
    uint64_t step = first->step;
    rig_run(rig, PRODUCER, "TXSPACE.WRITE q * FIELDS 1 n 1");
    assert_int_equal(first->step, step);
    assert_int_equal(engine_idle_time(rig->engine), -1);
    rig_run(rig, PRODUCER, "TXSPACE.RESUME q");
    assert_served_up_to(rig, FIRST);
    rig_free(rig);
}

static void the_highest_rate_needs_memory_only_for_its_span(void **state) {
    (void)state;
    enum { SPAN = 1000, EACH = 200 };
    struct rig *rig = rig_with("RATE 1000000 1000", 0);
    struct space *space = queue_of(rig);
    for (int64_t now = 0; now < 3 * SPAN; now++) {
        for (int i = 0; i < EACH; i++)
            throttle_spend(space, space->settings, now);
        assert_in_range(throttle_memory(space), 1, 32 * SPAN);
    }
    assert_int_equal(throttle_allowance(space, space->settings, 3 * SPAN),
                     HIGHEST_RATE - SPAN * EACH);
    rig_run(rig, PRODUCER, "TXSPACE.DEFINE q");
    assert_int_equal(throttle_memory(space), 0);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_span_slides),
        cmocka_unit_test(the_engine_sleeps_until_the_next_taker_may_be_served),
        cmocka_unit_test(a_newcomer_does_not_get_what_others_have_waited_for),
        cmocka_unit_test(writes_to_a_paused_space_wake_nobody),
        cmocka_unit_test(the_highest_rate_needs_memory_only_for_its_span),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
