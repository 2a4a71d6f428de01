/* The committed state as records. Each database shows the snapshot every object once, before it
 * changes or else when the snapshot gets to it. A small object is described there and then; a large
 * one is cloned, which shares its parts, and is described in slices. */
#include "store/redo.h"
#include "txn/control/commit.h"
#include "txn/recovery/portrait.h"
#include "txn/state/partition.h"

enum { CHUNK_SIZE = 16 * 1024, MOST_EMPTY_STEPS = 4096 };

/* A part of the snapshot that waits for its turn. */
struct piece {
    struct link link;
    struct portrait portrait;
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
    struct chain prepared;   /* pieces that come last */
    struct snapshot *staged; /* of the staging engine, after all else; or NULL */
    uint64_t staged_attempt;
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
    bool has_room = last && !last->portrait.object && last->portrait.text.bytes.size < CHUNK_SIZE;
    return &(has_room ? last : add_piece(&snapshot->pieces))->portrait.text;
}

static void drop_piece(struct snapshot *snapshot, struct chain *pieces, struct piece *piece) {
    struct space *space = space_of(piece->portrait.object);
    if (space) {
        snapshot->engine->kept_for_snapshots -= space->kept_for_snapshots;
        space->snapshot_stamp = space->kept_for_snapshots = 0;
    }
    chain_remove(pieces, &piece->link);
    portrait_clear(&piece->portrait);
    memory_free(piece);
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
    portrait_begin(&add_piece(&source->snapshot->pieces)->portrait, source->number, object);
    if (space)
        space->snapshot_stamp = source->snapshot->engine->last_stamp;
}

static struct snapshot *begin(struct engine *engine) {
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
            commit_describe_prepared(txn, &add_piece(&snapshot->prepared)->portrait.text);
    }
    for (int i = 0; i < engine->database_count; i++) {
        struct source *source = &snapshot->sources[i];
        *source = (struct source){{save}, snapshot, engine->databases[i], i};
        source->database->references++;
        database_begin_capture(source->database, &source->capture);
    }
    return snapshot;
}

struct snapshot *snapshot_begin(struct engine *engine) {
    struct snapshot *snapshot = begin(engine);
    snapshot->staged_attempt = engine->partition ? engine->partition->staged_attempt : 0;
    if (snapshot->staged_attempt != 0)
        snapshot->staged = begin(engine->staging);
    return snapshot;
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

static bool next(struct snapshot *snapshot, size_t budget, struct buffer *record) {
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
        if (!portrait_continue(&piece->portrait, limit, &building))
            break;
        drop_piece(snapshot, pieces, piece);
    }
    *record = building.bytes;
    return record->size > start;
}

bool snapshot_next(struct snapshot *snapshot, size_t budget, struct buffer *record) {
    if (next(snapshot, budget, record))
        return true;
    struct buffer inner = {0};
    bool has_more = snapshot->staged && next(snapshot->staged, budget, &inner);
    if (has_more) {
        buffer_append_byte(record, RECORD_STAGE);
        encode_varint(record, snapshot->staged_attempt);
        encode_varint(record, packed_size(buffer_bytes(&inner)));
        encode_string(record, buffer_bytes(&inner));
    }
    buffer_free(&inner);
    return has_more;
}

static void end(struct snapshot *snapshot) {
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

void snapshot_end(struct snapshot *snapshot) {
    if (snapshot->staged)
        end(snapshot->staged);
    end(snapshot);
}
