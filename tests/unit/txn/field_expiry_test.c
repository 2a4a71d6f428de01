/* Hash fields with deadlines, against a model: in and beside transactions, and across restarts. */
#include "base/memory.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/engine.h"
#include "txn/isolation/field_expiry.h"

#include <inttypes.h>

enum { KEYS = 3, MOST_FIELDS = 140, EPISODES = 40, STEPS = 300 };
enum { ALONE, IN_TXN, DIRTY };

struct field_model {
    bool is_there;
    int64_t value;
    int64_t deadline;
};

struct hash_model {
    struct field_model fields[MOST_FIELDS];
};

/* A transaction takes each hash as it is when it locks it, and time does nothing to that. */
struct txn_model {
    bool holds[KEYS];
    struct hash_model hashes[KEYS];
};

struct trial {
    struct rig *rig;
    struct random random;
    int field_count;
    struct hash_model committed[KEYS];
    bool is_in_txn;
    struct txn_model txn;
    struct txn_model savepoint;
};

static int below(struct trial *trial, int limit) {
    return (int)random_below(&trial->random, (uint64_t)limit);
}

static int64_t now_of(const struct trial *trial) {
    return trial->rig->engine->now;
}

static int64_t number_in(const char *reply) {
    char *end = NULL;
    int64_t number = strtoll(reply, &end, 10);
    assert_string_equal(end, "");
    return number;
}

static int count_of(const struct hash_model *hash) {
    int count = 0;
    for (int i = 0; i < MOST_FIELDS; i++)
        count += hash->fields[i].is_there;
    return count;
}

static struct hash_model *open_hash(struct trial *trial, int session, int key) {
    struct hash_model *hash = &trial->committed[key];
    for (int i = 0; i < MOST_FIELDS; i++) {
        if (hash->fields[i].deadline != 0 && hash->fields[i].deadline < now_of(trial))
            hash->fields[i] = (struct field_model){0};
    }
    if (session == ALONE)
        return hash;
    if (!trial->txn.holds[key])
        trial->txn.hashes[key] = *hash;
    trial->txn.holds[key] = true;
    return &trial->txn.hashes[key];
}

static void check_listing(const char *reply, const struct hash_model *hash) {
    int count = 0;
    for (char *rest = (char *)reply; *rest; count++) {
        int64_t field = strtoll(rest, &rest, 10);
        assert_true(hash->fields[field].is_there);
        assert_int_equal(strtoll(rest, &rest, 10), hash->fields[field].value);
    }
    assert_int_equal(count, count_of(hash));
}

static void read_hash(struct trial *trial, int session, int key) {
    struct rig *rig = trial->rig;
    const struct hash_model *hash = open_hash(trial, session, key);
    int name = below(trial, trial->field_count);
    const struct field_model *field = &hash->fields[name];
    int64_t shown = field->deadline != 0 ? field->deadline : -1;
    assert_int_equal(number_in(rig_run(rig, session, "HPEXPIRETIME k%d FIELDS 1 %d", key, name)),
                     field->is_there ? shown : -2);
    assert_int_equal(number_in(rig_run(rig, session, "HEXISTS k%d %d", key, name)),
                     field->is_there);
    assert_int_equal(number_in(rig_run(rig, session, "HLEN k%d", key)), count_of(hash));
    assert_int_equal(number_in(rig_run(rig, session, "EXISTS k%d", key)), count_of(hash) > 0);
    assert_int_equal(*rig_run(rig, session, "KEYS k%d", key) != '\0', count_of(hash) > 0);
    check_listing(rig_run(rig, session, "HGETALL k%d", key), hash);
    check_listing(rig_run(rig, session, "HRANDFIELD k%d 999 WITHVALUES", key), hash);
    check_listing(rig_run(rig, session, "HSCAN k%d 0 COUNT 999", key) + 1, hash);
}

