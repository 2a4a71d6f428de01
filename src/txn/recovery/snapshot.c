/* The committed state as records. Each database shows the snapshot every object once, before it
 * changes or else when the snapshot gets to it. A small object is described there and then; a large
 * one is cloned, which shares its parts, and is described in slices. */
#include "space/index.h"
#include "store/change.h"
#include "store/redo.h"
#include "txn/control/commit.h"
#include "txn/state/partition.h"

enum { CHUNK_SIZE = 16 * 1024, MOST_EMPTY_STEPS = 4096 };

/* A part of the snapshot that waits for its turn. */
struct piece {
    struct link link;
    struct record text; /* comes first */
    int database;
    struct object *object; /* a large one; for a space only its name and deadline */
    struct btree lanes[LANE_COUNT];
    size_t lane;
    size_t progress;
};

struct source {
    struct capture capture;
    struct snapshot *snapshot;
    struct database *database; /* referenced; NULL once it is done */
    int number;                /* as it was */
};

struct snapshot {
    struct engine *engine;
    struct chain pieces;
    struct chain prepared; /* pieces that come last */
    int source_count;
    int current;
    struct source sources[];
};

static struct piece *add_piece(struct chain *pieces) {
    struct piece *piece = memory_zalloc(sizeof *piece);
    chain_append(pieces, &piece->link);
    return piece;
}

static struct record *open_text(struct snapshot *snapshot) {
    struct piece *last = CHAIN_ITEM(snapshot->pieces.last, struct piece, link);
    bool has_room = last && !last->object && last->text.bytes.size < CHUNK_SIZE;
    return &(has_room ? last : add_piece(&snapshot->pieces))->text;
}

static void drop_piece(struct snapshot *snapshot, struct chain *pieces, struct piece *piece) {
    struct space *space = space_of(piece->object);
    if (space) {
        snapshot->engine->kept_for_snapshots -= space->kept_for_snapshots;
        space->snapshot_stamp = space->kept_for_snapshots = 0;
    }
    chain_remove(pieces, &piece->link);
    buffer_free(&piece->text.bytes);
    object_free(piece->object);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        if (piece->lanes[lane].type)
            btree_clear(&piece->lanes[lane]);
    }
    memory_free(piece);
}

static void save_space(struct piece *piece, const struct space *space) {
    struct record *text = &piece->text;
    record_aim(text, piece->database, object_key(piece->object));
    if (space->committed_settings)
        record_settings(text, space->committed_settings);
    if (space->version_floor.committed != 0)
        encode_varint(record_add(text, RECORD_FLOOR), space->version_floor.committed);
    if (space->is_kept)
        record_add(text, RECORD_KEEP);
    if (space->is_paused)
        record_add(text, RECORD_PAUSE);
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (index->is_declared)
            index_fields_encode(&index->fields, record_add(text, RECORD_ADD_INDEX));
    }
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        if (lane_is_committed(lane))
            piece->lanes[lane] = btree_clone(&space->lanes[lane]);
    }
}

static void save(struct capture *capture, const struct object *object) {
    struct source *source = CONTAINER_OF(capture, struct source, capture);
    struct space *space = space_of(object);
    if (space && !space_has_substance(space))
        return;
    if (!object->is_large) {
        struct record *text = open_text(source->snapshot);
        size_t progress = 0;
        record_aim(text, source->number, object_key(object));
        redo_describe(object, &progress, SIZE_MAX, &text->bytes);
        return;
    }
    struct piece *piece = add_piece(&source->snapshot->pieces);
    piece->database = source->number;
    piece->object = object_clone(object, object_key(object), object_deadline(object));
    if (space) {
        space->snapshot_stamp = source->snapshot->engine->last_stamp;
        save_space(piece, space);
    }
}

