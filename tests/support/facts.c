#include "facts.h"

#include "base/memory.h"
#include "base/number.h"
#include "lock/hold.h"
#include "space/index.h"
#include "store/collection.h"
#include "store/stream_group.h"
#include "store/string_value.h"
#include "txn/control/txn.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { USUAL_LINE = 192 };

struct walk {
    struct facts facts;
    int database;
    struct bytes key;
    uint64_t version_floor;
};

static void add_text(struct buffer *line, struct bytes text) {
    buffer_append_byte(line, ' ');
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = (uint8_t)text.data[i];
        if (byte > ' ' && byte <= '~')
            buffer_append_byte(line, byte);
        else
            buffer_printf(line, "\\%02x", byte);
    }
}

/* The simulation makes most lines again for each record, so they go without printf. */
static void add_number(struct buffer *line, struct bytes label, int64_t number) {
    char room[NUMBER_TEXT_SIZE];
    buffer_append(line, label);
    buffer_append(line, number_format_int(number, room));
}

/* Begins a line about the key in hand. */
static struct buffer *add_line(struct walk *walk, const char *topic) {
    struct facts *facts = &walk->facts;
    facts->lines =
        memory_grow(facts->lines, &facts->capacity, facts->count + 1, sizeof *facts->lines);
    struct buffer *line = &facts->lines[facts->count++];
    *line = (struct buffer){0};
    buffer_reserve(line, USUAL_LINE);
    add_number(line, BYTES("db"), walk->database);
    add_text(line, walk->key);
    add_text(line, bytes_of(topic));
    return line;
}

static void add_entry(void *context, void *entry) {
    struct walk *walk = context;
    struct entry_header header = entry_header(entry);
    struct entry_meta meta = header.meta;
    /* The end of a delay follows from the clock, and the next try at a move is not kept. */
    int64_t due = meta.is_doomed || meta.due < walk->facts.time ? 0 : meta.due;
    struct buffer *line = add_line(walk, "entry");
    add_text(line, header.id);
    add_number(line, BYTES(" order "), (int64_t)header.order);
    add_number(line, BYTES(" version "), (int64_t)header.version);
    add_number(line, BYTES(" expires "), meta.expires);
    add_number(line, BYTES(" due "), due);
    add_number(line, BYTES(" attempts "), meta.attempts);
    add_number(line, BYTES(" doomed "), meta.is_doomed);
    add_number(line, BYTES(" pending "), meta.lease_is_pending || meta.delay_is_pending);
    add_number(line, BYTES(" shown "), (int64_t)entry_version(entry, walk->version_floor));
    add_number(line, BYTES(" failed "), header.failure.time);
    add_text(line, header.failure.reason);
    add_number(line, BYTES(" source "), header.failure.has_source);
    add_text(line, header.failure.source);
    struct field field;
    for (struct field_reader fields = entry_fields(entry); field_next(&fields, &field);) {
        add_text(line, field.name);
        add_text(line, field.value);
    }
}

static void add_space(struct walk *walk, const struct space *space) {
    const struct space_settings *settings = space->committed_settings;
    if (settings) {
        struct buffer *line = add_line(walk, "settings");
        const int64_t numbers[] = {
            settings->locking,     settings->locks_whole_space, settings->has_groups,
            settings->backoff_min, settings->backoff_max,       settings->max_attempts,
            settings->rate,        settings->rate_span,         settings->has_group_limit,
            settings->group_limit, settings->is_fair,           settings->has_jitter};
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            add_number(line, BYTES(" "), numbers[i]);
        add_text(line, settings->group_field);
        add_text(line, settings->dead_letters);
    }
    walk->version_floor = space->version_floor.committed;
    if (space->is_kept)
        add_line(walk, "kept");
    if (space->is_paused)
        add_line(walk, "paused");
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        struct buffer *line = index->is_declared ? add_line(walk, "index") : NULL;
        for (size_t i = 0; line && i < index->fields.count; i++)
            add_text(line, index->fields.names[i]);
    }
    table_each(&space->entries, add_entry, walk);
}

static void add_collection(struct walk *walk, const struct object *collection) {
    bool has_order = collection->type == TYPE_LIST || collection->type == TYPE_ZSET;
    struct collection_cursor cursor = collection_seek(collection, 0);
    struct element element;
    for (size_t position = 0; collection_next(&cursor, &element); position += has_order) {
        struct buffer *line = add_line(walk, "element");
        add_number(line, BYTES(" "), (int64_t)position);
        add_number(line, BYTES(" deadline "), element.deadline);
        add_text(line, element.name);
        add_text(line, element.value);
    }
}

static struct buffer *add_id(struct buffer *line, struct stream_id id) {
    buffer_printf(line, " %" PRIu64 "-%" PRIu64, id.ms, id.seq);
    return line;
}

