#include "txn/control/attempts.h"

#include "base/hash.h"
#include "txn/state/committed.h"

enum { LONGEST_REASON = 8192, LONGEST_REASON_IF_TIGHT = 64 };

void attempts_gather(const struct txn *txn, struct takings *takings) {
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        if (undo->kind != UNDO_ENTRY_OPENED || !undo->entry_draft->state.took_committed)
            continue;
        takings->items = memory_grow(takings->items, &takings->capacity, takings->count + 1,
                                     sizeof *takings->items);
        takings->items[takings->count++] = (struct taking){
            space_retain(undo->entry_draft->space), entry_retain(undo->entry_draft->committed)};
    }
}

void attempts_replace_meta(struct engine *engine, struct space *space, struct entry *entry,
                           struct entry_meta meta, struct entry_failure failure) {
    struct entry_header header = entry_header(entry);
    header.meta = meta;
    header.failure = failure;
    struct entry *successor = entry_with_header(entry, &header);
    record_aim(&engine->own_record, space->database->number, space->key);
    record_entry(&engine->own_record, header.id, successor);
    engine->changes++;
    committed_will_change(space);
    committed_announce_space_shift(engine, space);
    committed_replace_entry(engine, space, entry, successor, hash_bytes(header.id));
    entry_release(successor);
}

/* Each entry has a copy, and a rollback cannot be refused. So a short request must not be able to
 * fill the memory or the log with them. */
static struct bytes kept_reason(const struct engine *engine, struct bytes reason) {
    uint64_t limit = (uint64_t)engine->options.maxmemory;
    bool is_tight = engine->own_record.bytes.size > (uint64_t)engine->options.max_txn_bytes / 8 ||
                    (limit > 0 && memory_used() > limit + limit / 10);
    size_t longest = is_tight ? LONGEST_REASON_IF_TIGHT : LONGEST_REASON;
    return (struct bytes){reason.data, reason.size < longest ? reason.size : longest};
}

static void put_off(struct engine *engine, struct taking taking, int64_t delay) {
    struct entry_meta meta = entry_meta(taking.entry);
    if (delay <= 0 || meta.is_doomed)
        return;
    meta.due = engine->now + delay;
    attempts_replace_meta(engine, taking.space, taking.entry, meta, entry_failure(taking.entry));
}

static void count_attempt(struct engine *engine, struct taking taking,
                          const struct rollback_terms *terms, struct bytes reason) {
    const struct space_settings *settings = space_settings(taking.space, NULL);
    struct entry_meta meta = entry_meta(taking.entry);
    struct entry_failure failure = entry_failure(taking.entry);
    failure.time = engine->now;
    failure.reason = reason;
    meta.attempts += meta.attempts < UINT32_MAX;
    taking.space->counts.attempts++;
    bool is_last = terms->counting == COUNT_LAST_ATTEMPT || meta.attempts >= settings->max_attempts;
    if (is_last && settings->max_attempts > 0) {
        meta = (struct entry_meta){.due = 1, .attempts = meta.attempts, .is_doomed = true};
        engine->has_new_dead_letters = true;
    } else if (!meta.is_doomed) {
        int64_t delay = terms->delay != NO_CHOSEN_DELAY
                            ? terms->delay
                            : settings_backoff(settings, meta.attempts, &engine->random);
        meta.due = delay > 0 ? engine->now + delay : meta.due;
    }
    attempts_replace_meta(engine, taking.space, taking.entry, meta, failure);
}

static void give_back(struct engine *engine, struct taking taking,
                      const struct rollback_terms *terms) {
    if (space_settings(taking.space, NULL)->locking != LOCKING_PESSIMISTIC ||
        entry_has_expired(taking.entry, engine->now))
        return;
    struct bytes reason = kept_reason(engine, terms->reason);
    /* A rollback cannot be refused, and a full disk is not the entry's fault. */
    if (!engine_can_log(engine,
                        engine->own_record.bytes.size + memory_size(taking.entry) + reason.size))
        return;
    if (terms->counting == COUNT_NO_ATTEMPT)
        put_off(engine, taking, terms->delay);
    else
        count_attempt(engine, taking, terms, reason);
}

void attempts_count(struct engine *engine, struct takings *takings,
                    const struct rollback_terms *terms) {
    for (size_t i = 0; i < takings->count; i++) {
        give_back(engine, takings->items[i], terms);
        entry_release(takings->items[i].entry);
        space_release(takings->items[i].space);
    }
    memory_free(takings->items);
}
