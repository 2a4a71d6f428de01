/* A space: its committed entries, and beside them the drafts of open transactions. It knows nothing
 * of locks; its caller sees to it that an entry has one writer at a time. */
#pragma once

#include "base/chain.h"
#include "space/lane.h"
#include "space/settings.h"
#include "store/database.h"

struct space;

struct space_listener {
    /* It has become this entry's turn in its group. Must not change the space. */
    void (*on_turn)(struct space_listener *listener, struct space *space, struct entry *entry);
    /* Whether any but `owner` has a lock on the committed entry. If so, groups_note_lock is called
     * when that is loosened. */
    bool (*watch_lock)(struct space_listener *listener, const struct space *space,
                       const struct entry *entry, const void *owner);
    size_t sieve_threshold; /* the steps that a sieve must save to be kept; see space/sieve.h */
    uint64_t last_order;    /* in any of its spaces */
    uint64_t spaces_made;
};

/* A place in write order after all others. */
static inline uint64_t space_next_order(struct space_listener *listener, int64_t now) {
    uint64_t by_clock = now > 0 ? (uint64_t)now * ORDERS_PER_MILLISECOND : 0;
    listener->last_order = by_clock > listener->last_order ? by_clock : listener->last_order + 1;
    return listener->last_order;
}

/* What a transaction has made of an entry. */
struct draft_state {
    struct entry *newest; /* the latest fields that it had, also if it was then taken */
    bool is_taken;
    bool took_committed; /* stays set if the id is written anew */
};

/* A shadow is most often taken if it is in the shadow lane, and not if it is hidden. The others are
 * listed, so that the entries in one state can be walked without those in another. */
enum shadow_list { SHADOWS_UNLISTED, SHADOWS_UPDATED, SHADOWS_TAKEN_HIDDEN };

struct entry_draft {
    const void *owner;
    struct space *space;
    struct entry *committed; /* the shadow, or NULL */
    struct draft_state state;
    uint64_t scope; /* the owner's */
    uint64_t hash;
    bool replaces_expired; /* to its owner, the shadow was gone already */
    enum shadow_list list;
};

/* What has been committed to a space since this server made or loaded it. Not stored. */
struct space_counts {
    uint64_t writes;
    uint64_t completions; /* takes */
    uint64_t attempts;
    uint64_t dead_letters;
};

/* Doomed entries that could not be moved to the dead letters. They are tried again in turn. */
struct stuck_entries {
    struct btree entries;
    size_t turn; /* the position of the next to be tried */
    int64_t retry_at;
    bool is_reported; /* that the dead-letter key has another type */
};

/* See txn/state/versions.h. The two differ while `owner` has renamed the space. */
struct version_floor {
    uint64_t committed;
    uint64_t newest;
    const void *owner;
};

/* Whether the entry is in that version to the draft's owner. */
static inline bool draft_keeps(const struct entry_draft *draft, const struct entry *version) {
    return version == draft->state.newest && !draft->state.is_taken;
}

struct space {
    struct shared_body body;
    struct space_listener *listener;
    uint64_t serial;      /* from 1; unlike its address, no later space gets it */
    struct table entries; /* the committed ones, by id */
    struct table drafts;
    struct table absences;          /* the transaction layer's */
    struct btree lanes[LANE_COUNT]; /* in write order; they own the entries */
    struct btree deadlines;         /* of versions that wait for a time */
    struct btree group_members;
    struct btree group_taken;
    struct btree taken_versions; /* uncommitted ones that have a group; it owns them */
    struct btree updated;        /* see enum shadow_list; in write order */
    struct btree taken_hidden;
    /* Each is NULL unless the settings need it. */
    struct group_limits *group_limits; /* see space/group_limits.h */
    struct line *line;                 /* see space/line.h */
    struct rate_window *rate_window;   /* see space/throttle.h */
    struct chain indexes;
    struct chain sieves; /* see space/sieve.h */
    uint64_t steps;      /* the entries that queries have gone through: a measure of their cost */
    size_t taken_count;
    /* While a snapshot shares its lanes: the latest stamp when that began, and the bytes of the
     * entries that have left the space since and live on for it. Otherwise 0. */
    uint64_t snapshot_stamp;
    size_t kept_for_snapshots;
    size_t entry_bytes;
    struct space_counts counts;

