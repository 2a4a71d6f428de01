/* Random changes to a stream. Its entries must match a model, its clones must stay as they were,
 * and its redo, its description and its payload must each rebuild it, or else be refused whole. */
#include "support/unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/reclaim.h"
#include "rdb/payload.h"
#include "store/redo.h"
#include "store/stream_change.h"

enum { MOST_ENTRIES = 2000, NAME_COUNT = 3 };

static const struct bytes texts[] = {
    {"", 0},
    {"a", 1},
    {"0", 1},
    {"-1", 2},
    {"9223372036854775807", 19},
    {"007", 3},
    {"-0", 2},
    {"65536", 5},
    {"-9223372036854775808", 20},
    {"a text that is long enough to need more than one byte for its size in a block", 77},
};

struct model_entry {
    struct stream_id id;
    struct bytes name;
    struct bytes value;
};

struct trial {
    struct random random;
    struct edit edit;
    struct buffer redo;
    struct model_entry entries[MOST_ENTRIES];
    size_t count;
};

static uint64_t below(struct trial *trial, uint64_t bound) {
    return random_below(&trial->random, bound);
}

static struct buffer *prepare(struct edit *edit, bool keeps_value) {
    (void)keeps_value;
    return edit->context;
}

static void replace(struct edit *edit, struct object *successor) {
    object_free(edit->object);
    edit->object = successor;
}

static struct edit logged_edit(struct buffer *redo) {
    static const struct editor editor = {prepare, replace};
    return (struct edit){.key = BYTES("k"), .editor = &editor, .context = redo};
}

static void append(struct trial *trial) {
    struct stream_id id = stream_of(trial->edit.object)->history.last_id;
    /* Some sequence numbers are too great for the keys of the B-trees. */
    id = below(trial, 4) ? (struct stream_id){id.ms, id.seq + 1}
                         : (struct stream_id){id.ms + 1 + below(trial, 300), below(trial, 2) << 40};
    struct bytes pair[] = {texts[below(trial, 5) ? 1 : below(trial, COUNT_OF(texts))],
                           texts[below(trial, COUNT_OF(texts))]};
    stream_append(&trial->edit, &(struct stream_addition){id, pair, 1},
                  (struct stream_limits){2 + below(trial, 30), 400});
    trial->entries[trial->count++] = (struct model_entry){id, pair[0], pair[1]};
}

static void forget(struct trial *trial, size_t first, size_t count) {
    trial->count -= count;
    memmove(trial->entries + first, trial->entries + first + count,
            (trial->count - first) * sizeof *trial->entries);
}

static void change_entries(struct trial *trial) {
    uint64_t choice = below(trial, 40);
    if (trial->count == 0 || (choice > 8 && trial->count < MOST_ENTRIES)) {
        append(trial);
        return;
    }
    size_t position = choice == 1 ? trial->count - 1 : below(trial, trial->count);
    if (choice > 0) {
        assert_true(stream_remove(&trial->edit, trial->entries[position].id));
        assert_false(stream_remove(&trial->edit, trial->entries[position].id));
        forget(trial, position, 1);
        return;
    }
    position %= 20;
    struct stream_trim trim = {UINT64_MAX, trial->entries[position].id, .limit = UINT64_MAX};
    if (below(trial, 2))
        trim = (struct stream_trim){trial->count - position, .limit = UINT64_MAX};
    assert_int_equal(stream_trim(&trial->edit, &trim), position);
    forget(trial, 0, position);
}

static void change_groups(struct trial *trial) {
    struct edit *edit = &trial->edit;
    struct pending_edit series = {edit, texts[below(trial, NAME_COUNT)],
                                  texts[below(trial, NAME_COUNT)]};
    const struct stream_group *group = stream_find_group(stream_of(edit->object), series.group);
    uint64_t choice = below(trial, 200);
    int64_t time = (int64_t)below(trial, 1000);
    if (!group || choice < 10)
        stream_put_group(edit, series.group, (struct group_position){{choice, 1}, time - 1});
    else if (choice == 10)
        stream_remove_group(edit, series.group);
    else if (!stream_find_consumer(group, series.consumer) || choice < 20)
        stream_put_consumer(edit, series.group, series.consumer,
                            (struct consumer_times){time, time});
    else if (choice < 23)
        stream_remove_consumer(edit, series.group, series.consumer);
    else
        for (uint64_t steps = below(trial, 8); steps > 0; steps--) {
            struct stream_id id = {below(trial, 20) << 42, below(trial, 20)};
            if (below(trial, 3) == 0)
                pending_remove(&series, id);
            else
                pending_put(&series, (struct stream_delivery){id, time, steps});
        }
}

struct expectation {
    const struct model_entry *entries;
    size_t position;
    bool is_reversed;
};

