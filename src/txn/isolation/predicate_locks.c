#include "txn/isolation/predicate_locks.h"

#include "lock/deadlock.h"
#include "space/template_set.h"
#include "txn/isolation/locking.h"

/* The attachments of a key's lock, of a template's and of a change's. */
struct predicate_locks {
    struct template_set templates;
    struct chain changes;
};

struct predicate_lock {
    struct template_member member;
    struct template *template;
    struct lock *lock;
};

struct waiting_change {
    struct link link;
    struct lock *lock;
    struct entry *versions[2]; /* either may be NULL */
};

static const struct claim change_claim = {MODE_INTENT_EXCLUSIVE, REQUEST_PLAIN};

static struct predicate_locks *predicates_of(const struct lock *key_lock) {
    return key_lock ? key_lock->annex->attachment : NULL;
}

static struct predicate_locks *open_predicates(struct lock *key_lock) {
    if (!key_lock->annex->attachment)
        lock_open_annex(key_lock)->attachment = memory_zalloc(sizeof(struct predicate_locks));
    return key_lock->annex->attachment;
}

void predicate_locks_forget(struct lock_table *table, struct lock *lock) {
    (void)table;
    struct predicate_locks *predicates = predicates_of(lock->key);
    if (lock->kind == LOCK_ON_TEMPLATE) {
        struct predicate_lock *predicate = lock->annex->attachment;
        template_set_remove(&predicates->templates, &predicate->member);
        memory_free(predicate->template);
    } else if (lock->kind == LOCK_ON_CHANGE) {
        struct waiting_change *change = lock->annex->attachment;
        chain_remove(&predicates->changes, &change->link);
        entry_release(change->versions[0]);
        entry_release(change->versions[1]);
    }
    memory_free(lock->annex->attachment);
}

/* Template and change locks have one holder at most. */
static const struct hold *holder_of(const struct lock *lock) {
    return CHAIN_ITEM(lock->holds.first, struct hold, in_lock);
}

struct search {
    const struct lock_owner *owner;
    enum keeper whose;
    int64_t held_since; /* at the latest */
    const struct statement *changer;
    bool changer_is_inside; /* it has had locks under the key since an earlier statement */
    struct lock *found;
};

static bool is_wanted(const struct search *search, const struct hold *hold, int64_t since) {
    return (hold->owner == search->owner) == (search->whose == KEEPER_OWN) &&
           since <= search->held_since;
}

/* A template whose command is still waiting has protected no reply yet. It holds off newcomers, so
 * that it gets its turn, but not those for whom it may be waiting. */
static bool lets_through(const struct search *search, const struct hold *hold) {
    const struct statement *reader = &txn_of_owner(hold->owner)->statement;
    return search->changer && reader->is_suspended && !hold_settled_modes(hold) &&
           (search->changer_is_inside || search->changer->arrival < reader->arrival);
}

static bool consider_template(void *context, struct template_member *member) {
    struct search *search = context;
    struct lock *lock = CONTAINER_OF(member, struct predicate_lock, member)->lock;
    const struct hold *hold = holder_of(lock);
    if (hold && is_wanted(search, hold, hold_since(hold)) && !lets_through(search, hold))
        search->found = lock;
    return !search->found;
}

static struct lock *find_template(const struct lock *key_lock, const struct entry *entry,
                                  struct search search) {
    const struct predicate_locks *predicates = predicates_of(key_lock);
    if (entry && predicates && predicates->templates.count > 0)
        template_set_each(&predicates->templates, entry, consider_template, &search);
    return search.found;
}

struct lock *predicate_locks_find(const struct lock *key_lock, const struct entry *entry) {
    return find_template(key_lock, entry, (struct search){NULL, KEEPER_OTHER, INT64_MAX});
}

static struct lock *find_keeper(struct lock *key_lock, const struct entry *entry,
                                struct search search) {
    if (!key_lock)
        return NULL;
    struct lock *lock = lock_find_entry(key_lock, entry_id(entry));
    if (lock) {
        CHAIN_EACH (hold, &lock->holds, struct hold, in_lock) {
            if (is_wanted(&search, hold, hold_since(hold)))
                return lock;
        }
    }
    if (key_lock->held & MODES_WHOLE) {
        CHAIN_EACH (hold, &key_lock->holds, struct hold, in_lock) {
            if ((hold->modes & MODES_WHOLE) && is_wanted(&search, hold, hold_whole_since(hold)))
                return key_lock;
        }
    }
    return find_template(key_lock, entry, search);
}

struct lock *predicate_locks_find_keeper(struct lock *key_lock, const struct entry *entry,
                                         const struct lock_owner *owner, enum keeper whose) {
    return find_keeper(key_lock, entry, (struct search){owner, whose, entry_meta(entry).expires});
}

static void begin_name(struct buffer *name, const struct lock_owner *owner, enum lock_kind kind) {
    encode_varint(name, (uintptr_t)owner);
    encode_varint(name, kind);
}

/* Queues for a template's lock, and holds a lock on the change meanwhile, for new templates to
 * pass. */
