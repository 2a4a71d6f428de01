#include "base/progress.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"

enum { WRITES = 2000 };

struct watch {
    const struct rig *rig;
    int turns_in_record;
};

static void on_progress(void *context, uint64_t bytes) {
    (void)bytes;
    struct watch *watch = context;
    size_t keys = engine_database_summary(watch->rig->engine, 0).keys;
    watch->turns_in_record += keys > 0 && keys < WRITES;
}

static void clients_get_turns_while_one_large_record_is_replayed(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, 0, "TXSPACE.BEGIN");
    for (int i = 0; i < WRITES; i++)
        rig_run(rig, 0, "SET key%d v", i);
    assert_string_equal(rig_run(rig, 0, "TXSPACE.COMMIT"), "OK");
    struct watch watch = {rig};
    progress_listen(on_progress, &watch);
    rig_reboot(rig);
    progress_listen(NULL, NULL);
    assert_true(watch.turns_in_record > 0);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clients_get_turns_while_one_large_record_is_replayed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