    /* NULL if never defined. They differ while `definer` has a DEFINE open. */
    struct space_settings *settings;
    struct space_settings *committed_settings;
    const void *definer;
    bool is_kept; /* when it is empty, as it has had an index or a pause */
    bool is_paused;
    struct version_floor version_floor;

    /* Its committed name. `database` is NULL while it has none. */
    struct database *database;
    struct bytes key;
    struct link in_database;
    uint64_t generation; /* grows when it is renamed, deleted or redefined */
    bool is_hollow;      /* as counted by the database */
    bool is_touched;     /* the transaction layer's */

    struct heap_node on_agenda;
    struct btree parked;   /* entries that are due, but held up by a lock */
    size_t retry_position; /* in `parked`; SIZE_MAX unless they are being tried again */
    struct stuck_entries stuck;
};

/* The caller holds the one reference. */
struct space *space_new(struct space_listener *listener);

static inline struct space *space_retain(struct space *space) {
    space->body.references++;
    return space;
}

void space_release(struct space *space);

/* The space of an object; NULL for another type, and for NULL. */
static inline struct space *space_of(const struct object *object) {
    return object && object->type == TYPE_SPACE
               ? CONTAINER_OF(object_body(object), struct space, body)
               : NULL;
}

/* `database` may be NULL. */
void space_set_name(struct space *space, struct database *database, struct bytes key);

/* Whether, by what is committed, it exists. */
static inline bool space_has_substance(const struct space *space) {
    return space->entries.count > 0 || space->committed_settings || space->is_kept;
}

/* Brings the database's count of hollow spaces up to date. */
void space_note_substance(struct space *space);

/* The settings that `owner` sees, or with NULL the committed ones. `space` may be NULL. */
const struct space_settings *space_settings(const struct space *space, const void *owner);

/* Puts `settings` in force, which may be NULL, and frees nothing. O(n) if the groups change. */
void space_use_settings(struct space *space, struct space_settings *settings);

static inline struct entry *space_find(const struct space *space, struct bytes id, uint64_t hash) {
    return table_find(&space->entries, id, hash);
}

static inline struct entry_draft *space_find_draft(const struct space *space, struct bytes id) {
    return space->drafts.count > 0 ? table_get(&space->drafts, id) : NULL;
}

/* Replaces a committed entry that has no draft. Either may be NULL. The space takes its own
 * reference to `successor`, whose clocks have been started. */
void space_replace(struct space *space, struct entry *entry, struct entry *successor,
                   uint64_t hash);

/* Changes when a hidden version is due; 0 ends its delay. */
void space_set_due(struct space *space, struct entry *entry, int64_t due);

/* The draft is given a state at once. `first` is the committed entry, or else the new version. */
struct entry_draft *space_open_draft(struct space *space, struct entry *committed,
                                     struct entry *first, uint64_t hash, const void *owner);

/* An uncommitted version stays in the space from being added until it is dropped, also while a
 * newer one hides it: a savepoint may bring it back. */
void space_add_version(struct space *space, struct entry *version);
void space_drop_version(struct space *space, struct entry *version);

void space_set_draft(struct entry_draft *draft, struct draft_state state);

/* An uncommitted version that is taken holds up its group, also after its id is written anew. Set
 * that back before its draft is closed. */
void space_set_version_taken(struct space *space, struct entry *version, bool is_taken);

/* Frees the draft, drops its newest version, and puts `successor` in the place of the shadow: the
 * shadow itself to roll back, NULL to remove the entry. */
void space_close_draft(struct entry_draft *draft, struct entry *successor);

/* A hint that the entries which are free for takers are being taken in write order. */
void space_prefetch_queue(const struct space *space);

size_t space_memory(const struct space *space);

/* For this folder: the type of a tree that does not own its entries. */
extern const struct btree_type borrowed_entries;

/* For this folder: moves a version between lanes, where LANE_COUNT stands for none. */
void space_move(struct space *space, struct entry *entry, enum lane from, enum lane to);
