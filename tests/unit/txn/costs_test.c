/* Costs that must not grow with what a command has no use for, counted in entries gone through. */
#include "session/dispatch.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/state/committed.h"

#include <stdio.h>

/* To go through the crowd for each command would take CROWD / 2 steps or more. */
enum { CROWD = 2000, FEW_STEPS = 64, ROUNDS = 200 };
enum { ME, OTHER, THIRD };

static uint64_t steps(const struct rig *rig) {
    return committed_space(rig->engine, 0, BYTES("q"))->steps;
}

static void assert_flat(const struct rig *rig, uint64_t before, uint64_t commands) {
    assert_in_range(steps(rig) - before, commands, commands * FEW_STEPS);
}

static struct rig *rig_with(const char *settings) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.DEFINE q %s", settings), "OK");
    return rig;
}

/* The ids count up from `first`, as does the field n. */
static void fill(struct rig *rig, int session, int first, int count, int groups, const char *also) {
    for (int i = first; i < first + count; i++)
        rig_run(rig, session, "TXSPACE.WRITE q %d %sFIELDS 2 n %d g %d", i, also, i, i % groups);
}

static void assert_entry(const char *reply, int id) {
    char start[32];
    int size = snprintf(start, sizeof start, "%d n ", id);
    if (strncmp(reply, start, (size_t)size) != 0)
        fail_msg("expected entry %d, got '%s'", id, reply);
}

static void the_uncommitted_writes_of_others_cost_nothing(void **state) {
    (void)state;
    static const char *const settings[] = {"LOCKING PESSIMISTIC", "GROUPBY g"};
    for (size_t kind = 0; kind < COUNT_OF(settings); kind++) {
        struct rig *rig = rig_with(settings[kind]);
        rig_run(rig, OTHER, "TXSPACE.BEGIN");
        fill(rig, OTHER, 0, CROWD, 1, "");
        uint64_t before = steps(rig);
        for (int id = CROWD; id < CROWD + ROUNDS; id++) {
            rig_run(rig, ME, "TXSPACE.BEGIN");
            rig_run(rig, ME, "TXSPACE.WRITE other * FIELDS 1 n 1");
            assert_string_equal(rig_run(rig, ME, "TXSPACE.TAKE q"), "nil");
            fill(rig, ME, id, 1, id + 1, "");
            assert_string_equal(rig_run(rig, ME, "TXSPACE.COUNT q READ_COMMITTED"), "1");
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id);
            rig_run(rig, ME, "TXSPACE.COMMIT");

            rig_run(rig, ME, "MULTI");
            fill(rig, ME, id, 1, id + 1, "");
            rig_run(rig, ME, "TXSPACE.TAKE q");
            assert_entry(strchr(rig_run(rig, ME, "EXEC"), ' ') + 1, id);
        }
        assert_flat(rig, before, ROUNDS);
        rig_free(rig);
    }
}

struct draining {
    const char *settings;
    int groups;
    const char *level;
    const char *query;
};

static void drain(struct draining way, bool writes_them_itself) {
    struct rig *rig = rig_with(way.settings);
    if (!writes_them_itself)
        fill(rig, OTHER, 0, CROWD, way.groups, "");
    rig_run(rig, ME, "TXSPACE.BEGIN %s", way.level);
    if (writes_them_itself)
        fill(rig, ME, 0, CROWD, way.groups, "");
    uint64_t before = steps(rig);
    for (int i = 0; i < CROWD; i++) {
        int id = strstr(way.query, "DESC") ? CROWD - 1 - i : i;
        assert_entry(rig_run(rig, ME, "TXSPACE.READ %s", way.query), id);
        if (i % 16 == 0) {
            rig_run(rig, ME, "TXSPACE.SAVEPOINT s");
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE %s", way.query), id);
            rig_run(rig, ME, "TXSPACE.ROLLBACK TO s");
        }
        assert_entry(rig_run(rig, ME, "TXSPACE.TAKE %s", way.query), id);
    }
    assert_string_equal(rig_run(rig, ME, "TXSPACE.TAKE %s", way.query), "nil");
    assert_flat(rig, before, CROWD);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.COMMIT"), "OK");
    assert_null(committed_space(rig->engine, 0, BYTES("q"))->sieves.first);
    rig_free(rig);
}

