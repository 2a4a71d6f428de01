/* Who is woken, where no reply would show it. */
#include "space/space.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"
#include "txn/state/committed.h"
#include "txn/state/statement_state.h"

#include <stdio.h>

enum { MOST_SPACES = 2000 };

static uintptr_t address_of(const struct rig *rig, const char *key) {
    const struct space *space = committed_space(rig->engine, 0, bytes_of(key));
    assert_non_null(space);
    return (uintptr_t)space;
}

static bool reader_has_run_again(const struct rig *rig) {
    assert_int_equal(rig->engine->suspended_count, 1);
    return CONTAINER_OF(rig->engine->suspended.first, struct statement, in_suspended)
               ->previous_wait != WAIT_NONE;
}

/* False if the allocator does not use the address again, as under a sanitizer. */
static bool make_space_at(struct rig *rig, uintptr_t address) {
    for (int i = 0; i < MOST_SPACES; i++) {
        char key[32];
        (void)snprintf(key, sizeof key, "new%d", i);
        assert_string_equal(rig_run(rig, 0, "TXSPACE.WRITE %s a FIELDS 1 v 1", key), "a");
        if (address_of(rig, key) == address)
            return true;
    }
    return false;
}

static void a_new_space_at_the_address_of_a_watched_one_wakes_no_reader(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.WRITE old a FIELDS 1 v 1");
    uintptr_t address = address_of(rig, "old");
    rig_run(rig, 0, "TXSPACE.BEGIN");
    assert_string_equal(rig_run(rig, 0, "RENAME old q"), "OK");
    rig_send(rig, 1, BYTES("TXSPACE.READ q WHERE v = 2 DIRTY_READ BLOCK 0"));
    assert_string_equal(rig_run(rig, 0, "TXSPACE.ROLLBACK"), "OK");
    assert_string_equal(rig_run(rig, 0, "DEL old"), "1");
    rig_turn(rig, 0);
    assert_false(reader_has_run_again(rig));

    bool is_reused = make_space_at(rig, address);
    assert_false(reader_has_run_again(rig));
    rig_free(rig);
    if (!is_reused)
        skip();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_space_at_the_address_of_a_watched_one_wakes_no_reader),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
