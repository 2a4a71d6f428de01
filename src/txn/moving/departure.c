#include "txn/moving/departure.h"

#include "base/hash.h"
#include "store/redo.h"
#include "txn/keys/keys.h"
#include "txn/record/operations.h"

enum {
    SLICE_BYTES = 128 * 1024,
    MOST_SLICE_BYTES = 4 << 20,
    SLICE_STEPS = 2048,
    PORTRAIT_STEPS = 256,
    MOST_BACKLOG = 64 << 20, /* beyond the size of the key that it waits behind */
};

static struct bytes name_of(const void *item) {
    const struct departing_key *key = item;
    return (struct bytes){key->name, key->size};
}

static void free_key(void *item) {
    struct departing_key *key = item;
    buffer_free(&key->ids);
    memory_free(key);
}

static void end_record(struct record *record, struct buffer *records) {
    if (record->bytes.size > 0)
        encode_string(records, buffer_bytes(&record->bytes));
    record_cut(record, 0);
}

struct departure *departure_new(struct engine *engine, const struct slot_set *slots,
                                bool has_libraries) {
    struct departure *departure = memory_alloc(sizeof *departure);
    *departure = (struct departure){engine, *slots, has_libraries, .keys.name_of = name_of,
                                    .backlog_limit = MOST_BACKLOG};
    struct record record = {0};
    CHAIN_EACH (library, &engine->libraries.all, struct stored_library, link) {
        if (has_libraries)
            library_store_describe(library, &record);
        end_record(&record, &departure->backlog);
    }
    departure->backlog_limit += departure->backlog.size;
    record_free(&record);
    return departure;
}

void departure_free(struct departure *departure) {
    if (!departure)
        return;
    table_clear(&departure->keys, free_key);
    portrait_clear(&departure->portrait);
    buffer_free(&departure->backlog);
    memory_free(departure);
}

static bool covers(const struct departure *departure, struct bytes name) {
    return slot_set_has(&departure->slots, slot_of(name));
}

/* Returns the bytes that this has taken. */
static size_t make_pending(struct departure *departure, struct bytes name) {
    struct departing_key *key = table_get(&departure->keys, name);
    size_t size = key ? 0 : sizeof *key + name.size;
    if (!key) {
        key = memory_zalloc(sizeof *key + name.size);
        key->size = name.size;
        bytes_put(key->name, name);
        table_insert(&departure->keys, key, hash_bytes(name));
        chain_append(&departure->all, &key->in_all);
    }
    if (!key->is_pending)
        chain_append(&departure->pending, &key->in_pending);
    key->is_pending = true;
    return size;
}

static bool note_entry(struct departure *departure, struct departing_key *key, struct bytes id) {
    bool is_covered = covers(departure, id);
    if (is_covered)
        encode_string(&key->ids, id);
    return is_covered;
}

static bool shows_entry(struct portrait *portrait, const struct entry *entry) {
    struct departure *departure = CONTAINER_OF(portrait, struct departure, portrait);
    return note_entry(departure, departure->portrayed, entry_id(entry));
}

static void describe(struct departure *departure, struct departing_key *key,
                     struct record *record) {
    struct bytes name = name_of(key);
    const struct object *object = table_get(&departure->engine->databases[0]->objects, name);
    const struct space *space = space_of(object);
    chain_remove(&departure->pending, &key->in_pending);
    key->is_pending = false;
    key->is_part = is_partitioned(space);
    key->ids.size = 0;
    record_aim(record, 0, name);
    record_add(record, RECORD_DROP);
    if (!object || (space && !space_has_substance(space)) ||
        !(key->is_part || covers(departure, name)))
        return;
    if (!object->is_large) {
        redo_describe(object, &(size_t){0}, SIZE_MAX, &record->bytes);
        return;
    }
    portrait_begin(&departure->portrait, 0, object);
    departure->portrait.shows = key->is_part ? shows_entry : NULL;
    departure->portrayed = key;
    departure->backlog_limit = MOST_BACKLOG + keys_memory(object);
}

static void visit(void *context, void *object) {
    struct departure *departure = context;
    struct bytes name = object_key(object);
    if ((covers(departure, name) || is_partitioned(space_of(object))) &&
        !table_get(&departure->keys, name))
        make_pending(departure, name);
}