static void expire_field(struct trial *trial, int session, int key, int name, int64_t time) {
    struct field_model *field = &open_hash(trial, session, key)->fields[name];
    static const char *const options[] = {"", " NX", " XX", " GT", " LT"};
    int64_t old = field->deadline;
    int64_t deadline = now_of(trial) + time;
    bool are_met[] = {true, !old, old, old && deadline > old, !old || deadline < old};
    int option = below(trial, 2) ? 0 : below(trial, COUNT_OF(options));
    int expected = field->is_there ? are_met[option] * (time > 0 ? 1 : 2) : -2;
    assert_int_equal(
        number_in(rig_run(trial->rig, session, "HPEXPIRE k%d %" PRId64 "%s FIELDS 1 %d", key, time,
                          options[option], name)),
        expected);
    if (expected == 1)
        field->deadline = deadline;
    if (expected == 2)
        *field = (struct field_model){0};
}

static void set_field(struct trial *trial, int session, int key, int name) {
    struct field_model *field = &open_hash(trial, session, key)->fields[name];
    int value = below(trial, 100);
    assert_int_equal(number_in(rig_run(trial->rig, session, "HSET k%d %d %d", key, name, value)),
                     !field->is_there);
    *field = (struct field_model){true, value};
}

static void write_field(struct trial *trial, int session, int key) {
    struct rig *rig = trial->rig;
    int name = below(trial, trial->field_count);
    struct field_model *field = &open_hash(trial, session, key)->fields[name];
    switch (below(trial, 9)) {
    case 0:
        assert_int_equal(number_in(rig_run(rig, session, "HDEL k%d %d", key, name)),
                         field->is_there);
        *field = (struct field_model){0};
        break;
    case 1:
        assert_int_equal(number_in(rig_run(rig, session, "HINCRBY%s k%d %d 1",
                                           below(trial, 2) ? "FLOAT" : "", key, name)),
                         ++field->value);
        field->is_there = true;
        break;
    case 2:
        assert_int_equal(number_in(rig_run(rig, session, "HSETNX k%d %d 0", key, name)),
                         !field->is_there);
        field->is_there = true;
        break;
    case 3: {
        int if_there = field->deadline != 0 ? 1 : -1;
        assert_int_equal(number_in(rig_run(rig, session, "HPERSIST k%d FIELDS 1 %d", key, name)),
                         field->is_there ? if_there : -2);
        field->deadline = 0;
        break;
    }
    case 4:
        set_field(trial, session, key, name);
        break;
    default:
        expire_field(trial, session, key, name, below(trial, 30));
    }
}

static void fill_hash(struct trial *trial, int session, int key) {
    bool spares_some = below(trial, 2);
    for (int name = 0; name < trial->field_count; name++) {
        set_field(trial, session, key, name);
        if (!spares_some || name % 3 != 0)
            expire_field(trial, session, key, name, 1 + below(trial, 30));
    }
}

static void move_hash(struct trial *trial, int session, int key, int target) {
    struct hash_model *source = open_hash(trial, session, key);
    if (count_of(source) == 0) {
        assert_string_equal(rig_run(trial->rig, session, "EXISTS k%d", key), "0");
        return;
    }
    *open_hash(trial, session, target) = *source;
    if (below(trial, 2)) {
        assert_string_equal(rig_run(trial->rig, session, "COPY k%d k%d REPLACE", key, target), "1");
    } else {
        assert_string_equal(rig_run(trial->rig, session, "RENAME k%d k%d", key, target), "OK");
        *source = (struct hash_model){0};
    }
}

static void steer_txn(struct trial *trial) {
    struct rig *rig = trial->rig;
    int choice = trial->is_in_txn ? below(trial, 5) : 0;
    if (!trial->is_in_txn)
        rig_run(rig, IN_TXN, "TXSPACE.BEGIN");
    trial->is_in_txn = choice < 3;
    if (choice == 0) {
        assert_string_equal(rig_run(rig, IN_TXN, "TXSPACE.SAVEPOINT p"), "OK");
        trial->savepoint = trial->txn;
    } else if (choice < 3) {
        assert_string_equal(rig_run(rig, IN_TXN, "TXSPACE.ROLLBACK TO p"), "OK");
        trial->txn = trial->savepoint;
    } else {
        assert_string_equal(rig_run(rig, IN_TXN, "TXSPACE.%s", choice == 3 ? "COMMIT" : "ROLLBACK"),
                            "OK");
        for (int key = 0; key < KEYS; key++) {
            if (choice == 3 && trial->txn.holds[key])
                trial->committed[key] = trial->txn.hashes[key];
            trial->txn.holds[key] = false;
        }
    }
}

