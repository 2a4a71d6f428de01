/* What a recovery makes of files that were torn, damaged, lost or mixed up. */
#include "log/survey.h"
#include "support/rig.h"
#include "support/unit.h"

#include <stdio.h>

#define FIRST_SEGMENT "txspace-0000000000000000.segment"

static int set_up(void **state) {
    struct rig *rig = rig_new(1, SYNC_ALWAYS);
    rig->tuning.checkpoint_floor = INT32_MAX;
    *state = rig;
    return rig_start(rig) ? 0 : -1;
}

static int tear_down(void **state) {
    rig_free(*state);
    return 0;
}

static bool take_any(void *context, struct bytes record) {
    (void)context;
    return record.size > 0;
}

static struct survey survey_of(struct rig *rig) {
    struct survey survey;
    (void)survey_directory(&survey, &rig->disk->directory, take_any, NULL);
    return survey;
}

/* The offset of the next frame, in a log that has not left its first segment. */
static size_t log_end(struct rig *rig) {
    rig_settle(rig);
    return FILE_HEADER_SIZE + rig_stats(rig).log_size;
}

static void commit(struct rig *rig, const char *key, int size) {
    assert_string_equal(rig_run(rig, 0, "SET %s %0*d", key, size, 7), "OK");
    rig_settle(rig);
}

static void remove_file(struct rig *rig, const char *name) {
    assert_int_equal(rig->disk->directory.remove(&rig->disk->directory, name), 0);
}

/* The server does not start, changes nothing, and the message has this in it. */
static void expect_refusal(struct rig *rig, enum survey_verdict verdict, const char *text) {
    struct survey survey = survey_of(rig);
    assert_int_equal(survey.verdict, verdict);
    if (!strstr(survey.problem.data, text))
        fail_msg("\"%s\" lacks \"%s\"", survey.problem.data, text);
    survey_free(&survey);
    uint64_t operations = rig->disk->operations;
    assert_false(rig_start(rig));
    assert_int_equal(rig->disk->operations, operations);
}

static void expect_damage_at(struct rig *rig, size_t offset) {
    char text[128];
    (void)snprintf(text, sizeof text, FIRST_SEGMENT " is damaged at offset %zu:", offset);
    expect_refusal(rig, SURVEY_DAMAGED, text);
}

static void every_synced_byte_is_guarded_after_a_kill(void **state) {
    struct rig *rig = *state;
    size_t starts[4];
    for (size_t i = 0; i < 3; i++) {
        starts[i] = log_end(rig);
        commit(rig, "key", 10);
    }
    starts[3] = log_end(rig);
    rig_turn(rig, 1000);
    rig_kill(rig);
    struct buffer *file = fake_disk_contents(rig->disk, FIRST_SEGMENT);
    for (size_t frame = 0; frame < 3; frame++) {
        for (size_t at = starts[frame]; at < starts[frame + 1]; at++) {
            file->data[at] ^= 0x10;
            expect_damage_at(rig, starts[frame]);
            file->data[at] ^= 0x10;
        }
    }
    assert_true(rig_start(rig));
}

static void after_a_clean_stop_any_loss_is_damage(void **state) {
    struct rig *rig = *state;
    size_t start = log_end(rig);
    commit(rig, "key", 10);
    assert_true(rig_stop(rig));
    fake_disk_contents(rig->disk, FIRST_SEGMENT)->size = start;
    expect_damage_at(rig, start);
}

enum tear { TEAR_CUT, TEAR_ZERO, TEAR_GARBLE, TEARS };

static void tear(struct buffer *file, enum tear how, size_t from, size_t to) {
    if (how == TEAR_CUT)
        file->size = from;
    else
        memset(file->data + from, how == TEAR_ZERO ? 0 : 0xa5, to - from);
}

static void the_last_batch_may_be_torn_anywhere(void **state) {
    struct rig *rig = *state;
    commit(rig, "kept", 1);
    for (enum tear how = TEAR_CUT; how < TEARS; how++) {
        for (size_t lost = 1; lost < 40; lost += 6) {
            size_t start = log_end(rig);
            commit(rig, "torn", 20);
            size_t end = log_end(rig);
            rig_kill(rig);
            tear(fake_disk_contents(rig->disk, FIRST_SEGMENT), how, end - lost, end);
            struct survey survey = survey_of(rig);
            assert_int_equal(survey.torn_offset, start);
            assert_in_range(survey.torn_bytes, 1, end - start);
            survey_free(&survey);
            assert_true(rig_start(rig));
            assert_string_equal(rig_run(rig, 0, "MGET kept torn"), "7 nil");
        }
    }
}

/* The worst case: the frame that takes the place of the torn one is the same in every byte. */
static void a_frame_beyond_a_trimmed_tail_never_returns(void **state) {
    struct rig *rig = *state;
    rig->log->set_sync_policy(rig->log, SYNC_NEVER);
    size_t start = log_end(rig);
    commit(rig, "first", 10);
    size_t end = log_end(rig);
    commit(rig, "second", 10);
    rig_kill(rig);
    struct buffer *file = fake_disk_contents(rig->disk, FIRST_SEGMENT);
    struct bytes original = bytes_clone((struct bytes){file->data, end});
    file->data[start] = 0;

    assert_true(rig_start(rig));
    rig_kill(rig);
    fake_disk_cut_power(rig->disk, FATE_DROP);
    bytes_put(file->data, original);
    bytes_free(original);
    assert_true(rig_start(rig));
    assert_string_equal(rig_run(rig, 0, "EXISTS first"), "1");
    assert_string_equal(rig_run(rig, 0, "EXISTS second"), "0");
}