struct snapshot *snapshot_begin(struct engine *engine) {
    size_t sources = (size_t)engine->database_count * sizeof(struct source);
    struct snapshot *snapshot = memory_zalloc(sizeof *snapshot + sources);
    snapshot->engine = engine;
    snapshot->source_count = engine->database_count;
    encode_varint(record_add(open_text(snapshot), RECORD_STAMPS), engine->reserved_stamps);
    if (engine->partition)
        partition_describe(engine, open_text(snapshot));
    if (engine->origin.stage != ORIGIN_OWN)
        origin_describe(&engine->origin, open_text(snapshot));
    for (size_t i = 0; i < engine->outcomes.page_count; i++)
        outcomes_describe_page(engine->outcomes.pages[i], open_text(snapshot));
    CHAIN_EACH (library, &engine->libraries.all, struct stored_library, link)
        library_store_describe(library, open_text(snapshot));
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (txn->state == TXN_PREPARED)
            commit_describe_prepared(txn, &add_piece(&snapshot->prepared)->text);
    }
    for (int i = 0; i < engine->database_count; i++) {
        struct source *source = &snapshot->sources[i];
        *source = (struct source){{save}, snapshot, engine->databases[i], i};
        source->database->references++;
        database_begin_capture(source->database, &source->capture);
    }
    return snapshot;
}

/* Each of these two returns true when the object is complete. */
static bool describe_entries(struct piece *piece, size_t limit, struct record *record) {
    for (; piece->lane < LANE_COUNT; piece->lane++, piece->progress = 0) {
        struct btree_cursor cursor = btree_seek(&piece->lanes[piece->lane], piece->progress);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
            record_entry(record, entry_id(item->value), item->value);
            piece->progress++;
            if (record->bytes.size >= limit)
                return false;
        }
    }
    if (piece->object->has_deadline)
        change_encode(&record->bytes, &(struct change){CHANGE_DEADLINE,
                                                       {(uint64_t)object_deadline(piece->object)}});
    return true;
}

static bool describe_piece(struct piece *piece, size_t limit, struct record *record) {
    buffer_append(&record->bytes, buffer_bytes(&piece->text.bytes));
    piece->text.bytes.size = 0;
    if (!piece->object)
        return true;
    record->target = 0;
    record_aim(record, piece->database, object_key(piece->object));
    if (piece->object->type == TYPE_SPACE)
        return describe_entries(piece, limit, record);
    size_t budget = limit > record->bytes.size ? limit - record->bytes.size : 1;
    return redo_describe(piece->object, &piece->progress, budget, &record->bytes);
}

/* False if there are no more objects. */
static bool capture_more(struct snapshot *snapshot) {
    if (snapshot->current == snapshot->source_count)
        return false;
    struct source *source = &snapshot->sources[snapshot->current];
    if (!database_continue_capture(source->database)) {
        database_release(source->database);
        source->database = NULL;
        snapshot->current++;
    }
    return true;
}

bool snapshot_next(struct snapshot *snapshot, size_t budget, struct buffer *record) {
    struct record building = {*record};
    size_t start = record->size;
    size_t limit = budget < SIZE_MAX - start ? start + budget : SIZE_MAX;
    for (size_t empty_steps = 0; building.bytes.size == start || building.bytes.size < limit;) {
        struct chain *pieces = &snapshot->pieces;
        if (!pieces->first && capture_more(snapshot)) {
            /* Objects that were saved before they changed yield nothing here, but take time. */
            if (!pieces->first && ++empty_steps > MOST_EMPTY_STEPS) {
                encode_varint(record_add(&building, RECORD_STAMPS), 0);
                break;
            }
            continue;
        }
        if (!pieces->first && building.bytes.size > start)
            break;
        pieces = pieces->first ? pieces : &snapshot->prepared;
        struct piece *piece = CHAIN_ITEM(pieces->first, struct piece, link);
        if (!piece)
            break;
        if (!describe_piece(piece, limit, &building))
            break;
        drop_piece(snapshot, pieces, piece);
    }
    *record = building.bytes;
    return record->size > start;
}

void snapshot_end(struct snapshot *snapshot) {
    for (int i = snapshot->current; i < snapshot->source_count; i++) {
        database_abandon_capture(snapshot->sources[i].database);
        database_release(snapshot->sources[i].database);
    }
    CHAIN_EACH (piece, &snapshot->pieces, struct piece, link)
        drop_piece(snapshot, &snapshot->pieces, piece);
    CHAIN_EACH (piece, &snapshot->prepared, struct piece, link)
        drop_piece(snapshot, &snapshot->prepared, piece);
    memory_free(snapshot);
}
