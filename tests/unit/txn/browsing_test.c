/* What a page of one state costs beside crowds in the others, counted in entries gone through. */
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"
#include "txn/state/committed.h"

enum { CROWD = 1000 };
enum { OPERATOR, WORKER };
enum kind { READY, UPDATED, TAKEN, TAKEN_WHILE_DELAYED, DELAYED, KINDS };

static const char *const states[KINDS] = {"ready", "ready", "taken", "taken", "delayed"};

static void add(struct rig *rig, int id, enum kind kind) {
    rig_run(rig, OPERATOR, "TXSPACE.WRITE q %d DELAY %d FIELDS 1 n 1", id,
            kind >= TAKEN_WHILE_DELAYED ? 600000 : 0);
    if (kind == UPDATED)
        rig_run(rig, WORKER, "TXSPACE.CHANGE q ID %d SET n 2", id);
    else if (kind == TAKEN || kind == TAKEN_WHILE_DELAYED)
        rig_run(rig, WORKER, "TXSPACE.TAKE q ID %d", id);
}

static void find_behind_crowds(enum kind wanted) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, WORKER, "TXSPACE.BEGIN");
    for (int id = 0; id < CROWD * KINDS; id++) {
        enum kind kind = (enum kind)(id / 7 % KINDS);
        if (strcmp(states[kind], states[wanted]) != 0)
            add(rig, id, kind);
    }
    add(rig, -1, wanted);
    const struct space *space = committed_space(rig->engine, 0, BYTES("q"));
    uint64_t before = space->steps;
    const char *page = rig_run(rig, OPERATOR, "TXSPACE.BROWSE q 0 STATE %s", states[wanted]);
    assert_memory_equal(page, "0 -1 n 1 ", 9);
    assert_int_equal(space->steps - before, 1);
    rig_free(rig);
}

static void entries_in_other_states_cost_nothing(void **state) {
    (void)state;
    for (enum kind kind = 0; kind < KINDS; kind++)
        find_behind_crowds(kind);
}

static void expired_entries_are_left_out_in_bulk(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int id = 0; id < 10 * CROWD; id++)
        rig_run(rig, OPERATOR, "TXSPACE.WRITE q %d LEASE 5 FIELDS 1 n 1", id);
    add(rig, -1, READY);
    engine_set_paused(rig->engine, true);
    rig_pass_time(rig, 10);
    const struct space *space = committed_space(rig->engine, 0, BYTES("q"));
    uint64_t before = space->steps;
    assert_memory_equal(rig_run(rig, OPERATOR, "TXSPACE.BROWSE q 0"), "0 -1 n 1 ", 9);
    assert_true(space->entries.count > CROWD);
    assert_in_range(space->steps - before, 1, 200);
    rig_free(rig);
}

static void write_order_holds_when_the_clock_is_set_back(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    add(rig, 1, READY);
    rig->clock_error = -600000;
    rig_reboot(rig);
    add(rig, 2, READY);
    assert_string_equal(rig_run(rig, OPERATOR, "TXSPACE.READ q COUNT ALL"), "1 n 1 2 n 1");
    assert_non_null(strstr(rig_run(rig, OPERATOR, "TXSPACE.BROWSE q 0 ID 2"), " age 0 "));
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_in_other_states_cost_nothing),
        cmocka_unit_test(expired_entries_are_left_out_in_bulk),
        cmocka_unit_test(write_order_holds_when_the_clock_is_set_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