static void what_a_transaction_has_taken_costs_it_nothing(void **state) {
    (void)state;
    static const struct draining ways[] = {
        {"GROUPBY g", 1, "REPEATABLE_READ", "q"},
        {"GROUPBY g", 50, "READ_COMMITTED", "q"},
        {"GROUPBY g", CROWD, "REPEATABLE_READ", "q ORDERBY n"},
        {"GROUPBY g", 50, "SERIALIZABLE", "q"},
        {"GROUPBY g LIMIT 2", 1, "REPEATABLE_READ", "q"},
        {"GROUPBY g LIMIT 2", 50, "READ_COMMITTED", "q"},
        {"LOCKING PESSIMISTIC", 1, "SERIALIZABLE", "q"},
        {"LOCKING PESSIMISTIC", 1, "SERIALIZABLE", "q ORDERBY n DESC"},
        {"LOCKING PESSIMISTIC", 1, "DIRTY_READ", "q WHERE n >= 0"},
        {"LOCKING OPTIMISTIC", 1, "REPEATABLE_READ", "q"},
        {"LOCKING OPTIMISTIC", 1, "REPEATABLE_READ", "q WHERE n >= 0"},
        {"LOCKING NONE", 1, "REPEATABLE_READ", "q WHERE g = 0 ORDERBY n DESC"},
    };
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        drain(ways[i], false);
        drain(ways[i], true);
    }
}

static void a_batch_steps_over_its_own_takes_once(void **state) {
    (void)state;
    struct rig *rig = rig_with("GROUPBY g");
    fill(rig, ME, 0, CROWD, 50, "");
    uint64_t before = steps(rig);
    rig_run(rig, ME, "MULTI");
    for (int i = 0; i < CROWD; i++)
        rig_run(rig, ME, "TXSPACE.TAKE q");
    rig_run(rig, ME, "EXEC");
    assert_flat(rig, before, CROWD);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.COUNT q"), "0");
    rig_free(rig);
}

static void a_transactions_own_writes_are_indexed(void **state) {
    (void)state;
    static const char *const settings[] = {"LOCKING PESSIMISTIC", "LOCKING OPTIMISTIC"};
    for (size_t kind = 0; kind < COUNT_OF(settings); kind++) {
        struct rig *rig = rig_with(settings[kind]);
        rig_run(rig, ME, "TXSPACE.BEGIN");
        for (int id = 0; id < CROWD; id++) {
            fill(rig, ME, id, 1, 1, "");
            assert_string_equal(rig_run(rig, ME, "TXSPACE.CHANGE q WHERE n = %d SET g 1", id), "1");
        }
        assert_flat(rig, 0, CROWD);
        rig_free(rig);
    }
}

static void entries_that_others_have_locked_are_stepped_over_once(void **state) {
    (void)state;
    static const char *const locks[] = {"REPEATABLE_READ", "EXCLUSIVE_READ_LOCK"};
    for (size_t kind = 0; kind < COUNT_OF(locks); kind++) {
        struct rig *rig = rig_with("LOCKING PESSIMISTIC");
        fill(rig, ME, 0, CROWD + 3 * ROUNDS, 1, "");
        rig_run(rig, OTHER, "TXSPACE.BEGIN");
        rig_run(rig, OTHER, "TXSPACE.READ q COUNT %d %s", CROWD, locks[kind]);
        uint64_t before = steps(rig);
        for (int id = CROWD; id < CROWD + 3 * ROUNDS; id += 3) {
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id);
            rig_run(rig, ME, "TXSPACE.BEGIN");
            rig_run(rig, ME, "TXSPACE.READ q ID %d", id + 2);
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id + 1);
            assert_string_equal(rig_run(rig, THIRD, "TXSPACE.TAKE q WHERE n = %d", id + 2), "nil");
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id + 2);
            rig_run(rig, ME, "TXSPACE.COMMIT");
        }
        assert_flat(rig, before, 3UL * ROUNDS);
        assert_entry(rig_run(rig, OTHER, "TXSPACE.TAKE q"), 0);
        rig_run(rig, OTHER, "TXSPACE.UNLOCK q ID 7");
        assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), 7);
        rig_run(rig, OTHER, "TXSPACE.COMMIT");
        assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), 1);
        rig_free(rig);
    }
}

