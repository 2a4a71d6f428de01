/* The numbered rules of lock/queue.h, scopes, and cycles. */
#include "lock/deadlock.h"
#include "lock/hold.h"
#include "lock/queue.h"
#include "support/unit.h"

enum { A, B, C, D, OWNERS };

struct world {
    struct lock_table table;
    struct lock_owner owners[OWNERS];
    unsigned woken; /* a bit for each owner */
};

static void note_wake(struct lock_table *table, struct lock_owner *owner) {
    struct world *world = CONTAINER_OF(table, struct world, table);
    world->woken |= 1U << (owner - world->owners);
}

static int set_up(void **state) {
    static const struct lock_events events = {note_wake};
    struct world *world = memory_zalloc(sizeof *world);
    lock_table_init(&world->table, 1, &events);
    for (int who = 0; who < OWNERS; who++)
        lock_begin_statement(&world->owners[who]);
    *state = world;
    return 0;
}

static void finish(struct world *world, int who) {
    lock_dequeue(&world->owners[who]);
    lock_release_all(&world->owners[who]);
}

static int tear_down(void **state) {
    struct world *world = *state;
    for (int who = 0; who < OWNERS; who++)
        finish(world, who);
    assert_int_equal(world->table.count, 0);
    lock_table_free(&world->table);
    memory_free(world);
    return 0;
}

static struct lock *key(struct world *world, const char *name) {
    return lock_open_key(&world->table, 0, bytes_of(name));
}

static struct lock *entry(struct world *world, const char *id) {
    return lock_open_part(key(world, "space"), LOCK_ON_ENTRY, bytes_of(id));
}

/* True if it is granted; otherwise the owner queues. */
static bool ask(struct world *world, int who, struct lock *lock, enum lock_mode mode) {
    struct lock_owner *owner = &world->owners[who];
    if (!lock_allows(lock, owner, mode, REQUEST_PLAIN)) {
        lock_enqueue(lock, owner, mode, REQUEST_PLAIN, 0);
        return false;
    }
    lock_grant(lock, owner, mode, 0);
    lock_dequeue(owner);
    return true;
}

static unsigned take_woken(struct world *world) {
    unsigned woken = world->woken;
    world->woken = 0;
    return woken;
}

static mode_set held(struct world *world, int who, struct lock *lock) {
    const struct hold *hold = lock_hold_of(lock, &world->owners[who]);
    mode_set modes = hold ? hold->modes : 0;
    lock_collect(lock);
    return modes;
}

static void conflicts_are_symmetric(void **state) {
    (void)state;
    for (enum lock_mode a = 0; a < MODE_COUNT; a++) {
        for (enum lock_mode b = 0; b < MODE_COUNT; b++)
            assert_int_equal(mode_conflicts(a) >> b & 1, mode_conflicts(b) >> a & 1);
    }
}

static void only_shared_goes_with_shared_or_upgradable(void **state) {
    static const bool is_granted[3][3] = {{true, true, false}, {true, false, false}, {false}};
    struct world *world = *state;
    for (enum lock_mode first = 0; first <= MODE_EXCLUSIVE; first++) {
        for (enum lock_mode second = 0; second <= MODE_EXCLUSIVE; second++) {
            assert_true(ask(world, A, key(world, "k"), first));
            assert_int_equal(ask(world, B, key(world, "k"), second), is_granted[first][second]);
            finish(world, B);
            finish(world, A);
        }
    }
}

static void a_reader_queues_behind_a_writer_and_goes_on_when_that_leaves(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "k"), MODE_SHARED));
    assert_false(ask(world, B, key(world, "k"), MODE_EXCLUSIVE));
    assert_false(ask(world, C, key(world, "k"), MODE_SHARED));
    assert_true(lock_allows(key(world, "k"), &world->owners[D], MODE_SHARED, REQUEST_BYSTANDER));
    finish(world, B);
    assert_int_equal(take_woken(world), 1U << C);
    assert_true(ask(world, C, key(world, "k"), MODE_SHARED));
}

static void a_woken_request_holds_off_latecomers(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "k"), MODE_EXCLUSIVE));
    assert_false(ask(world, B, key(world, "k"), MODE_EXCLUSIVE));
    finish(world, A);
    assert_int_equal(take_woken(world), 1U << B);
    assert_false(ask(world, C, key(world, "k"), MODE_SHARED));
    assert_true(ask(world, B, key(world, "k"), MODE_EXCLUSIVE));
    assert_int_equal(take_woken(world), 0);
}

static void an_upgrade_goes_first(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "k"), MODE_SHARED));
    assert_true(ask(world, B, key(world, "k"), MODE_SHARED));
    assert_false(ask(world, C, key(world, "k"), MODE_EXCLUSIVE));
    assert_false(ask(world, A, key(world, "k"), MODE_EXCLUSIVE));
    assert_null(lock_find_cycle(&world->owners[A]));
    finish(world, B);
    assert_int_equal(take_woken(world), 1U << A);
}