static bool add_stream_entry(void *walk, const struct stream_entry *entry) {
    struct buffer *line = add_id(add_line(walk, "entry"), entry->id);
    struct stream_fields fields;
    stream_fields_open(&fields, entry);
    for (struct element field; stream_fields_next(&fields, &field);) {
        add_text(line, field.name);
        add_text(line, field.value);
    }
    return true;
}

/* When a consumer was last seen is not logged. */
static void add_group(struct walk *walk, const struct stream_group *group) {
    struct buffer *line = add_id(add_line(walk, "group"), group->position.last_id);
    buffer_printf(line, " read %" PRId64, group->position.entries_read);
    add_text(line, stream_group_name(group));
    for (size_t i = 0; i < group->consumers.count; i++) {
        const struct stream_consumer *consumer = btree_at(&group->consumers, i).value;
        add_text(line, consumer_name_text(consumer->name));
        buffer_printf(line, " active %" PRId64 " has %zu", consumer->times.active,
                      consumer->pending.count);
    }
    for (size_t i = 0; i < group->pending.count; i++) {
        const struct stream_pending *pending = btree_at(&group->pending, i).value;
        add_text(add_id(line, pending->delivery.id), consumer_name_text(pending->consumer));
        buffer_printf(line, " %" PRId64 " %" PRIu64, pending->delivery.time,
                      pending->delivery.count);
    }
}

static void add_stream(struct walk *walk, const struct stream *stream) {
    const struct stream_history *history = &stream->history;
    buffer_printf(
        add_id(add_id(add_line(walk, "history"), history->last_id), history->max_deleted_id),
        " added %" PRIu64 " blocks %zu", history->entries_added, stream->blocks.count);
    stream_each(stream, STREAM_WHOLE_RANGE, add_stream_entry, walk);
    for (size_t i = 0; i < stream->groups.count; i++)
        add_group(walk, btree_at(&stream->groups, i).value);
}

static void add_object(void *context, void *item) {
    struct walk *walk = context;
    const struct object *object = item;
    const struct space *space = space_of(object);
    if (space && !space_has_substance(space))
        return;
    walk->key = object_key(object);
    add_number(add_line(walk, object_type_name(object->type)), BYTES(" deadline "),
               object_deadline(object));
    if (space)
        add_space(walk, space);
    else if (object->type == TYPE_STRING)
        add_text(add_line(walk, "value"), string_get(object));
    else if (object->type == TYPE_STREAM)
        add_stream(walk, stream_of(object));
    else
        add_collection(walk, object);
}

static void add_prepared(struct walk *walk, const struct txn *txn) {
    char room[TXN_ID_SIZE];
    walk->key = txn_format_id(txn->id, room);
    struct buffer *line = add_line(walk, "prepared");
    add_text(line, txn->name);
    add_text(line, buffer_bytes(&txn->effects));
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        if (!(hold->modes & MODE_BIT(MODE_EXCLUSIVE)))
            continue;
        line = add_line(walk, "lock");
        buffer_printf(line, " %d %d", hold->lock->database, hold->lock->kind);
        add_text(line, lock_name(hold->lock->key));
        add_text(line, lock_name(hold->lock));
    }
}

static int compare_lines(const void *line, const void *other) {
    return bytes_compare(buffer_bytes(line), buffer_bytes(other));
}

struct facts facts_of(const struct engine *engine, int64_t time) {
    struct walk walk = {.facts.time = time};
    add_number(add_line(&walk, "stamps"), BYTES(" "), (int64_t)engine->reserved_stamps);
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (txn->state == TXN_PREPARED)
            add_prepared(&walk, txn);
    }
    for (; walk.database < engine->database_count; walk.database++)
        table_each(&engine->databases[walk.database]->objects, add_object, &walk);
    qsort(walk.facts.lines, walk.facts.count, sizeof *walk.facts.lines, compare_lines);
    return walk.facts;
}

static bool includes(const struct facts *facts, const struct facts *others, const char *owner) {
    bool includes_all = true;
    for (const struct buffer *line = others->lines; line < others->lines + others->count; line++) {
        if (bsearch(line, facts->lines, facts->count, sizeof *line, compare_lines))
            continue;
        printf("only %s: %.*s\n", owner, (int)line->size, line->data);
        includes_all = false;
    }
    return includes_all;
}

bool facts_agree(const struct facts *live, const struct facts *replayed) {
    bool lacks_nothing = includes(replayed, live, "live");
    return includes(live, replayed, "replayed") && lacks_nothing;
}

void facts_free(struct facts *facts) {
    for (size_t i = 0; i < facts->count; i++)
        buffer_free(&facts->lines[i]);
    memory_free(facts->lines);
    *facts = (struct facts){0};
}