static bool expect_entry(void *context, const struct stream_entry *entry) {
    struct expectation *next = context;
    const struct model_entry *model =
        &next->entries[next->is_reversed ? --next->position : next->position++];
    struct stream_fields fields;
    struct element field = {0};
    stream_fields_open(&fields, entry);
    assert_true(stream_id_equal(entry->id, model->id) && stream_fields_next(&fields, &field));
    assert_true(bytes_equal(field.name, model->name) && bytes_equal(field.value, model->value));
    assert_false(stream_fields_next(&fields, &field));
    return true;
}

static void assert_has_entries(struct trial *trial, const struct object *object) {
    const struct stream *stream = stream_of(object);
    assert_int_equal(stream->length, trial->count);
    assert_true(btree_is_sound(&stream->blocks));
    assert_int_equal(stream_each(stream, STREAM_WHOLE_RANGE, NULL, NULL), trial->count);
    if (trial->count == 0)
        return;
    size_t first = below(trial, trial->count);
    size_t end = first + 1 + below(trial, trial->count - first);
    struct stream_range range = {trial->entries[first].id, trial->entries[end - 1].id, UINT64_MAX,
                                 below(trial, 2)};
    struct expectation next = {trial->entries, range.is_reversed ? end : first, range.is_reversed};
    assert_int_equal(stream_each(stream, range, expect_entry, &next), end - first);
    assert_true(stream_id_equal(stream_last(stream).id, trial->entries[trial->count - 1].id));
}

static struct buffer payload_of_stream(const struct object *object) {
    struct buffer payload = {0};
    payload_write(object, &payload);
    return payload;
}

static void assert_has_payload(const struct object *object, const struct buffer *payload) {
    struct buffer actual = payload_of_stream(object);
    assert_true(bytes_equal(buffer_bytes(&actual), buffer_bytes(payload)));
    buffer_free(&actual);
}

static bool replay(struct edit *edit, struct bytes redo) {
    for (struct decoder decoder = {redo}; decoder.rest.size > 0;) {
        if (!redo_apply(edit, decode_byte(&decoder), &decoder))
            return false;
    }
    return true;
}

/* Whatever came of damaged input must be a stream that can be stored and read again. */
static void assert_is_whole(const struct object *object) {
    if (!object || object->type != TYPE_STREAM)
        return;
    struct buffer payload = payload_of_stream(object);
    struct object *copy = payload_read(buffer_bytes(&payload));
    assert_non_null(copy);
    struct buffer redo = {0};
    struct edit described = logged_edit(&redo);
    struct edit replayed = edit_scratch();
    edit_assign(&described, object, NO_DEADLINE);
    assert_true(replay(&replayed, buffer_bytes(&redo)));
    assert_has_payload(replayed.object, &payload);
    object_free(copy);
    object_free(described.object);
    object_free(replayed.object);
    buffer_free(&payload);
    buffer_free(&redo);
}

static void describe_in_slices(struct trial *trial, struct edit *copy) {
    size_t progress = 0;
    for (bool is_complete = false; !is_complete;) {
        trial->redo.size = 0;
        is_complete = redo_describe(trial->edit.object, &progress, below(trial, 300), &trial->redo);
        assert_true(replay(copy, buffer_bytes(&trial->redo)));
    }
}

/* `follower` is the same stream, and gets the changes by their redo. */
static void change_under_clone(struct trial *trial, struct edit *follower) {
    struct edit clone = edit_scratch();
    edit_assign(&clone, trial->edit.object, NO_DEADLINE);
    struct buffer payload = payload_of_stream(clone.object);
    trial->redo.size = 0;
    for (size_t step = 0; step < 30; step++) {
        change_entries(trial);
        change_groups(trial);
    }
    assert_has_entries(trial, trial->edit.object);
    assert_has_payload(clone.object, &payload);
    assert_true(replay(follower, buffer_bytes(&trial->redo)));
    payload_write(trial->edit.object, &payload);
    assert_has_payload(follower->object, &payload);
    trial->redo.data[below(trial, trial->redo.size)] = (char)below(trial, CHANGE_STREAM_CODE_END);
    replay(&clone, buffer_bytes(&trial->redo));
    assert_is_whole(clone.object);
    object_free(clone.object);
    buffer_free(&payload);
}

static void assert_survives_a_dump(struct trial *trial) {
    struct buffer payload = payload_of_stream(trial->edit.object);
    struct object *restored = payload_read(buffer_bytes(&payload));
    assert_non_null(restored);
    assert_has_entries(trial, restored);
    assert_has_payload(restored, &payload);
    object_free(restored);
    assert_null(payload_read((struct bytes){payload.data, below(trial, payload.size)}));
    for (size_t i = 0; i < 4; i++) {
        size_t at = below(trial, payload.size);
        char byte = payload.data[at];
        payload.data[at] = (char)below(trial, below(trial, 2) ? 4 : 256);
        restored = payload_read(buffer_bytes(&payload));
        assert_is_whole(restored);
        object_free(restored);
        payload.data[at] = byte;
    }
    buffer_free(&payload);
}