static void take_from_backlog(struct departure *departure, struct buffer *records) {
    struct buffer *backlog = &departure->backlog;
    struct bytes record;
    packed_get(backlog->data + departure->backlog_taken, &record);
    encode_string(records, record);
    departure->backlog_taken += packed_size(record);
    if (departure->backlog_taken > backlog->size / 2) {
        buffer_consume(backlog, departure->backlog_taken);
        departure->backlog_taken = 0;
    }
}

/* A slice is larger by what has been committed since the last, or it might never catch up. */
void departure_next(struct departure *departure, struct buffer *records) {
    size_t budget = SLICE_BYTES + departure->news;
    budget = budget < MOST_SLICE_BYTES ? budget : MOST_SLICE_BYTES;
    departure->news = 0;
    struct record record = {0};
    for (size_t steps = 0; steps < SLICE_STEPS && records->size + record.bytes.size < budget &&
                           !departure_has_caught_up(departure);) {
        if (departure->portrait.object) {
            if (portrait_continue(&departure->portrait, budget - records->size, &record))
                portrait_clear(&departure->portrait);
            steps += departure->portrait.object ? PORTRAIT_STEPS : 1;
        } else if (departure->backlog.size > 0) {
            end_record(&record, records);
            take_from_backlog(departure, records);
        } else if (departure->pending.first) {
            describe(departure,
                     CHAIN_ITEM(departure->pending.first, struct departing_key, in_pending),
                     &record);
        } else {
            departure->cursor = table_scan(&departure->engine->databases[0]->objects,
                                           departure->cursor, visit, departure);
            departure->has_scanned = departure->cursor == 0;
            steps++;
        }
    }
    end_record(&record, records);
    record_free(&record);
}

/* Whether an operation on the key is to be passed on. If that will not do, the key is described. */
static bool passes_on(struct departure *departure, struct bytes name, struct operation *operation) {
    struct departing_key *key = table_get(&departure->keys, name);
    bool is_part = key && key->is_part;
    bool is_on_entry = operation->code == RECORD_PUT || operation->code == RECORD_REMOVE;
    if (operation->code == RECORD_RENAME) {
        decode_varint(&operation->operands);
        departure->growth += make_pending(departure, decode_string(&operation->operands));
    }
    if ((key && key->is_pending) ||
        !(is_part || covers(departure, name) || operation->code == RECORD_PARTITIONED))
        return false;
    if (is_part && is_on_entry) {
        struct bytes id = decode_string(&operation->operands);
        bool is_covered = note_entry(departure, key, id);
        departure->growth += is_covered ? packed_size(id) : 0;
        return is_covered;
    }
    if (key && !is_part && operation->code != RECORD_RENAME &&
        operation->code != RECORD_PARTITIONED)
        return true;
    departure->growth += make_pending(departure, name);
    return false;
}

static bool is_on_target(uint8_t code) {
    return code < REDO_CODE_LIMIT || code == RECORD_RENAME || code == RECORD_REFILL ||
           (record_code_is_local(code) && code != RECORD_PAGE && code != RECORD_COMMITTED &&
            code != RECORD_USER && code != RECORD_STAGE);
}

/* What is passed on of one record stays a record of its own, since an empty space goes at its end.
 */
void departure_follow(struct departure *departure, struct bytes record, int64_t now) {
    struct decoder input = {record};
    struct record passed = {0};
    struct bytes target = {0};
    for (struct operation operation; !departure->is_spoilt && operation_next(&input, &operation);) {
        uint8_t code = operation.code;
        if (code == RECORD_KEY) {
            decode_varint(&operation.operands);
            target = decode_string(&operation.operands);
        } else if (code == RECORD_FLUSH || code == RECORD_SWAP || code == RECORD_ALL_FLOORS) {
            departure->is_spoilt = true;
        } else if (code == RECORD_LIBRARY || code == RECORD_DROP_LIBRARY) {
            if (departure->has_libraries)
                buffer_append(&passed.bytes, operation.text);
        } else if (code != RECORD_CLOCK && is_on_target(code) &&
                   passes_on(departure, target, &operation)) {
            if (code == RECORD_PUT)
                record_add_clock(&passed);
            record_aim(&passed, 0, target);
            buffer_append(&passed.bytes, operation.text);
        }
    }
    record_set_clock(&passed, now);
    departure->news += passed.bytes.size > 0 ? packed_size(buffer_bytes(&passed.bytes)) : 0;
    end_record(&passed, &departure->backlog);
    record_free(&passed);
    departure->is_spoilt |=
        input.failed || departure->growth > MOST_BACKLOG ||
        departure->backlog.size - departure->backlog_taken > departure->backlog_limit;
}
