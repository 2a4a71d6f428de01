/* The committed keys of one database. Uncommitted versions lie beside them, in `drafts`. */
#pragma once

#include "base/btree.h"
#include "base/chain.h"
#include "base/heap.h"
#include "base/table.h"
#include "store/object.h"

struct database;

/* A transaction's version of a key. The committed object is its shadow. */
struct key_draft {
    const void *owner;
    struct database *database;
    struct object *object; /* NULL if the key is deleted */
    uint64_t scope;        /* the owner's */
    int64_t horizon;       /* for a hash: see store/hash.h */
    uint64_t hash;
    size_t key_size;
    bool is_replaced; /* at some time the key was deleted, or a space came or went */
    char key[];
};

/* Is shown each object once, as it was when the capture began. */
struct capture {
    void (*save)(struct capture *capture, const struct object *object);
    uint64_t cursor;
};

struct database {
    int number;
    size_t references;
    struct table objects;
    struct table drafts;
    struct btree deadlines;       /* of objects that wait to expire */
    size_t expiring;              /* objects with a deadline */
    struct btree field_deadlines; /* of hashes whose fields wait to expire, by their due time */
    size_t expiring_hashes;       /* those with a due time */
    size_t name_trees;            /* see object_is_name_tree */
    size_t space_count;
    size_t expiring_spaces;
    size_t hollow; /* objects that are spaces with nothing committed in them */
    struct chain spaces;
    struct heap agenda; /* of spaces, by when they next have work */
    struct capture *capture;
    uint8_t snapshot_mark;
    uint8_t abandoned_captures;
};

struct database *database_new(int number);

/* The last release frees it. It has no drafts by then. */
void database_release(struct database *database);

static inline struct object *database_find(const struct database *database, struct bytes key,
                                           uint64_t hash) {
    return table_find(&database->objects, key, hash);
}

/* Puts `successor` in the place of `object` and frees that. Either may be NULL. */
void database_replace(struct database *database, struct object *object, struct object *successor,
                      uint64_t hash);

void database_save(struct database *database, struct object *object);

/* Call it before changing a committed object, or a space in it, in place. */
static inline void database_will_change(struct database *database, struct object *object) {
    if (database->capture && object)
        database_save(database, object);
}

/* For btree_prefetch: the search that replacing an object with a deadline takes. */
struct btree_hint database_deadline_hint(const struct database *database,
                                         const struct object *object);

/* The object that expires first, or NULL. */
struct object *database_first_to_expire(const struct database *database);

/* The hash in which a field expires first, or NULL. */
struct object *database_first_with_fields_due(const struct database *database);

/* Take an object off the list of those that wait to expire, or whose fields do; the last puts it
 * back on both. */
void database_unschedule(struct database *database, struct object *object);
void database_unschedule_fields(struct database *database, struct object *object);
void database_schedule(struct database *database, struct object *object);

void database_begin_capture(struct database *database, struct capture *capture);

/* Shows the capture a few more objects; false once it has seen them all, which ends it. */
bool database_continue_capture(struct database *database);

void database_abandon_capture(struct database *database);

static inline struct key_draft *database_find_draft(const struct database *database,
                                                    struct bytes key, uint64_t hash) {
    return database->drafts.count > 0 ? table_find(&database->drafts, key, hash) : NULL;
}

static inline struct bytes key_draft_key(const struct key_draft *draft) {
    return (struct bytes){draft->key, draft->key_size};
}

/* The new draft has no object. */
struct key_draft *database_open_draft(struct database *database, struct bytes key, uint64_t hash,
                                      const void *owner);

/* Frees the draft with its object. */
void key_draft_close(struct key_draft *draft);
