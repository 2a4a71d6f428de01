/* What a restart must not forget although no key holds it: counters, expiry and outcomes. */
#include "base/memory.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/control/commit.h"

static uint64_t number_in(const char *reply) {
    return strtoull(reply + strcspn(reply, "0123456789"), NULL, 10);
}

/* An entry's id and version, a transaction's id and a token all come from one counter. */
static void counters_never_go_back_although_the_clock_does(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    static const char *const commands[] = {
        "TXSPACE.WRITE jobs * FIELDS 1 n x",
        "TXSPACE.TAKE jobs WITHMETA",
        "TXSPACE.BEGIN",
        "TXSPACE.LOCK key SHARED",
    };
    uint64_t highest = 0;
    for (int life = 0; life < 6; life++) {
        uint64_t floor = highest;
        for (size_t i = 0; i < COUNT_OF(commands); i++) {
            const char *reply = rig_run(rig, 0, "%s", commands[i]);
            const char *version = strstr(reply, "version");
            uint64_t number = number_in(version ? version : reply);
            assert_true(number > floor);
            highest = number > highest ? number : highest;
        }
        if (life % 2 == 1)
            rig_save(rig);
        rig->clock_error -= 1000000000;
        rig_reboot(rig);
    }
    rig_free(rig);
}

static void what_has_expired_stays_gone_when_the_clock_goes_back(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "SET key v PX 100");
    rig_run(rig, 0, "TXSPACE.WRITE jobs * LEASE 100 FIELDS 1 n 1");
    rig_turn(rig, 200);
    rig->clock_error = -1000;
    rig_reboot(rig);
    assert_string_equal(rig_run(rig, 0, "EXISTS key jobs"), "0");
    rig_free(rig);
}

static void a_million_outcomes_last_through_a_checkpoint_and_the_log(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    enum { TXNS = 1000000 };
    rig_run(rig, 0, "TXSPACE.BEGIN");
    uint64_t first = rig->sessions[0].attached->id;
    rig_run(rig, 0, "INCR n");
    rig_run(rig, 0, "TXSPACE.COMMIT");
    for (int i = 1; i < TXNS; i++) {
        commit_abort(txn_begin(rig->engine, &(struct txn_options){0}), ABORT_ROLLBACK);
        if (i == TXNS / 2)
            rig_save(rig);
    }
    rig_reboot(rig);
    assert_int_equal(outcomes_find(&rig->engine->outcomes, first), OUTCOME_COMMITTED);
    assert_int_equal(outcomes_find(&rig->engine->outcomes, first + 1), OUTCOME_ABORTED);
    rig_free(rig);
}

static struct bytes user_of_nth(int n, char room[NUMBER_TEXT_SIZE]) {
    return n % 7 == 0 ? BYTES("") : number_format_int(n % 1000, room);
}

static void the_users_of_many_transactions_last_through_a_checkpoint(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    enum { TXNS = 3 * OUTCOME_PAGE_IDS / 2 };
    static uint64_t ids[TXNS];
    char room[NUMBER_TEXT_SIZE];
    for (int i = 0; i < TXNS; i++) {
        struct txn *txn =
            txn_begin(rig->engine, &(struct txn_options){.user = user_of_nth(i, room)});
        ids[i] = txn->id;
        commit_abort(txn, ABORT_ROLLBACK);
    }
    rig_save(rig);
    rig_reboot(rig);
    for (int i = 0; i < TXNS; i++) {
        struct bytes user;
        assert_int_equal(outcomes_find_user(&rig->engine->outcomes, ids[i], &user), i % 7 != 0);
        assert_true(bytes_equal(user, user_of_nth(i, room)));
    }
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counters_never_go_back_although_the_clock_does),
        cmocka_unit_test(what_has_expired_stays_gone_when_the_clock_goes_back),
        cmocka_unit_test(a_million_outcomes_last_through_a_checkpoint_and_the_log),
        cmocka_unit_test(the_users_of_many_transactions_last_through_a_checkpoint),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
