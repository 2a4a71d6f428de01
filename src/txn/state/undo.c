#include "txn/state/undo.h"

#include "space/sieve.h"
#include "space/throttle.h"
#include "store/string_value.h"
#include "txn/state/committed.h"
#include "txn/state/handouts.h"
#include "txn/state/read_set.h"
#include "txn/state/stream_waiters.h"
#include "txn/state/txn_state.h"
#include "txn/state/versions.h"
#include "txn/state/waiters.h"

#include <assert.h>

void undo_push(struct txn *txn, struct undo undo) {
    if (txn->undo_count == txn->undo_capacity)
        txn->undo = memory_grow(txn->undo, &txn->undo_capacity, txn->undo_count + 1, sizeof undo);
    txn->undo[txn->undo_count++] = undo;
}

void undo_push_change(struct txn *txn, struct undo undo, struct undo_prior prior) {
    assert(txn->prior_count < UINT32_MAX);
    txn->priors =
        memory_grow(txn->priors, &txn->prior_capacity, txn->prior_count + 1, sizeof prior);
    txn->priors[txn->prior_count++] = prior;
    undo.prior = (uint32_t)txn->prior_count;
    undo_push(txn, undo);
}

const struct undo_prior *undo_prior(const struct txn *txn, const struct undo *undo) {
    assert(undo->prior > 0);
    return &txn->priors[undo->prior - 1];
}

struct undo_mark undo_mark(const struct txn *txn) {
    return (struct undo_mark){txn->undo_count,  txn->redo.bytes.size, txn->effects.size,
                              txn->extra_bytes, txn->handout_count,   txn->has_taken};
}

void undo_open_scope(struct txn *txn) {
    txn->scope = ++txn->last_scope;
}

/* A large collection shares all with its next version but the path to a change. */
size_t undo_cost_of(const struct object *object) {
    enum { PATH_SIZE = 4096 };
    if (!object)
        return 0;
    bool is_shared = object->is_large && object->type != TYPE_STRING && object->type != TYPE_SPACE;
    return is_shared ? PATH_SIZE : object_memory(object);
}

static void drop_superseded(struct txn *txn, const struct undo *undo) {
    const struct undo_prior *prior = undo_prior(txn, undo);
    if (undo->kind == UNDO_KEY_CHANGED) {
        txn->extra_bytes -= undo_cost_of(prior->object);
        object_free(prior->object);
    } else if (prior->owns_version) {
        space_drop_version(undo->entry_draft->space, prior->state.newest);
        waiters_note_draft(txn->engine, undo->entry_draft);
    }
}

void undo_close_scopes(struct txn *txn, uint64_t scope, struct undo_mark mark) {
    txn->scope = scope;
    if (mark.undo_count >= txn->undo_count)
        return;
    size_t count = txn->undo_count;
    for (size_t i = mark.undo_count; i < count; i++)
        txn->prior_count -= txn->undo[i].prior != 0;
    /* What stays is pushed again, never further on than where it was. */
    txn->undo_count = mark.undo_count;
    for (size_t i = mark.undo_count; i < count; i++) {
        struct undo undo = txn->undo[i];
        bool keeps_version = undo.kind == UNDO_KEY_CHANGED || undo.kind == UNDO_ENTRY_CHANGED;
        if (keeps_version && undo_prior(txn, &undo)->scope >= scope)
            drop_superseded(txn, &undo);
        else if (undo.prior != 0)
            undo_push_change(txn, undo, *undo_prior(txn, &undo));
        else
            undo_push(txn, undo);
    }
}

static void close_entry_draft(struct txn *txn, struct entry_draft *draft, struct entry *successor) {
    assert(draft->owner == txn && txn->entry_drafts > 0);
    struct space *space = draft->space;
    struct entry *last = entry_retain(draft->state.newest);
    space_close_draft(draft, successor);
    txn->entry_drafts--;
    txn->engine->entry_drafts--;
    waiters_note_entry(txn->engine, space, entry_id(last), successor);
    committed_review_space(txn->engine, space);
    entry_release(last);
    space_release(space);
}