static void take_step(struct trial *trial) {
    int session = trial->is_in_txn && below(trial, 3) > 0 ? IN_TXN : ALONE;
    int key = below(trial, KEYS);
    int target = (key + 1 + below(trial, KEYS - 1)) % KEYS;
    bool may_write = session == IN_TXN || !trial->txn.holds[key];
    int choice = below(trial, 100);
    if (choice < 12) {
        rig_pass_time(trial->rig, below(trial, 15));
    } else if (choice < 17) {
        rig_turn(trial->rig, below(trial, 5));
    } else if (choice < 27) {
        steer_txn(trial);
    } else if (choice < 29 && !trial->is_in_txn) {
        if (below(trial, 2))
            rig_save(trial->rig);
        rig_reboot(trial->rig);
    } else if (choice < 35 && may_write) {
        fill_hash(trial, session, key);
    } else if (choice < 42 && may_write && (session == IN_TXN || !trial->txn.holds[target])) {
        move_hash(trial, session, key, target);
    } else if (choice < 70 && may_write) {
        write_field(trial, session, key);
    } else {
        read_hash(trial, session, key);
    }
}

/* With no more commands, all that has a deadline goes, and nothing else. */
static void check_end(struct trial *trial) {
    rig_run(trial->rig, IN_TXN, "TXSPACE.ROLLBACK");
    for (int i = 0; i < 4; i++)
        rig_turn(trial->rig, 40);
    size_t keys = 0;
    for (int key = 0; key < KEYS; key++) {
        keys += count_of(open_hash(trial, ALONE, key)) > 0;
        read_hash(trial, ALONE, key);
    }
    struct database_summary summary = engine_database_summary(trial->rig->engine, 0);
    assert_int_equal(summary.keys, keys);
    assert_int_equal(summary.expiring_hashes, 0);
}

static void test_random_commands_agree_with_a_model(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed <= scaled(EPISODES); seed++) {
        struct trial *trial = memory_zalloc(sizeof *trial);
        trial->rig = rig_started(SYNC_ALWAYS);
        trial->random = (struct random){seed};
        trial->field_count = seed % 5 == 0 ? MOST_FIELDS : 1 + (int)(seed % 7);
        for (int i = 0; i < STEPS; i++)
            take_step(trial);
        check_end(trial);
        rig_free(trial->rig);
        memory_free(trial);
    }
}

static struct rig *rig_with_fields(int count) {
    struct rig *rig = rig_started(SYNC_ALWAYS);
    rig_run(rig, ALONE, "HSET h lasting v");
    for (int i = 0; i < count; i++) {
        rig_run(rig, ALONE, "HSET h %d v", i);
        rig_run(rig, ALONE, "HPEXPIRE h 10 FIELDS 1 %d", i);
    }
    rig_settle(rig);
    return rig;
}

static void test_many_fields_go_in_slices_and_are_hidden_meanwhile(void **state) {
    (void)state;
    struct rig *rig = rig_with_fields(3 * FIELDS_IN_SLICE);
    rig_pass_time(rig, 11);
    for (int slice = 1; slice <= 3; slice++) {
        assert_string_equal(rig_run(rig, ALONE, "HGETALL h"), "lasting v");
        assert_string_equal(rig_run(rig, ALONE, "HRANDFIELD h"), "lasting");
        assert_int_equal(engine_idle_time(rig->engine), 0);
        engine_tick(rig->engine);
        assert_int_equal(rig->engine->stats.expired_fields, slice * FIELDS_IN_SLICE);
    }
    assert_int_equal(engine_idle_time(rig->engine), -1);
    rig_free(rig);
}

static void test_a_reader_need_not_wait_for_one_that_came_after_the_deadline(void **state) {
    (void)state;
    struct rig *rig = rig_with_fields(2 * FIELDS_IN_SLICE);
    rig_pass_time(rig, 11);
    for (int session = 0; session < 2; session++) {
        rig_run(rig, session, "TXSPACE.BEGIN NOWAIT");
        assert_string_equal(rig_run(rig, session, "HLEN h"), "1");
    }
    assert_int_equal(rig->engine->stats.expired_fields, FIELDS_IN_SLICE);
    rig_free(rig);
}