static void a_dirty_read_steps_over_what_others_have_changed_once(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    fill(rig, ME, 0, CROWD, 1, "");
    rig_run(rig, OTHER, "TXSPACE.BEGIN");
    rig_run(rig, OTHER, "TXSPACE.CHANGE q COUNT %d SET g 1", CROWD - 1);
    uint64_t before = steps(rig);
    for (int i = 0; i < ROUNDS; i++)
        assert_entry(rig_run(rig, ME, "TXSPACE.READ q WHERE g = 0 DIRTY_READ"), CROWD - 1);
    assert_flat(rig, before, ROUNDS);
    rig_run(rig, OTHER, "TXSPACE.ROLLBACK");
    assert_entry(rig_run(rig, ME, "TXSPACE.READ q WHERE g = 0 DIRTY_READ"), 0);
    rig_free(rig);
}

static void a_count_after_a_write_goes_through_the_drafts_alone(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    fill(rig, ME, 1, CROWD - 1, 1, "");
    rig_run(rig, ME, "MULTI");
    fill(rig, ME, 0, 2, 1, "");
    rig_run(rig, ME, "TXSPACE.COUNT q");
    assert_string_equal(rig_run(rig, ME, "EXEC"), "0 1 2000");
    assert_flat(rig, 0, 1);
    rig_free(rig);
}

static void a_scan_ends_where_only_its_own_takes_are_left(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    fill(rig, ME, 0, 3, 1, "");
    rig_run(rig, ME, "TXSPACE.BEGIN");
    assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q ID 2"), 2);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.SCAN q 0 COUNT 2"), "0 0 n 0 g 0 1 n 1 g 0");
    rig_free(rig);
}

static void queries_that_scan_finish_their_index_without_a_turn_of_the_loop(void **state) {
    (void)state;
    enum { ENTRIES = 10 * CROWD };
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    fill(rig, ME, 0, ENTRIES, 1, "");
    assert_entry(rig_run(rig, ME, "TXSPACE.READ q WHERE n = %d", ENTRIES - 1), ENTRIES - 1);
    uint64_t before = steps(rig);
    assert_entry(rig_run(rig, ME, "TXSPACE.READ q WHERE n = %d", ENTRIES - 2), ENTRIES - 2);
    assert_flat(rig, before, 1);
    rig_free(rig);
}

static void assert_prefix_is_flat(struct rig *rig, const char *query, const char *count) {
    assert_string_equal(rig_run(rig, ME, "TXSPACE.COUNT q WHERE %s", query), count);
    uint64_t before = steps(rig);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.COUNT q WHERE %s", query), count);
    assert_flat(rig, before, 1);
}

static void a_prefix_may_begin_like_a_number(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    for (int i = 0; i < CROWD; i++)
        rig_run(rig, ME, "TXSPACE.WRITE q * FIELDS 2 day %d-%d n %d", 2000 + i / 12, 1 + i % 12, i);
    rig_send(rig, OTHER, BYTES("TXSPACE.INDEX q ADD n"));
    rig_send(rig, ME, BYTES("TXSPACE.INDEX q ADD day"));
    rig_settle(rig);
    rig->engine->options.auto_index = false;
    assert_prefix_is_flat(rig, "day PREFIX 2026-1", "4");
    assert_prefix_is_flat(rig, "day PREFIX 2026", "12");
    rig->engine->options.auto_index = true;
    assert_prefix_is_flat(rig, "n PREFIX 199", "11");
    rig_free(rig);
}

