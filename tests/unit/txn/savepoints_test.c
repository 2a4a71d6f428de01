/* What is kept for a savepoint counts towards max-txn-bytes, and goes when it is released. */
#include "base/memory.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"

enum { ROUNDS = 500, LIMIT = 100000, SMALL = 30, LARGE = 3000, SLACK = 4096 };

static struct rig *with_list(int length) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    for (int i = 0; i < length; i++)
        rig_run(rig, 0, "RPUSH list element-%020d", i);
    rig->engine->options.max_txn_bytes = LIMIT;
    rig_run(rig, 0, "TXSPACE.BEGIN");
    return rig;
}

/* Returns how many rounds went through. */
static int change_under_savepoints(struct rig *rig, const char *command, bool releases) {
    for (int round = 0; round < ROUNDS; round++) {
        if (rig_run(rig, 0, "TXSPACE.SAVEPOINT s")[0] == '-' ||
            rig_run(rig, 0, "%s", command)[0] == '-')
            return round;
        if (releases)
            assert_string_equal(rig_run(rig, 0, "TXSPACE.RELEASE s"), "OK");
    }
    return ROUNDS;
}

static void copies_that_savepoints_keep_are_counted(void **state) {
    (void)state;
    for (int length = SMALL; length <= LARGE; length += LARGE - SMALL) {
        struct rig *rig = with_list(length);
        assert_in_range(change_under_savepoints(rig, "LSET list 0 x", false), 10, ROUNDS / 2);
        rig_free(rig);
    }
}

static size_t memory_taken(const char *command, bool has_savepoints) {
    struct rig *rig = with_list(LARGE);
    size_t before = memory_used();
    if (has_savepoints)
        assert_int_equal(change_under_savepoints(rig, command, true), ROUNDS);
    for (int round = 0; !has_savepoints && round < ROUNDS; round++)
        rig_run(rig, 0, "%s", command);
    size_t taken = memory_used() - before;
    rig_free(rig);
    return taken;
}

static void released_savepoints_keep_nothing(void **state) {
    (void)state;
    static const char *const commands[] = {"LSET list 0 x", "SETRANGE text 20000 x",
                                           "TXSPACE.WRITE q 1 FIELDS 1 a 1"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        assert_in_range(memory_taken(commands[i], true), 0,
                        memory_taken(commands[i], false) + SLACK);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(copies_that_savepoints_keep_are_counted),
        cmocka_unit_test(released_savepoints_keep_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