static void an_entry_lock_brings_its_intent_and_takes_it_away(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, entry(world, "1"), MODE_EXCLUSIVE));
    assert_true(ask(world, A, entry(world, "2"), MODE_SHARED));
    assert_false(ask(world, B, key(world, "space"), MODE_SHARED));
    lock_release(lock_hold_of(entry(world, "1"), &world->owners[A]), MODES_WHOLE);
    assert_int_equal(held(world, A, key(world, "space")), MODE_BIT(MODE_INTENT_SHARED));
    assert_int_equal(take_woken(world), 1U << B);
}

static void unwinding_gives_back_only_what_came_later(void **state) {
    struct world *world = *state;
    struct lock_owner *owner = &world->owners[A];
    assert_true(ask(world, A, key(world, "old"), MODE_SHARED));
    lock_begin_statement(owner);
    assert_true(ask(world, A, key(world, "old"), MODE_EXCLUSIVE));
    assert_true(ask(world, A, entry(world, "new"), MODE_EXCLUSIVE));
    lock_unwind(owner, owner->statement, true);
    assert_int_equal(held(world, A, entry(world, "new")), MODE_BIT(MODE_SHARED));
    lock_unwind(owner, owner->statement, false);
    assert_int_equal(held(world, A, key(world, "old")), MODE_BIT(MODE_SHARED));
    assert_int_equal(world->table.count, 1);
}

static void a_later_run_keeps_only_what_it_asks_for_again(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, entry(world, "1"), MODE_SHARED));
    assert_true(ask(world, A, entry(world, "2"), MODE_SHARED));
    lock_begin_run(&world->owners[A]);
    assert_true(ask(world, A, entry(world, "2"), MODE_SHARED));
    lock_trim(&world->owners[A]);
    assert_int_equal(held(world, A, entry(world, "1")), 0);
    assert_int_equal(held(world, A, entry(world, "2")), MODE_BIT(MODE_SHARED));
}

static void waiting_behind_a_waiter_closes_a_cycle(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "x"), MODE_SHARED));
    assert_true(ask(world, C, key(world, "y"), MODE_EXCLUSIVE));
    assert_false(ask(world, B, key(world, "x"), MODE_EXCLUSIVE));
    assert_false(ask(world, C, key(world, "x"), MODE_SHARED));
    assert_null(lock_find_cycle(&world->owners[C]));
    assert_true(lock_waits_for(&world->owners[C], &world->owners[A]));
    assert_false(ask(world, A, key(world, "y"), MODE_SHARED));
    const struct lock_owner *last = lock_find_cycle(&world->owners[A]);
    assert_ptr_equal(last, &world->owners[B]);
    assert_ptr_equal(world->owners[B].search.reached_from, &world->owners[C]);
    assert_ptr_equal(world->owners[C].search.reached_from, &world->owners[A]);
}

static void a_restless_request_is_woken_whenever_a_holder_leaves(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "k"), MODE_SHARED));
    assert_true(ask(world, B, key(world, "k"), MODE_SHARED));
    assert_false(ask(world, C, key(world, "k"), MODE_EXCLUSIVE));
    assert_false(ask(world, D, key(world, "k"), MODE_SHARED));
    lock_make_restless(&world->owners[D]);
    finish(world, A);
    assert_int_equal(take_woken(world), 1U << D);
}

static void a_restless_writer_is_woken_out_of_turn_when_the_last_holder_leaves(void **state) {
    struct world *world = *state;
    assert_true(ask(world, A, key(world, "k"), MODE_SHARED));
    assert_true(ask(world, B, key(world, "k"), MODE_SHARED));
    assert_false(ask(world, C, key(world, "k"), MODE_EXCLUSIVE));
    assert_false(ask(world, D, key(world, "k"), MODE_EXCLUSIVE));
    lock_make_restless(&world->owners[D]);
    finish(world, A);
    assert_int_equal(take_woken(world), 0);
    finish(world, B);
    assert_int_equal(take_woken(world), 1U << C | 1U << D);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(conflicts_are_symmetric),
        TEST(only_shared_goes_with_shared_or_upgradable),
        TEST(a_reader_queues_behind_a_writer_and_goes_on_when_that_leaves),
        TEST(a_woken_request_holds_off_latecomers),
        TEST(an_upgrade_goes_first),
        TEST(an_entry_lock_brings_its_intent_and_takes_it_away),
        TEST(unwinding_gives_back_only_what_came_later),
        TEST(a_later_run_keeps_only_what_it_asks_for_again),
        TEST(waiting_behind_a_waiter_closes_a_cycle),
        TEST(a_restless_request_is_woken_whenever_a_holder_leaves),
        TEST(a_restless_writer_is_woken_out_of_turn_when_the_last_holder_leaves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