static void a_new_time_to_live_reruns_no_waiter(void **state) {
    (void)state;
    static const char *const commands[] = {"EXPIRE q 100",
                                           "PERSIST q",
                                           "MULTI",
                                           "EXPIRE q 200",
                                           "EXEC",
                                           "TXSPACE.BEGIN",
                                           "EXPIRE q 300",
                                           "TXSPACE.COMMIT",
                                           "TXSPACE.BEGIN",
                                           "EXPIRE q 400",
                                           "TXSPACE.SAVEPOINT s",
                                           "PERSIST q",
                                           "TXSPACE.ROLLBACK TO s",
                                           "TXSPACE.ROLLBACK"};
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    rig_send(rig, OTHER, BYTES("TXSPACE.TAKE q BLOCK 0"));
    rig_send(rig, THIRD, BYTES("TXSPACE.READ q READ_COMMITTED BLOCK 0"));
    const uint64_t *taker = &suspension_statement(rig->sessions[OTHER].suspension)->txn->owner.step;
    const uint64_t *reader =
        &suspension_statement(rig->sessions[THIRD].suspension)->txn->owner.step;
    uint64_t runs = *taker + *reader;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        assert_true(rig_run(rig, ME, "%s", commands[i])[0] != '-');
        rig_turn(rig, 1);
        assert_int_equal(*taker + *reader, runs);
    }
    fill(rig, ME, 0, 1, 1, "");
    rig_turn(rig, 1);
    assert_false(session_is_suspended(&rig->sessions[OTHER]));
    rig_free(rig);
}

static void a_query_does_not_wait_for_a_mass_of_expired_entries(void **state) {
    (void)state;
    enum { EXPIRED = 10 * CROWD, STEPS_AT_EDGES = 4 * FEW_STEPS };
    static const char *const queries[] = {"READ q", "READ q WHERE n >= 0", "READ q WHERE g = 0",
                                          "READ q ORDERBY n DESC", "READ q ORDERBY n"};
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    rig_run(rig, ME, "TXSPACE.INDEX q ADD n");
    rig_run(rig, ME, "TXSPACE.INDEX q ADD g");
    fill(rig, ME, 0, EXPIRED / 2, 1, "LEASE 100 ");
    fill(rig, ME, EXPIRED / 2 + 1, EXPIRED / 2, 1, "LEASE 100 ");
    fill(rig, ME, EXPIRED / 2, 1, 1, "LEASE 1000 ");
    rig_pass_time(rig, 200);
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        assert_entry(rig_run(rig, ME, "TXSPACE.%s", queries[i]), EXPIRED / 2);
        uint64_t before = steps(rig);
        assert_entry(rig_run(rig, ME, "TXSPACE.%s", queries[i]), EXPIRED / 2);
        assert_in_range(steps(rig) - before, 1, STEPS_AT_EDGES);
    }
    assert_string_equal(rig_run(rig, ME, "TXSPACE.COUNT q"), "1");
    assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), EXPIRED / 2);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.READ q"), "nil");
    rig_free(rig);
}

static void a_lock_keeps_its_entry_in_a_mass_of_expired_ones(void **state) {
    (void)state;
    struct rig *rig = rig_with("LOCKING PESSIMISTIC");
    fill(rig, ME, 0, CROWD, 1, "LEASE 100 ");
    rig_run(rig, OTHER, "TXSPACE.BEGIN");
    rig_run(rig, OTHER, "TXSPACE.READ q ID 700");
    rig_pass_time(rig, 200);
    assert_string_equal(rig_run(rig, ME, "TXSPACE.READ q READ_COMMITTED"), "nil");
    assert_entry(rig_run(rig, OTHER, "TXSPACE.READ q"), 700);
    rig_run(rig, THIRD, "TXSPACE.BEGIN");
    assert_memory_equal(rig_run(rig, THIRD, "TXSPACE.READ q ORDERBY n NOWAIT"), "-LOCKED", 7);
    rig_free(rig);
}

static void a_fair_take_costs_the_same_with_any_number_of_groups(void **state) {
    (void)state;
    static const char *const settings[] = {"GROUPBY g FAIR", "GROUPBY g LIMIT 2 FAIR"};
    static const char *const levels[] = {"REPEATABLE_READ", "SERIALIZABLE"};
    for (size_t kind = 0; kind < COUNT_OF(settings) * COUNT_OF(levels); kind++) {
        struct rig *rig = rig_with(settings[kind / COUNT_OF(levels)]);
        rig_run(rig, ME, "TXSPACE.INDEX q ADD g");
        fill(rig, OTHER, 0, 2 * CROWD, CROWD, "");
        uint64_t before = steps(rig);
        for (int id = 0; id < ROUNDS; id++) {
            rig_run(rig, ME, "TXSPACE.BEGIN %s", levels[kind % COUNT_OF(levels)]);
            rig_run(rig, ME, "TXSPACE.WRITE other * FIELDS 1 n 1");
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id);
            rig_run(rig, ME, "TXSPACE.COMMIT");
        }
        assert_flat(rig, before, ROUNDS);
        before = steps(rig);
        for (int id = CROWD - 1; id >= CROWD - ROUNDS; id--)
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q WHERE g = %d", id), id);
        assert_flat(rig, before, ROUNDS);
        rig_free(rig);
    }
}