static void random_changes_are_shared_logged_and_dumped(void **state) {
    (void)state;
    size_t memory = memory_used();
    for (uint64_t seed = 1; seed <= scaled(2); seed++) {
        struct trial *trial = memory_zalloc(sizeof *trial);
        trial->random = (struct random){seed};
        trial->edit = logged_edit(&trial->redo);
        stream_create(&trial->edit);
        struct edit follower = edit_scratch();
        for (size_t round = 0; round < 50; round++) {
            if (round % 3 == 0)
                describe_in_slices(trial, &follower);
            change_under_clone(trial, &follower);
            assert_survives_a_dump(trial);
        }
        object_free(follower.object);
        object_free(trial->edit.object);
        buffer_free(&trial->redo);
        memory_free(trial);
    }
    reclaim_all();
    assert_int_equal(memory_used(), memory);
}

static void a_huge_stream_is_changed_and_freed_in_small_steps(void **state) {
    (void)state;
    size_t empty = memory_used();
    struct buffer redo = {0};
    struct edit edit = logged_edit(NULL);
    struct stream_limits limits = {100, 4096};
    struct pending_edit series = {&edit, BYTES("g"), BYTES("c")};
    stream_create(&edit);
    stream_put_group(&edit, series.group, (struct group_position){0});
    stream_put_consumer(&edit, series.group, series.consumer, (struct consumer_times){0});
    for (uint64_t ms = 1; ms <= 100000; ms++)
        stream_append(&edit, &(struct stream_addition){{ms, 0}, texts + 1, 1}, limits);
    for (uint64_t ms = 1; ms <= 100000; ms++)
        pending_put(&series, (struct stream_delivery){{ms, 0}, 1, 1});
    size_t full = memory_used();
    assert_in_range(object_memory(edit.object), (full - empty) * 9 / 10, (full - empty) * 11 / 10);

    struct object *shadow = object_clone(edit.object, edit.key, NO_DEADLINE);
    edit.context = &redo;
    series = (struct pending_edit){&edit, series.group, series.consumer};
    stream_append(&edit, &(struct stream_addition){{100001, 0}, texts + 1, 1}, limits);
    pending_put(&series, (struct stream_delivery){{100001, 0}, 1, 1});
    assert_true(pending_remove(&series, (struct stream_id){50000, 0}));
    assert_in_range(memory_used() - full, 1, 32 * 1024);
    assert_in_range(redo.size, 1, 32);

    object_free(shadow);
    size_t untrimmed = memory_used();
    assert_int_equal(stream_trim(&edit, &(struct stream_trim){150, .limit = UINT64_MAX}), 99851);
    assert_int_equal(stream_first_id(stream_of(edit.object)).ms, 99852);
    assert_int_equal(stream_each(stream_of(edit.object), STREAM_WHOLE_RANGE, NULL, NULL), 150);
    assert_true(reclaim_pending() && memory_used() > untrimmed - 400000);
    object_free(edit.object);
    buffer_free(&redo);
    assert_true(memory_used() > full - (full - empty) / 10);
    reclaim_all();
    assert_int_equal(memory_used(), empty);
}

/* As Redis 5 and 6 write it: one entry, 5-0 {a 1}, which the consumer c of the group g has. */
static void the_first_version_of_redis_format_is_read(void **state) {
    (void)state;
#define RAW_ID "\0\0\0\0\0\0\0\5\0\0\0\0\0\0\0\0"
    struct object *object = payload_read(BYTES(
        "\17\1\20" RAW_ID "\34\34\0\0\0\12\0\1\1\0\1\1\1\201a\2\0\1\2\1\0\1\0\1\1\1\4\1\377\1\5\0"
        "\1\1g\5\0\1" RAW_ID "\7\0\0\0\0\0\0\0\2\1\1c\11\0\0\0\0\0\0\0\1" RAW_ID "\11\0checksum"));
    assert_non_null(object);
    const struct stream *stream = stream_of(object);
    struct model_entry entry = {{5, 0}, BYTES("a"), BYTES("1")};
    assert_int_equal(
        stream_each(stream, STREAM_WHOLE_RANGE, expect_entry, &(struct expectation){&entry}), 1);
    const struct stream_group *group = stream_find_group(stream, BYTES("g"));
    assert_int_equal(stream->history.entries_added, 1);
    assert_int_equal(group->position.entries_read, 1);
    assert_int_equal(stream_find_pending(group, entry.id)->delivery.count, 2);
    assert_int_equal(stream_find_consumer(group, BYTES("c"))->times.active, 9);
    object_free(object);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_are_shared_logged_and_dumped),
        cmocka_unit_test(a_huge_stream_is_changed_and_freed_in_small_steps),
        cmocka_unit_test(the_first_version_of_redis_format_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
