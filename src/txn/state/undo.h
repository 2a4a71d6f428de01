/* What a transaction has changed, in order: the way back to a savepoint, and the list that a commit
 * works through. A draft is noted when it is opened, and again when an inner scope first changes
 * it. Scopes are numbered as they are opened, and a draft has the number of the one that last
 * changed it. */
#pragma once

#include "space/space.h"

struct txn;

enum undo_kind {
    UNDO_KEY_OPENED,
    UNDO_KEY_CHANGED,
    UNDO_OVERWRITTEN,  /* bytes that a draft shares with the versions before it */
    UNDO_ENTRY_OPENED, /* holds a reference to the space */
    UNDO_ENTRY_CHANGED,
    UNDO_VERSION_TAKEN,   /* `state.newest` is uncommitted, and holds up its group from now on */
    UNDO_DEFINED,         /* holds a reference to the space */
    UNDO_VERSIONS_RAISED, /* so does this */
    UNDO_PAUSED,          /* and this, which may also be a RESUME */
    UNDO_READ_SET_ENTRY,
    UNDO_OVERLAY_APPLIED,
};

/* See txn/state/read_set.h. */
struct read_set_state {
    struct entry *newest; /* NULL if unchanged or taken */
    bool is_checked;      /* to be locked and validated at commit */
    bool is_changed;
    bool was_taken;
};

struct undo {
    enum undo_kind kind;
    uint32_t prior; /* in the transaction's `priors`, counting from 1; 0 if it has none */
    union {
        struct key_draft *key_draft;
        struct string_backup *backup;
        struct entry_draft *entry_draft;
        struct space *space;
        struct read_set_entry *seen;
        struct overlay *overlay;
    };
};

/* How a thing was before a change. Most undos open a draft and need none, so these lie apart. */
struct undo_prior {
    uint64_t scope;
    bool owns_version; /* `state.newest` has been superseded */
    bool was_replaced; /* of a key draft */
    union {
        struct {
            struct object *object;
            int64_t horizon;
        };
        struct draft_state state;
        struct space_settings *settings;
        uint64_t version_floor;
        struct {
            bool was_paused;
            bool was_kept;
        };
        struct read_set_state seen_state;
    };
};

/* A point in a transaction's work. A zeroed one is its start. */
struct undo_mark {
    size_t undo_count;
    size_t redo_size;
    size_t effects_size;
    size_t extra_bytes;
    size_t handout_count;
    bool has_taken;
};

void undo_push(struct txn *txn, struct undo undo);
void undo_push_change(struct txn *txn, struct undo undo, struct undo_prior prior);

/* For one that undo_push_change has added. */
const struct undo_prior *undo_prior(const struct txn *txn, const struct undo *undo);

struct undo_mark undo_mark(const struct txn *txn);

/* Makes every change from now on one that can be taken back to here. */
void undo_open_scope(struct txn *txn);

/* Hands the work of the scopes within `scope`, the first of which was opened at `mark`, to that
 * one. What was kept only for going back to them is freed. */
void undo_close_scopes(struct txn *txn, uint64_t scope, struct undo_mark mark);

/* What keeping this version of a key counts towards the size of its transaction. Takes NULL too. */
size_t undo_cost_of(const struct object *object);

/* Takes back what came after `mark`, given that a scope was opened there or that only drafts opened
 * since have been changed. */
void undo_revert(struct txn *txn, struct undo_mark mark);

/* Turns all drafts into committed data, as of `now`. Logs nothing. */
void undo_commit(struct txn *txn, int64_t now);
