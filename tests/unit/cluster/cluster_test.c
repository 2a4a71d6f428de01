/* A node's formats and files. Groups are tested in redis-tests/cluster. */
#include "support/unit.h"

#include "base/memory.h"
#include "cluster/node/message.h"
#include "cluster/storage/raft_log.h"
#include "support/fake_disk.h"

#include <errno.h>

static struct address address_of(const char *text) {
    struct address address;
    assert_true(address_parse(&address, bytes_of(text)));
    return address;
}

static void addresses_have_one_spelling(void **state) {
    (void)state;
    assert_string_equal(address_of("Db-1.Example:7379").text, "db-1.example:7379");
    struct address six = address_of("[::1]:65535");
    assert_string_equal(six.host, "::1");
    assert_string_equal(address_at_port(&six, 1).text, "[::1]:1");
    const char *wrong[] = {"",     "host",  ":1",    "host:",   "host:0", "host:65536", "a:-1",
                           "a:01", "::1:1", "a b:1", "a\r\n:1", "[]:1",   "[::1:1"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(address_parse(&six, bytes_of(wrong[i])));
    char longest[HOST_SIZE + 3];
    memset(longest, 'a', HOST_SIZE);
    memcpy(longest + HOST_SIZE, ":1", 3);
    assert_false(address_parse(&six, bytes_of(longest)));
    assert_true(address_parse(&six, bytes_of(longest + 1)));
}

static void any_damage_to_the_identity_is_noticed(void **state) {
    (void)state;
    struct fake_disk *disk = fake_disk_new(1);
    struct identity saved = {7, UINT64_MAX, 16, address_of("self:1"), 5, 9, true, {3, "abc"}};
    struct identity loaded;
    struct fault fault;
    assert_true(identity_save(&saved, &disk->directory, &fault));
    fake_disk_cut_power(disk, FATE_DROP);
    struct buffer *file = fake_disk_contents(disk, IDENTITY_NAME);
    for (size_t at = 0; at < file->size; at++) {
        file->data[at] ^= 4;
        assert_int_equal(identity_load(&loaded, &disk->directory), EBADMSG);
        file->data[at] ^= 4;
    }
    assert_int_equal(identity_load(&loaded, &disk->directory), 0);
    assert_true(loaded.id == UINT64_MAX && loaded.term == 5 && loaded.voted_for == 9 &&
                loaded.has_lost_entries && loaded.charter.size == 3);
    fake_disk_free(disk);
}

static bool collect(void *records, struct bytes record) {
    buffer_append(records, record);
    return true;
}

static void expect_bytes(struct buffer *actual, struct bytes expected) {
    assert_int_equal(actual->size, expected.size);
    assert_memory_equal(actual->data, expected.data, expected.size);
    buffer_free(actual);
}

static void the_stored_formats_stay_as_they_are(void **state) {
    (void)state;
    struct buffer text = {0};
    piece_encode((struct piece){BYTES("abc"), true, true}, &text);
    expect_bytes(&text, BYTES("\3\3\0\0\3\0\0\0abc"));
    entry_record_encode(&(struct entry_record){300, 2, LOG_ENTRY_COMMAND, BYTES("xy")}, &text);
    expect_bytes(&text, BYTES("\346\254\2\2\1xy"));
    snapshot_metadata_encode(&(struct snapshot_metadata){5, 2, 1, {2, "xy"}}, &text);
    expect_bytes(&text, BYTES("\347\5\2\1\2xy"));
}

static void a_batch_counts_only_when_it_is_whole(void **state) {
    (void)state;
    struct buffer partial = {0};
    struct buffer records = {0};
    assert_true(piece_take(&partial, BYTES("\2\1\0\0\2\0\0\0\4l"), collect, &records));
    assert_true(piece_take(&partial, BYTES("\1\1\0\0\2\0\0\0\3w\0\0"), collect, &records));
    assert_int_equal(records.size, 0);
    assert_true(piece_take(&partial, BYTES("\3\2\0\0\2\0\0\0on"), collect, &records));
    expect_bytes(&records, BYTES("won"));
    assert_false(piece_take(&partial, BYTES("\4\3\0\0\0\0\0\0"), collect, &records));
    assert_false(piece_take(&partial, BYTES("\3\3\0\0\2\0\0\0\1"), collect, &records));
}

static void a_message_that_is_cut_short_is_refused(void **state) {
    (void)state;
    char room[LARGEST_MESSAGE_HEAD];
    struct message sent = {MESSAGE_PIECE, 1, UINT64_MAX, 3, 4, .numbers = {5, 6, 7, 8, 900}};
    struct bytes text = message_encode(&sent, room);
    struct message got;
    for (size_t size = 0; size < text.size; size++)
        assert_false(message_decode(&got, (struct bytes){text.data, size}));
    assert_true(message_decode(&got, text));
    assert_memory_equal(got.numbers, sent.numbers, sizeof sent.numbers);
}

enum { MOST_ENTRIES = 400, LONGEST_PAYLOAD = 3000 };

static const struct raft_log_tuning SMALL = {.smallest_segment = 2048, .cache_size = 1000};

static struct bytes payload_of(uint64_t index, uint64_t term, char room[LONGEST_PAYLOAD]) {
    struct random random = {index * 1000 + term};
    size_t size = random_below(&random, random_below(&random, 8) ? 60 : LONGEST_PAYLOAD);
    for (size_t i = 0; i < size; i++)
        room[i] = (char)random_next(&random);
    return (struct bytes){room, size};
}

static void open_log(struct raft_log *log, struct fake_disk *disk) {
    struct survey survey;
    struct fault fault = {0};
    raft_log_survey(log, &disk->directory, &(struct identity){0}, &survey, NULL, NULL);
    assert_int_equal(survey.verdict, SURVEY_SOUND);
    assert_true(raft_log_open(log, &survey, 42, &SMALL, &fault));
    survey_free(&survey);
}

static void expect_entry(struct raft_log *log, uint64_t index, uint64_t term) {
    char room[LONGEST_PAYLOAD];
    struct bytes payload;
    assert_int_equal(raft_log_term(log, index), term);
    assert_true(raft_log_read(log, index, &payload));
    assert_true(bytes_equal(payload, payload_of(index, term, room)));
}

static void cut_power_and_compare(struct raft_log *log, struct fake_disk *disk, uint64_t *terms) {
    uint64_t stored = log->stored_index;
    disk->has_crashed = true;
    raft_log_free(log);
    fake_disk_cut_power(disk, FATE_ANY);
    open_log(log, disk);
    assert_true(raft_log_last_index(log) >= stored);
    for (uint64_t index = 1; index <= raft_log_last_index(log); index++) {
        if (index > stored)
            terms[index] = raft_log_term(log, index);
        expect_entry(log, index, terms[index]);
    }
}

static void what_is_stored_outlasts_truncations_and_power_cuts(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct random random = {seed};
        struct fake_disk *disk = fake_disk_new(seed);
        struct raft_log log;
        uint64_t terms[MOST_ENTRIES + 1];
        uint64_t term = 1;
        char room[LONGEST_PAYLOAD];
        open_log(&log, disk);
        for (int64_t now = 1; now <= MOST_ENTRIES; now++) {
            uint64_t index = raft_log_last_index(&log) + 1;
            if (random_below(&random, 10) == 0) {
                index -= random_below(&random, index < 6 ? index : 6);
                term++;
            }
            terms[index] = term;
            raft_log_append(&log,
                            &(struct entry_record){index, term, LOG_ENTRY_COMMAND,
                                                   payload_of(index, term, room)},
                            now);
            assert_true(log.stored_index < index);
            if (random_below(&random, 2))
                raft_log_advance(&log, now);
            uint64_t old = 1 + random_below(&random, index);
            for (uint64_t end = old + 3; old <= index && old < end; old++)
                expect_entry(&log, old, terms[old]);
            if (random_below(&random, 50) == 0)
                cut_power_and_compare(&log, disk, terms);
        }
        assert_true(raft_log_drain(&log, MOST_ENTRIES));
        assert_true(log.cached_bytes <= SMALL.cache_size);
        raft_log_free(&log);
        fake_disk_free(disk);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_have_one_spelling),
        cmocka_unit_test(any_damage_to_the_identity_is_noticed),
        cmocka_unit_test(the_stored_formats_stay_as_they_are),
        cmocka_unit_test(a_batch_counts_only_when_it_is_whole),
        cmocka_unit_test(a_message_that_is_cut_short_is_refused),
        cmocka_unit_test(what_is_stored_outlasts_truncations_and_power_cuts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