static void revert_entry(struct txn *txn, const struct undo *undo) {
    struct entry_draft *draft = undo->entry_draft;
    struct entry *undone = draft->state.newest;
    space_set_draft(draft, undo_prior(txn, undo)->state);
    draft->scope = undo_prior(txn, undo)->scope;
    if (undone != undo_prior(txn, undo)->state.newest)
        space_drop_version(draft->space, undone);
    waiters_note_draft(txn->engine, draft);
}

static void end_setup(struct txn *txn, struct space *space) {
    if (space->database)
        waiters_note_key(txn->engine, space->database->number, space->key);
    committed_review_space(txn->engine, space);
    space_release(space);
}

static void end_definition(struct txn *txn, struct space *space) {
    if (space->settings == space->committed_settings)
        space->definer = NULL;
    end_setup(txn, space);
}

static void drop_key_draft(struct engine *engine, struct key_draft *draft) {
    struct bytes key = key_draft_key(draft);
    const struct object *shadow = database_find(draft->database, key, draft->hash);
    if (is_stream(shadow))
        stream_waiters_note_key(engine, draft->database->number, key, shadow);
    if (!waiters_see_same(engine, draft->object, shadow))
        waiters_note_key(engine, draft->database->number, key);
    key_draft_close(draft);
}

static void revert_key(struct txn *txn, const struct undo *undo) {
    struct engine *engine = txn->engine;
    struct key_draft *draft = undo->key_draft;
    bool is_news = !waiters_see_same(engine, draft->object, undo_prior(txn, undo)->object);
    object_free(draft->object);
    draft->object = undo_prior(txn, undo)->object;
    draft->horizon = undo_prior(txn, undo)->horizon;
    draft->is_replaced = undo_prior(txn, undo)->was_replaced;
    draft->scope = undo_prior(txn, undo)->scope;
    if (is_news)
        waiters_note_key_draft(engine, draft);
}

static void revert(struct txn *txn, const struct undo *undo) {
    switch (undo->kind) {
    case UNDO_KEY_OPENED:
        drop_key_draft(txn->engine, undo->key_draft);
        break;
    case UNDO_KEY_CHANGED:
        revert_key(txn, undo);
        break;
    case UNDO_OVERWRITTEN:
        string_restore(undo->backup);
        memory_free(undo->backup);
        break;
    case UNDO_ENTRY_OPENED:
        close_entry_draft(txn, undo->entry_draft, undo->entry_draft->committed);
        break;
    case UNDO_ENTRY_CHANGED:
        revert_entry(txn, undo);
        break;
    case UNDO_VERSION_TAKEN:
        space_set_version_taken(undo->entry_draft->space, undo_prior(txn, undo)->state.newest,
                                false);
        waiters_note_draft(txn->engine, undo->entry_draft);
        break;
    case UNDO_DEFINED: {
        struct space_settings *undone = undo->space->settings;
        space_use_settings(undo->space, undo_prior(txn, undo)->settings);
        memory_free(undone);
        end_definition(txn, undo->space);
        break;
    }
    case UNDO_VERSIONS_RAISED:
        versions_revert_floor(undo->space, undo_prior(txn, undo)->version_floor);
        break;
    case UNDO_PAUSED:
        undo->space->is_paused = undo_prior(txn, undo)->was_paused;
        undo->space->is_kept = undo_prior(txn, undo)->was_kept;
        end_setup(txn, undo->space);
        break;
    case UNDO_READ_SET_ENTRY: {
        struct entry *undone = undo->seen->state.newest;
        read_set_change(undo->seen, undo_prior(txn, undo)->seen_state);
        entry_release(undone);
        break;
    }
    case UNDO_OVERLAY_APPLIED:
        undo->overlay->is_applied = false;
        break;
    }
}

