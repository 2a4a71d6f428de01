#include "txn/control/attempts.h"

#include "base/hash.h"
#include "txn/control/commit.h"
#include "txn/state/committed.h"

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
                           struct entry_meta meta) {
    struct entry_header header = entry_header(entry);
    header.meta = meta;
    struct entry *successor = entry_with_header(entry, &header);
    record_aim(&engine->own_record, space->database->number, space->key);
    record_entry(&engine->own_record, header.id, successor);
    engine->changes++;
    committed_will_change(space);
    committed_announce_space_shift(engine, space);
    committed_replace_entry(engine, space, entry, successor, hash_bytes(header.id));
    entry_release(successor);
}

static void count_attempt(struct engine *engine, struct taking taking, int64_t delay,
                          bool is_excused) {
    const struct space_settings *settings = space_settings(taking.space, NULL);
    if (settings->locking != LOCKING_PESSIMISTIC || entry_has_expired(taking.entry, engine->now))
        return;
    /* A rollback cannot be refused, and a full disk is not the entry's fault. */
    if (!engine_can_log(engine, engine->own_record.bytes.size + memory_size(taking.entry)))
        return;
    struct entry_meta meta = entry_meta(taking.entry);
    if (is_excused && (delay <= 0 || meta.is_doomed))
        return;
    meta.attempts += !is_excused && meta.attempts < UINT32_MAX;
    if (delay == NO_CHOSEN_DELAY)
        delay = settings_backoff(settings, meta.attempts);
    if (!is_excused && settings->max_attempts > 0 && meta.attempts >= settings->max_attempts) {
        meta = (struct entry_meta){.due = 1, .attempts = meta.attempts, .is_doomed = true};
        engine->has_new_dead_letters = true;
    } else if (delay > 0 && !meta.is_doomed) {
        meta.due = engine->now + delay;
    }
    attempts_replace_meta(engine, taking.space, taking.entry, meta);
}

void attempts_count(struct engine *engine, struct takings *takings, int64_t delay) {
    for (size_t i = 0; i < takings->count; i++) {
        count_attempt(engine, takings->items[i], delay, takings->is_excused);
        entry_release(takings->items[i].entry);
        space_release(takings->items[i].space);
    }
    memory_free(takings->items);
}