static void test_a_kept_field_holds_up_other_lockers_but_not_plain_reads(void **state) {
    (void)state;
    struct rig *rig = rig_with_fields(1);
    rig_run(rig, IN_TXN, "TXSPACE.BEGIN");
    assert_string_equal(rig_run(rig, IN_TXN, "HLEN h"), "2");
    rig_run(rig, ALONE, "WATCH h");
    rig_turn(rig, 11);
    assert_int_equal(engine_idle_time(rig->engine), -1);
    assert_string_equal(rig_run(rig, IN_TXN, "HPTTL h FIELDS 1 0"), "0");
    assert_string_equal(rig_run(rig, ALONE, "HLEN h"), "1");
    rig_run(rig, ALONE, "MULTI");
    assert_string_equal(rig_run(rig, ALONE, "EXEC"), "nil");
    rig_run(rig, ALONE, "TXSPACE.BEGIN NOWAIT");
    assert_memory_equal(rig_run(rig, ALONE, "HLEN h"), "-LOCKED", 7);

    rig_run(rig, IN_TXN, "HSET h new v");
    rig_run(rig, DIRTY, "TXSPACE.BEGIN DIRTY_READ");
    assert_string_equal(rig_run(rig, DIRTY, "HKEYS h"), "lasting 0 new");
    rig_run(rig, IN_TXN, "TXSPACE.COMMIT");
    assert_string_equal(rig_run(rig, DIRTY, "HKEYS h"), "lasting new");
    rig_turn(rig, 0);
    assert_int_equal(rig->engine->stats.expired_fields, 1);
    rig_free(rig);
}

static void test_a_kept_field_follows_a_rename_onto_a_changed_key(void **state) {
    (void)state;
    struct rig *rig = rig_with_fields(2);
    rig_run(rig, ALONE, "HPEXPIRE h 20 FIELDS 1 1");
    rig_pass_time(rig, 11);
    engine_set_paused(rig->engine, true);
    rig_run(rig, IN_TXN, "TXSPACE.BEGIN");
    assert_string_equal(rig_run(rig, IN_TXN, "HKEYS h"), "lasting 1");
    rig_pass_time(rig, 11);
    rig_run(rig, IN_TXN, "SET other v");
    rig_run(rig, IN_TXN, "RENAME h other");
    assert_string_equal(rig_run(rig, IN_TXN, "HKEYS other"), "lasting 1");
    rig_free(rig);
}

static void test_a_prepared_transaction_replays_after_the_deadline(void **state) {
    (void)state;
    struct rig *rig = rig_with_fields(2);
    struct bytes id = bytes_clone(bytes_of(rig_run(rig, IN_TXN, "TXSPACE.BEGIN")));
    assert_string_equal(rig_run(rig, IN_TXN, "HPERSIST h FIELDS 1 0"), "1");
    assert_string_equal(rig_run(rig, IN_TXN, "TXSPACE.PREPARE"), "OK");
    rig_turn(rig, 100);
    rig_reboot(rig);
    rig_turn(rig, 1);
    assert_string_equal(rig_run(rig, ALONE, "HKEYS h"), "lasting");
    assert_string_equal(rig_run(rig, ALONE, "TXSPACE.COMMIT TXN %s", id.data), "OK");
    assert_string_equal(rig_run(rig, ALONE, "HKEYS h"), "lasting 0");
    bytes_free(id);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_commands_agree_with_a_model),
        cmocka_unit_test(test_many_fields_go_in_slices_and_are_hidden_meanwhile),
        cmocka_unit_test(test_a_reader_need_not_wait_for_one_that_came_after_the_deadline),
        cmocka_unit_test(test_a_kept_field_holds_up_other_lockers_but_not_plain_reads),
        cmocka_unit_test(test_a_kept_field_follows_a_rename_onto_a_changed_key),
        cmocka_unit_test(test_a_prepared_transaction_replays_after_the_deadline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
