#include "txn/record/record.h"

static bool is_aimed_at(const struct record *record, int database, struct bytes key) {
    if (record->target == 0)
        return false;
    uint64_t number = 0;
    struct bytes name;
    packed_get(varint_get(record->bytes.data + record->target, &number), &name);
    return number == (uint64_t)database && bytes_equal(name, key);
}

static void aim(struct record *record, int database, struct bytes key) {
    if (is_aimed_at(record, database, key))
        return;
    struct buffer *operands = record_add(record, RECORD_KEY);
    record->target = operands->size;
    encode_varint(operands, (uint64_t)database);
    encode_string(operands, key);
    if (record->footprint.is_wanted)
        record->footprint.target = footprint_name(database, hash_bytes(key));
}

void record_aim(struct record *record, int database, struct bytes key) {
    aim(record, database, key);
    footprint_add(&record->footprint, footprint_slot_of_key(record->footprint.target));
}

void record_aim_at_entry(struct record *record, int database, struct bytes key, uint64_t id_hash) {
    struct footprint *footprint = &record->footprint;
    aim(record, database, key);
    footprint_add(footprint, footprint_slot_of_entries(footprint->target));
    footprint_add(footprint, footprint_slot_of_entry(footprint->target, id_hash));
}

void record_add_clock(struct record *record) {
    static const char blank[RECORD_CLOCK_SIZE];
    if (record->clock != 0)
        return;
    record->clock = record_add(record, RECORD_CLOCK)->size;
    buffer_append(&record->bytes, (struct bytes){blank, sizeof blank});
}

void record_entry(struct record *record, struct bytes id, const struct entry *entry) {
    if (!entry) {
        encode_string(record_add(record, RECORD_REMOVE), id);
        return;
    }
    struct entry_meta meta = entry_meta(entry);
    if (meta.lease_is_pending || meta.delay_is_pending)
        record_add_clock(record);
    entry_encode(entry, record_add(record, RECORD_PUT));
}

void record_settings(struct record *record, const struct space_settings *settings) {
    settings_encode(settings, record_add(record, RECORD_DEFINE));
    if (settings->has_jitter)
        record_add(record, RECORD_JITTER);
    if (settings->rate > 0) {
        encode_varint(record_add(record, RECORD_RATE), settings->rate);
        encode_varint(&record->bytes, (uint64_t)settings->rate_span);
    }
    if (settings->has_group_limit)
        encode_varint(record_add(record, RECORD_GROUP_LIMIT), settings->group_limit);
    if (settings->is_fair)
        record_add(record, RECORD_FAIR);
    if (settings->is_partitioned)
        record_add(record, RECORD_PARTITIONED);
}

void record_set_clock(struct record *record, int64_t now) {
    for (size_t i = 0; record->clock != 0 && i < RECORD_CLOCK_SIZE; i++)
        record->bytes.data[record->clock + i] = (char)((uint64_t)now >> 8 * i);
}

void record_cut(struct record *record, size_t size) {
    if (size == 0) {
        buffer_reset(&record->bytes);
        record->footprint.slots.size = 0;
        record->footprint.is_general = false;
    }
    record->bytes.size = size;
    if (record->target > size)
        record->target = 0;
    if (record->clock > size)
        record->clock = 0;
}

void record_free(struct record *record) {
    buffer_free(&record->bytes);
    buffer_free(&record->footprint.slots);
    *record = (struct record){0};
}