void undo_revert(struct txn *txn, struct undo_mark mark) {
    assert(mark.undo_count <= txn->undo_count);
    handouts_revert(txn, mark.handout_count);
    while (txn->undo_count > mark.undo_count) {
        const struct undo *undo = &txn->undo[--txn->undo_count];
        if (mark.undo_count == 0 && undo->kind == UNDO_ENTRY_OPENED)
            sieves_drop_of(undo->entry_draft->space, txn);
        revert(txn, undo);
        txn->prior_count -= undo->prior != 0;
    }
    record_cut(&txn->redo, mark.redo_size);
    txn->effects.size = mark.effects_size;
    txn->extra_bytes = mark.extra_bytes;
    txn->has_taken = mark.has_taken;
    committed_settle_spaces(txn->engine);
}

static void commit_key(struct engine *engine, struct key_draft *draft) {
    struct bytes key = key_draft_key(draft);
    struct object *shadow = database_find(draft->database, key, draft->hash);
    if (shadow || draft->object)
        committed_announce_key(engine, draft->database->number, key, KEY_CHANGED);
    committed_replace_key(engine, draft->database, shadow, draft->object, draft->hash);
    draft->object = NULL;
    key_draft_close(draft);
}

/* Keys come first, so that each space has its new name before its entries are announced. */
static void commit_keys(struct txn *txn, const struct undo *undo) {
    if (undo->kind == UNDO_KEY_OPENED)
        commit_key(txn->engine, undo->key_draft);
    else if (undo->kind == UNDO_KEY_CHANGED)
        object_free(undo_prior(txn, undo)->object);
    else if (undo->kind == UNDO_ENTRY_CHANGED && undo_prior(txn, undo)->owns_version)
        space_drop_version(undo->entry_draft->space, undo_prior(txn, undo)->state.newest);
    else if (undo->kind == UNDO_OVERWRITTEN)
        memory_free(undo->backup);
    else if (undo->kind == UNDO_VERSIONS_RAISED)
        versions_commit_floor(undo->space);
    else if (undo->kind == UNDO_VERSION_TAKEN)
        space_set_version_taken(undo->entry_draft->space, undo_prior(txn, undo)->state.newest,
                                false);
    else if (undo->kind == UNDO_READ_SET_ENTRY)
        entry_release(undo_prior(txn, undo)->seen_state.newest);
}

static void commit_entry(struct txn *txn, struct entry_draft *draft, int64_t now) {
    struct entry *successor = draft->state.is_taken ? NULL : draft->state.newest;
    sieves_drop_of(draft->space, txn);
    if (!draft->state.is_taken)
        entry_start_clocks(successor, now);
    committed_announce_entry(txn->engine, draft->space, draft->committed, successor,
                             draft->replaces_expired);
    close_entry_draft(txn, draft, successor);
}

static void commit_definition(struct txn *txn, const struct undo *undo) {
    struct space *space = undo->space;
    committed_will_change(space);
    if (space->database &&
        space_settings(space, NULL)->is_partitioned != space->settings->is_partitioned)
        waiters_note_part(txn->engine, space->database->number, space->key);
    space->committed_settings = space->settings;
    space->generation++;
    if (space->settings->rate == 0)
        throttle_reset(space);
    memory_free(undo_prior(txn, undo)->settings);
    if (space->database) {
        committed_announce_key(txn->engine, space->database->number, space->key, KEY_CHANGED);
        waiters_note_settings(txn->engine, space->database->number, space->key);
    }
    end_definition(txn, space);
}

void undo_commit(struct txn *txn, int64_t now) {
    for (size_t i = 0; i < txn->undo_count; i++)
        commit_keys(txn, &txn->undo[i]);
    for (size_t i = 0; i < txn->undo_count; i++) {
        if (txn->undo[i].kind == UNDO_ENTRY_OPENED)
            commit_entry(txn, txn->undo[i].entry_draft, now);
        else if (txn->undo[i].kind == UNDO_DEFINED)
            commit_definition(txn, &txn->undo[i]);
        else if (txn->undo[i].kind == UNDO_PAUSED)
            end_setup(txn, txn->undo[i].space);
    }
    assert(txn->entry_drafts == 0);
    txn->undo_count = txn->prior_count = 0;
    txn->extra_bytes = 0;
    txn->has_taken = false;
    committed_settle_spaces(txn->engine);
}