static void a_missing_segment_is_damage(void **state) {
    struct rig *rig = *state;
    commit(rig, "large", 20 * RIG_SEGMENT);
    commit(rig, "larger", 40 * RIG_SEGMENT);
    rig_kill(rig);
    struct directory *directory = &rig->disk->directory;
    struct survey survey = survey_of(rig);
    assert_true(survey.segment_count >= 3);
    for (size_t i = 0; i < survey.segment_count; i++) {
        if (survey.segments[i].start > survey.end.position)
            break;
        struct file_name name = file_name_of(FILE_KIND_SEGMENT, survey.segments[i].start);
        assert_int_equal(directory->rename(directory, name.text, "aside"), 0);
        expect_refusal(rig, SURVEY_DAMAGED, name.text);
        assert_int_equal(directory->rename(directory, "aside", name.text), 0);
    }
    for (size_t i = 0; i < survey.segment_count; i++)
        remove_file(rig, file_name_of(FILE_KIND_SEGMENT, survey.segments[i].start).text);
    expect_refusal(rig, SURVEY_DAMAGED, "is missing");
    survey_free(&survey);
}

static void a_missing_checkpoint_is_damage(void **state) {
    struct rig *rig = *state;
    commit(rig, "large", 2 * RIG_SEGMENT);
    rig_save(rig);
    assert_true(rig_stop(rig));
    remove_file(rig, CHECKPOINT_NAME);
    expect_refusal(rig, SURVEY_DAMAGED, CHECKPOINT_NAME);
}

static void every_byte_of_a_checkpoint_and_the_head_is_guarded(void **state) {
    struct rig *rig = *state;
    commit(rig, "key", 30);
    rig_save(rig);
    assert_true(rig_stop(rig));
    const char *names[] = {CHECKPOINT_NAME, HEAD_NAME};
    for (size_t i = 0; i < 2; i++) {
        struct buffer *file = fake_disk_contents(rig->disk, names[i]);
        size_t size = file->size;
        for (size_t at = 0; at < size; at++) {
            file->data[at] ^= 0x10;
            bool raises_version = at >= 8 && at < 12;
            expect_refusal(rig, raises_version ? SURVEY_NEWER : SURVEY_DAMAGED, names[i]);
            file->data[at] ^= 0x10;
            file->size = at;
            expect_refusal(rig, SURVEY_DAMAGED, names[i]);
            file->size = size;
        }
    }
    assert_true(rig_start(rig));
}

static void a_newer_format_is_refused(void **state) {
    struct rig *rig = *state;
    assert_true(rig_stop(rig));
    fake_disk_contents(rig->disk, FIRST_SEGMENT)->data[8] = FORMAT_VERSION + 1;
    expect_refusal(rig, SURVEY_NEWER, FIRST_SEGMENT " has format version 4");
}

static void copy_checkpoint(struct rig *from, struct rig *to) {
    struct directory *directory = &to->disk->directory;
    struct bytes contents = buffer_bytes(fake_disk_contents(from->disk, CHECKPOINT_NAME));
    int file = 0;
    assert_int_equal(directory->open(directory, CHECKPOINT_NAME, FILE_CREATE, &file), 0);
    assert_int_equal(directory->write(directory, file, 0, contents, BYTES("")), 0);
    directory->close(directory, file);
}

static void a_checkpoint_alone_is_a_backup(void **state) {
    struct rig *rig = *state;
    commit(rig, "saved", 1);
    rig_save(rig);
    commit(rig, "later", 1);
    struct rig *restored = rig_new(2, SYNC_ALWAYS);
    copy_checkpoint(rig, restored);
    assert_true(rig_start(restored));
    commit(restored, "new", 1);
    rig_kill(restored);
    fake_disk_cut_power(restored->disk, FATE_DROP);
    assert_true(rig_start(restored));
    assert_string_equal(rig_run(restored, 0, "MGET saved later new"), "7 nil 7");
    rig_free(restored);
}

static void a_checkpoint_among_another_servers_files_is_refused(void **state) {
    struct rig *rig = *state;
    rig_save(rig);
    struct rig *other = rig_new(2, SYNC_ALWAYS);
    assert_true(rig_start(other));
    assert_true(rig_stop(other));
    copy_checkpoint(rig, other);
    expect_refusal(other, SURVEY_DAMAGED, "another server");
    rig_free(other);
}

static void a_record_that_makes_no_sense_is_damage(void **state) {
    struct rig *rig = *state;
    size_t start = log_end(rig);
    rig->log->journal.append(&rig->log->journal, BYTES("\xff\xff\xff\xff"));
    assert_int_not_equal(log_end(rig), start);
    rig_kill(rig);
    assert_false(rig_start(rig));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(every_synced_byte_is_guarded_after_a_kill),
        TEST(after_a_clean_stop_any_loss_is_damage),
        TEST(the_last_batch_may_be_torn_anywhere),
        TEST(a_frame_beyond_a_trimmed_tail_never_returns),
        TEST(a_missing_segment_is_damage),
        TEST(a_missing_checkpoint_is_damage),
        TEST(every_byte_of_a_checkpoint_and_the_head_is_guarded),
        TEST(a_newer_format_is_refused),
        TEST(a_checkpoint_alone_is_a_backup),
        TEST(a_checkpoint_among_another_servers_files_is_refused),
        TEST(a_record_that_makes_no_sense_is_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
