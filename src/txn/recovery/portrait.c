#include "txn/recovery/portrait.h"

#include "space/index.h"
#include "store/change.h"
#include "store/redo.h"

enum { MOST_ENTRIES_LEFT_OUT = 1024 };

void portrait_describe_setup(const struct space *space, struct record *record) {
    if (space->committed_settings)
        record_settings(record, space->committed_settings);
    if (space->version_floor.committed != 0)
        encode_varint(record_add(record, RECORD_FLOOR), space->version_floor.committed);
    if (space->is_kept)
        record_add(record, RECORD_KEEP);
    if (space->is_paused)
        record_add(record, RECORD_PAUSE);
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (index->is_declared)
            index_fields_encode(&index->fields, record_add(record, RECORD_ADD_INDEX));
    }
}

void portrait_begin(struct portrait *portrait, int database, const struct object *object) {
    const struct space *space = space_of(object);
    portrait->database = database;
    portrait->object = object_clone(object, object_key(object), object_deadline(object));
    if (!space)
        return;
    record_aim(&portrait->text, database, object_key(object));
    portrait_describe_setup(space, &portrait->text);
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        if (lane_is_committed(lane))
            portrait->lanes[lane] = btree_clone(&space->lanes[lane]);
    }
}

static bool describe_entries(struct portrait *portrait, size_t limit, struct record *record) {
    size_t left_out = 0;
    for (; portrait->lane < LANE_COUNT; portrait->lane++, portrait->progress = 0) {
        struct btree_cursor cursor =
            btree_seek(&portrait->lanes[portrait->lane], portrait->progress);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
            if (!portrait->shows || portrait->shows(portrait, item->value))
                record_entry(record, entry_id(item->value), item->value);
            else
                left_out++;
            portrait->progress++;
            if (record->bytes.size >= limit || left_out == MOST_ENTRIES_LEFT_OUT)
                return false;
        }
    }
    if (portrait->object->has_deadline) {
        uint64_t deadline = (uint64_t)object_deadline(portrait->object);
        change_encode(&record->bytes, &(struct change){CHANGE_DEADLINE, {deadline}});
    }
    return true;
}

bool portrait_continue(struct portrait *portrait, size_t limit, struct record *record) {
    buffer_append(&record->bytes, buffer_bytes(&portrait->text.bytes));
    portrait->text.bytes.size = 0;
    if (!portrait->object)
        return true;
    record->target = 0;
    record_aim(record, portrait->database, object_key(portrait->object));
    if (portrait->object->type == TYPE_SPACE)
        return describe_entries(portrait, limit, record);
    size_t budget = limit > record->bytes.size ? limit - record->bytes.size : 1;
    return redo_describe(portrait->object, &portrait->progress, budget, &record->bytes);
}

void portrait_clear(struct portrait *portrait) {
    buffer_free(&portrait->text.bytes);
    object_free(portrait->object);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        if (portrait->lanes[lane].type)
            btree_clear(&portrait->lanes[lane]);
    }
    *portrait = (struct portrait){0};
}