static bool wait_as_change(struct statement *statement, struct lock *template, struct entry *before,
                           struct entry *after) {
    struct lock_owner *owner = &statement->txn->owner;
    statement_wait_for_lock(statement, template, change_claim.mode, change_claim.style);
    if (statement->state != STATEMENT_WAITING)
        return false;
    /* The template's holder may well want to read the entry that this statement has just locked,
     * which would be a deadlock. So it waits holding only the change. */
    lock_renounce_run(owner);
    struct buffer name = {0};
    begin_name(&name, owner, LOCK_ON_CHANGE);
    encode_varint(&name, statement->arrival);
    encode_varint(&name, owner->first_step);
    struct waiting_change *change = memory_alloc(sizeof *change);
    *change = (struct waiting_change){
        .lock = lock_open_part(template->key, LOCK_ON_CHANGE, buffer_bytes(&name)),
        .versions = {before ? entry_retain(before) : NULL, after ? entry_retain(after) : NULL},
    };
    buffer_free(&name);
    lock_open_annex(change->lock)->attachment = change;
    chain_append(&predicates_of(template->key)->changes, &change->link);
    lock_grant(change->lock, owner, MODE_EXCLUSIVE, statement->engine->now);
    return false;
}

bool predicate_locks_pass_change(struct statement *statement, struct lock *key_lock,
                                 struct entry *before, struct entry *after) {
    if (!predicates_of(key_lock))
        return true;
    const struct lock_owner *owner = &statement->txn->owner;
    const struct hold *own = lock_hold_of(key_lock, owner);
    if (own && hold_template_count(own) == predicates_of(key_lock)->templates.count)
        return true;
    struct search search = {owner, KEEPER_OTHER, INT64_MAX, statement,
                            .changer_is_inside = own && hold_opened_by(own) < owner->statement};
    struct lock *obstacle = find_template(key_lock, before, search);
    if (!obstacle)
        obstacle = find_template(key_lock, after, search);
    return !obstacle || wait_as_change(statement, obstacle, before, after);
}

static bool holds_up(struct lock *key_lock, const struct entry *entry,
                     const struct lock_owner *owner) {
    return entry && find_keeper(key_lock, entry, (struct search){owner, KEEPER_OWN, INT64_MAX});
}

static bool matches(const struct template *template, const struct entry *entry) {
    return entry && template_matches(template, entry);
}

static bool pass_waiting_changes(struct statement *statement, struct lock *key_lock,
                                 const struct template *template) {
    struct lock_owner *owner = &statement->txn->owner;
    if (!predicates_of(key_lock))
        return true;
    CHAIN_EACH (change, &predicates_of(key_lock)->changes, struct waiting_change, link) {
        const struct hold *hold = holder_of(change->lock);
        struct entry *const *versions = change->versions;
        if (!hold || hold->owner == owner ||
            !(matches(template, versions[0]) || matches(template, versions[1])))
            continue;
        if (!holds_up(key_lock, versions[0], owner) && !holds_up(key_lock, versions[1], owner) &&
            !lock_waits_for(hold->owner, owner))
            return statement_wait_for_lock(statement, change->lock, MODE_SHARED, REQUEST_PLAIN);
    }
    return true;
}

/* The end of a delay is a waiting change too, but has no statement to stand in line for it. */
static bool pass_waiting_delays(struct statement *statement, struct lock *key_lock,
                                const struct space *space, const struct template *template) {
    struct lock_owner *owner = &statement->txn->owner;
    struct btree_cursor cursor = btree_seek(&space->parked, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct entry *entry = item->value;
        if (!entry_is_hidden(entry) || entry_has_expired(entry, statement->engine->now) ||
            !template_matches(template, entry) || holds_up(key_lock, entry, owner))
            continue;
        struct lock *obstacle = predicate_locks_find(key_lock, entry);
        if (obstacle && !lock_waits_for(holder_of(obstacle)->owner, owner))
            return locking_outwait(statement, obstacle, change_claim.mode);
    }
    return true;
}

static struct lock *add_template(struct lock *key_lock, struct bytes name,
                                 const struct template *template) {
    struct predicate_locks *predicates = open_predicates(key_lock);
    struct lock *lock = lock_open_part(key_lock, LOCK_ON_TEMPLATE, name);
    if (!lock->annex->attachment) {
        struct predicate_lock *predicate = memory_alloc(sizeof *predicate);
        *predicate = (struct predicate_lock){.template = template_clone(template), .lock = lock};
        predicate->member.template = predicate->template;
        template_set_add(&predicates->templates, &predicate->member);
        lock_open_annex(lock)->attachment = predicate;
    }
    return lock;
}

static bool take_template(struct statement *statement, int database, struct bytes key,
                          struct lock **key_lock, struct space *space,
                          const struct template *template, struct bytes name) {
    struct lock *lock = *key_lock ? table_get(&(*key_lock)->annex->predicates, name) : NULL;
    if (!locking_held(statement, lock)) {
        if (!pass_waiting_changes(statement, *key_lock, template) ||
            (space && !pass_waiting_delays(statement, *key_lock, space, template)))
            return false;
        if (locking_escalate(statement, database, key, key_lock, 1))
            return true;
        if (!locking_check_room(statement, 1))
            return false;
        if (!*key_lock)
            *key_lock = lock_open_key(&statement->engine->locks, database, key);
        lock = add_template(*key_lock, name, template);
    }
    lock_grant(lock, &statement->txn->owner, MODE_SHARED, statement->engine->now);
    return true;
}

bool predicate_locks_take(struct statement *statement, int database, struct bytes key,
                          struct lock **key_lock, struct space *space,
                          const struct template *template) {
    struct buffer name = {0};
    begin_name(&name, &statement->txn->owner, LOCK_ON_TEMPLATE);
    template_describe(template, &name);
    bool is_taken =
        take_template(statement, database, key, key_lock, space, template, buffer_bytes(&name));
    buffer_free(&name);
    return is_taken;
}