static void groups_at_their_limit_cost_nothing(void **state) {
    (void)state;
    static const char *const settings[] = {"GROUPBY g LIMIT 2", "GROUPBY g LIMIT 2 FAIR"};
    for (size_t kind = 0; kind < COUNT_OF(settings); kind++) {
        struct rig *rig = rig_with(settings[kind]);
        fill(rig, OTHER, 0, 3 * CROWD, CROWD, "");
        rig_run(rig, OTHER, "TXSPACE.BEGIN");
        for (int round = 0; round < 2; round++)
            assert_entry(rig_run(rig, OTHER, "TXSPACE.TAKE q COUNT ALL"), round * CROWD);
        uint64_t before = steps(rig);
        for (int id = 3 * CROWD; id < 3 * CROWD + ROUNDS; id++) {
            rig_run(rig, ME, "TXSPACE.BEGIN");
            fill(rig, id % 2 ? ME : THIRD, id, 1, id + 1, "");
            assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id);
            rig_run(rig, ME, "TXSPACE.COMMIT");
        }
        assert_flat(rig, before, ROUNDS);
        rig_free(rig);
    }
}

static void a_group_with_a_limit_steps_over_its_own_obstacles_once(void **state) {
    (void)state;
    struct rig *rig = rig_with("GROUPBY g LIMIT 0");
    fill(rig, OTHER, 0, CROWD, 1, "DELAY 100000 ");
    fill(rig, OTHER, CROWD, 2 * CROWD + ROUNDS, 1, "");
    uint64_t before = steps(rig);
    rig_run(rig, OTHER, "TXSPACE.BEGIN");
    for (int id = CROWD; id < 2 * CROWD; id++)
        assert_entry(rig_run(rig, OTHER, "TXSPACE.TAKE q"), id);
    for (int id = 2 * CROWD; id < 3 * CROWD; id++)
        assert_entry(rig_run(rig, OTHER, "TXSPACE.READ q ID %d", id), id);
    assert_flat(rig, before, CROWD);
    before = steps(rig);
    for (int id = 3 * CROWD; id < 3 * CROWD + ROUNDS; id++) {
        rig_run(rig, ME, "TXSPACE.BEGIN");
        assert_entry(rig_run(rig, ME, "TXSPACE.TAKE q"), id);
        rig_run(rig, ME, "TXSPACE.COMMIT");
    }
    assert_flat(rig, before, ROUNDS);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_uncommitted_writes_of_others_cost_nothing),
        cmocka_unit_test(what_a_transaction_has_taken_costs_it_nothing),
        cmocka_unit_test(a_batch_steps_over_its_own_takes_once),
        cmocka_unit_test(a_transactions_own_writes_are_indexed),
        cmocka_unit_test(entries_that_others_have_locked_are_stepped_over_once),
        cmocka_unit_test(a_dirty_read_steps_over_what_others_have_changed_once),
        cmocka_unit_test(a_count_after_a_write_goes_through_the_drafts_alone),
        cmocka_unit_test(a_scan_ends_where_only_its_own_takes_are_left),
        cmocka_unit_test(queries_that_scan_finish_their_index_without_a_turn_of_the_loop),
        cmocka_unit_test(a_prefix_may_begin_like_a_number),
        cmocka_unit_test(a_new_time_to_live_reruns_no_waiter),
        cmocka_unit_test(a_query_does_not_wait_for_a_mass_of_expired_entries),
        cmocka_unit_test(a_fair_take_costs_the_same_with_any_number_of_groups),
        cmocka_unit_test(groups_at_their_limit_cost_nothing),
        cmocka_unit_test(a_group_with_a_limit_steps_over_its_own_obstacles_once),
        cmocka_unit_test(a_lock_keeps_its_entry_in_a_mass_of_expired_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
