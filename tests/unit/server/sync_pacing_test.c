#include "server/state/sync_pacing.h"

#include "support/unit.h"

enum { SYNC_MICROSECONDS = 100, HALF_A_SYNC = 50000, CLIENTS = 20 };

static struct pace clients[CLIENTS];

static void release(struct sync_pacing *pacing, size_t count, uint64_t sync_microseconds) {
    sync_pacing_note_sync(pacing);
    for (size_t i = 0; i < count; i++)
        sync_pacing_note_release(pacing, &clients[i]);
    sync_pacing_begin_wait(pacing, sync_microseconds, 0);
}

static void waits_until_all_are_back(void **state) {
    (void)state;
    struct sync_pacing pacing = {0};
    assert_false(sync_pacing_waits(&pacing, 0));
    release(&pacing, 2, SYNC_MICROSECONDS);
    sync_pacing_note_request(&pacing, &clients[0]);
    sync_pacing_note_request(&pacing, &clients[0]);
    sync_pacing_note_request(&pacing, &(struct pace){0});
    assert_true(sync_pacing_waits(&pacing, 1));
    sync_pacing_note_request(&pacing, &clients[1]);
    assert_false(sync_pacing_waits(&pacing, 1));
}

static void waits_again_for_the_commit_of_one_that_came_back(void **state) {
    (void)state;
    struct sync_pacing pacing = {0};
    release(&pacing, 1, SYNC_MICROSECONDS);
    sync_pacing_note_request(&pacing, &clients[0]);
    sync_pacing_note_open_txn(&pacing, &clients[0]);
    assert_true(sync_pacing_waits(&pacing, 1));
    sync_pacing_note_request(&pacing, &clients[0]);
    sync_pacing_note_open_txn(&pacing, &(struct pace){0});
    assert_false(sync_pacing_waits(&pacing, 2));
}

static void waits_half_a_sync_and_never_long(void **state) {
    (void)state;
    struct sync_pacing pacing = {0};
    release(&pacing, 2, SYNC_MICROSECONDS);
    sync_pacing_note_request(&pacing, &clients[0]);
    assert_true(sync_pacing_waits(&pacing, 0));
    assert_true(sync_pacing_waits(&pacing, HALF_A_SYNC - 1));
    assert_false(sync_pacing_waits(&pacing, HALF_A_SYNC));
    release(&pacing, 1, 1000000);
    assert_true(sync_pacing_waits(&pacing, 199999));
    assert_false(sync_pacing_waits(&pacing, 200000));
}

static void a_trickle_of_requests_draws_it_out_only_so_far(void **state) {
    (void)state;
    struct sync_pacing pacing = {0};
    release(&pacing, CLIENTS, SYNC_MICROSECONDS);
    int64_t now = 0;
    for (; sync_pacing_waits(&pacing, now); now += HALF_A_SYNC)
        sync_pacing_note_request(&pacing, &clients[now / HALF_A_SYNC]);
    assert_int_equal(now, 8 * HALF_A_SYNC);
}

static void seldom_waits_for_clients_that_do_not_come(void **state) {
    (void)state;
    struct sync_pacing pacing = {0};
    int waits = 0;
    for (int sync = 0; sync < 90; sync++) {
        release(&pacing, 1, SYNC_MICROSECONDS);
        waits += sync_pacing_waits(&pacing, 0);
        assert_false(sync_pacing_waits(&pacing, HALF_A_SYNC));
    }
    assert_int_equal(waits, 10);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(waits_until_all_are_back),
        cmocka_unit_test(waits_again_for_the_commit_of_one_that_came_back),
        cmocka_unit_test(waits_half_a_sync_and_never_long),
        cmocka_unit_test(a_trickle_of_requests_draws_it_out_only_so_far),
        cmocka_unit_test(seldom_waits_for_clients_that_do_not_come),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
