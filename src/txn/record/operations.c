#include "txn/record/operations.h"

#include "space/index.h"
#include "store/redo.h"

/* The operands of most codes: n for a varint, and s for a string. */
static const char *const shapes[UINT8_MAX + 1] = {
    [RECORD_KEY] = "ns",        [RECORD_DROP] = "",          [RECORD_RENAME] = "ns",
    [RECORD_REMOVE] = "s",      [RECORD_KEEP] = "",          [RECORD_FLUSH] = "n",
    [RECORD_SWAP] = "nn",       [RECORD_STAMPS] = "n",       [RECORD_PAGE] = "nns",
    [RECORD_COMMITTED] = "n",   [RECORD_LIBRARY] = "ss",     [RECORD_END_PREPARED] = "nnn",
    [RECORD_REFILL] = "",       [RECORD_DROP_LIBRARY] = "s", [RECORD_FLOOR] = "n",
    [RECORD_ALL_FLOORS] = "nn", [RECORD_JITTER] = "",        [RECORD_RATE] = "nn",
    [RECORD_GROUP_LIMIT] = "n", [RECORD_FAIR] = "",          [RECORD_PAUSE] = "",
    [RECORD_RESUME] = "",       [RECORD_SOURCE] = "nsns",    [RECORD_COPIED] = "nn",
    [RECORD_USER] = "ns",       [RECORD_PAGE_USERS] = "nss", [RECORD_PARTITION] = "ns",
    [RECORD_SPAN] = "ns",       [RECORD_FORGET] = "n",       [RECORD_SEAL] = "n",
    [RECORD_PARTITIONED] = "",  [RECORD_STAGE] = "ns",       [RECORD_TIDY] = "n",
    [RECORD_ADMIT] = "ss",
};

static void skip(struct decoder *input, const char *shape) {
    for (; *shape; shape++) {
        if (*shape == 'n')
            decode_varint(input);
        else
            decode_string(input);
    }
}

static void skip_prepared(struct decoder *input) {
    skip(input, "nsss");
    for (uint64_t locks = decode_varint(input); locks > 0 && !input->failed; locks--) {
        skip(input, "ns");
        if (decode_varint(input) != 0)
            decode_string(input);
    }
}

static bool skip_operands(struct decoder *input, uint8_t code) {
    switch (code) {
    case RECORD_CLOCK:
        decode_raw(input, RECORD_CLOCK_SIZE);
        return true;
    case RECORD_PUT: {
        struct entry *entry = entry_decode(input);
        bool is_sound = entry != NULL;
        entry_release(entry);
        return is_sound;
    }
    case RECORD_DEFINE:
        return settings_decode(input, &(struct space_settings){0});
    case RECORD_ADD_INDEX:
    case RECORD_DROP_INDEX:
        return index_fields_decode(input, &(struct index_fields){0});
    case RECORD_PREPARED:
        skip_prepared(input);
        return true;
    default:
        if (shapes[code])
            skip(input, shapes[code]);
        return shapes[code] || (code < REDO_CODE_LIMIT && redo_skip(code, input));
    }
}

bool operation_next(struct decoder *record, struct operation *operation) {
    if (record->rest.size == 0 || record->failed)
        return false;
    operation->text = record->rest;
    operation->code = decode_byte(record);
    operation->operands = *record;
    if (!skip_operands(record, operation->code))
        record->failed = true;
    operation->text.size -= record->rest.size;
    return !record->failed;
}
