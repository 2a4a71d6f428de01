#include "space/space.h"

#include "base/hash.h"
#include "space/agenda.h"
#include "space/group_limits.h"
#include "space/index.h"
#include "space/line.h"
#include "space/sieve.h"
#include "space/throttle.h"

static void retain_entry(void *entry) {
    entry_retain(entry);
}

static void release_entry(void *entry) {
    entry_release(entry);
}

static const struct btree_type owned_entries = {retain_entry, release_entry};
const struct btree_type borrowed_entries = {0};

static const struct space_settings default_settings = {0};

static struct bytes entry_name(const void *entry) {
    return entry_id(entry);
}

static struct bytes draft_name(const void *draft) {
    return entry_id(((const struct entry_draft *)draft)->state.newest);
}

static void destroy(struct shared_body *body) {
    struct space *space = CONTAINER_OF(body, struct space, body);
    agenda_leave(space);
    groups_clear(space);
    throttle_reset(space);
    CHAIN_EACH (index, &space->indexes, struct index, link)
        index_free(index);
    table_clear(&space->entries, NULL);
    table_clear(&space->drafts, NULL);
    btree_clear(&space->deadlines);
    btree_clear(&space->parked);
    btree_clear(&space->stuck.entries);
    btree_clear(&space->taken_versions);
    btree_clear(&space->updated);
    btree_clear(&space->taken_hidden);
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        btree_clear(&space->lanes[lane]);
    memory_free(space->settings);
    bytes_free(space->key);
    memory_free(space);
}

struct space *space_new(struct space_listener *listener) {
    struct space *space = memory_alloc(sizeof *space);
    *space = (struct space){
        .body = {1, destroy},
        .listener = listener,
        .serial = ++listener->spaces_made,
        .entries.name_of = entry_name,
        .drafts.name_of = draft_name,
        .deadlines.type = &borrowed_entries,
        .parked.type = &borrowed_entries,
        .stuck.entries.type = &borrowed_entries,
        .retry_position = SIZE_MAX,
        .group_members.type = &borrowed_entries,
        .group_taken.type = &borrowed_entries,
        .taken_versions.type = &owned_entries,
        .updated.type = &borrowed_entries,
        .taken_hidden.type = &borrowed_entries,
    };
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        space->lanes[lane].type = &owned_entries;
    return space;
}

void space_release(struct space *space) {
    if (--space->body.references == 0)
        destroy(&space->body);
}

static void set_hollow(struct space *space, bool is_hollow) {
    if (space->database)
        space->database->hollow += (size_t)is_hollow - (size_t)space->is_hollow;
    space->is_hollow = is_hollow && space->database;
}

void space_note_substance(struct space *space) {
    set_hollow(space, !space_has_substance(space));
}

void space_set_name(struct space *space, struct database *database, struct bytes key) {
    agenda_leave(space);
    /* They hear of loosened locks by the name. */
    sieves_drop_all(space);
    set_hollow(space, false);
    if (space->database)
        chain_remove(&space->database->spaces, &space->in_database);
    space->database = database;
    space->generation++;
    if (!database)
        return;
    struct bytes old_key = space->key;
    space->key = bytes_clone(key);
    bytes_free(old_key);
    chain_append(&database->spaces, &space->in_database);
    space_note_substance(space);
    agenda_retry(space);
    if (space->group_limits)
        group_limits_forget_locks(space);
}

const struct space_settings *space_settings(const struct space *space, const void *owner) {
    if (!space)
        return &default_settings;
    const struct space_settings *settings =
        space->definer == owner ? space->settings : space->committed_settings;
    return settings ? settings : &default_settings;
}

void space_use_settings(struct space *space, struct space_settings *settings) {
    bool regroups = !settings_group_alike(space->settings ? space->settings : &default_settings,
                                          settings ? settings : &default_settings);
    space->settings = settings;
    if (regroups)
        groups_rebuild(space);
}

void space_move(struct space *space, struct entry *entry, enum lane from, enum lane to) {
    if (from == to)
        return;
    sieves_note(space, entry);
    CHAIN_EACH (index, &space->indexes, struct index, link)
        index_move(index, entry, from, to);
    if (space->group_limits)
        group_limits_move(space, entry, from, to);
    if (space->line && (from == LANE_READY || to == LANE_READY))
        line_set_ready(space, entry, to == LANE_READY);
    struct btree_probe probe = {entry->order, entry_compare_places, entry};
    entry->lane = (uint8_t)to;
    if (to != LANE_COUNT)
        btree_insert(&space->lanes[to], &probe, entry);
    if (from != LANE_COUNT)
        btree_remove(&space->lanes[from], &probe);
}

static enum lane committed_lane(const struct space *space, const struct entry *entry,
                                bool has_draft) {
    if (entry_is_hidden(entry))
        return LANE_HIDDEN;
    if (has_draft)
        return LANE_SHADOW;
    return groups_include(space, entry) ? LANE_QUEUED : LANE_READY;
}

static enum lane uncommitted_lane(const struct entry *version) {
    return entry_is_hidden(version) ? LANE_HIDDEN_UNCOMMITTED : LANE_UNCOMMITTED;
}

static void add(struct space *space, struct entry *entry, enum lane lane) {
    if (space->line)
        line_join(space, entry);
    space_move(space, entry, LANE_COUNT, lane);
    space->entry_bytes += memory_size(entry);
    if (entry->order > space->listener->last_order)
        space->listener->last_order = entry->order;
    groups_add(space, entry);
    agenda_add_entry(space, entry);
}

static void drop(struct space *space, struct entry *entry) {
    agenda_remove_entry(space, entry);
    space->entry_bytes -= memory_size(entry);
    space_move(space, entry_retain(entry), entry->lane, LANE_COUNT);
    groups_remove(space, entry);
    if (space->line)
        line_leave(space, entry);
    entry_release(entry);
}

void space_replace(struct space *space, struct entry *entry, struct entry *successor,
                   uint64_t hash) {
    if (entry && successor)
        table_replace(&space->entries, entry, successor, hash);
    else if (entry)
        table_remove(&space->entries, entry, hash);
    else if (successor)
        table_insert(&space->entries, successor, hash);
    /* Adding first keeps the successor's group from giving its turn to the next in between. */
    if (successor)
        add(space, successor, committed_lane(space, successor, false));
    if (entry)
        drop(space, entry);
}

static enum shadow_list list_for(const struct entry_draft *draft) {
    if (!draft->committed || entry_is_hidden(draft->committed) != draft->state.took_committed)
        return SHADOWS_UNLISTED;
    return draft->state.took_committed ? SHADOWS_TAKEN_HIDDEN : SHADOWS_UPDATED;
}

static void list_shadow(struct entry_draft *draft, enum shadow_list list) {
    if (list == draft->list)
        return;
    struct btree *lists[] = {NULL, &draft->space->updated, &draft->space->taken_hidden};
    struct btree_probe probe = {draft->committed->order, entry_compare_places, draft->committed};
    if (lists[draft->list])
        btree_remove(lists[draft->list], &probe);
    if (lists[list])
        btree_insert(lists[list], &probe, draft->committed);
    draft->list = list;
}

void space_set_due(struct space *space, struct entry *entry, int64_t due) {
    agenda_remove_entry(space, entry);
    entry_set_due(entry, due);
    agenda_add_entry(space, entry);
    struct entry_draft *draft = space_find_draft(space, entry_id(entry));
    if (draft)
        list_shadow(draft, list_for(draft));
    space_move(space, entry, entry->lane,
               lane_is_committed(entry->lane) ? committed_lane(space, entry, draft != NULL)
                                              : uncommitted_lane(entry));
    groups_refresh(space, entry);
}

struct entry_draft *space_open_draft(struct space *space, struct entry *committed,
                                     struct entry *first, uint64_t hash, const void *owner) {
    struct entry_draft *draft = memory_alloc(sizeof *draft);
    *draft = (struct entry_draft){.owner = owner,
                                  .space = space,
                                  .committed = committed,
                                  .state.newest = first,
                                  .hash = hash};
    table_insert(&space->drafts, draft, hash);
    if (committed)
        space_move(space, committed, committed->lane, committed_lane(space, committed, true));
    if (committed && space->group_limits)
        groups_refresh(space, committed);
    return draft;
}

void space_add_version(struct space *space, struct entry *version) {
    add(space, version, uncommitted_lane(version));
}

void space_drop_version(struct space *space, struct entry *version) {
    drop(space, version);
}

static void set_state(struct entry_draft *draft, struct draft_state state) {
    bool took_before = draft->state.took_committed;
    sieves_note(draft->space, draft->state.newest);
    sieves_note(draft->space, state.newest);
    sieves_note(draft->space, draft->committed);
    draft->state = state;
    if (took_before == state.took_committed)
        return;
    draft->space->taken_count += (size_t)state.took_committed - (size_t)took_before;
    groups_set_taken(draft->space, draft->committed, state.took_committed);
}

void space_set_draft(struct entry_draft *draft, struct draft_state state) {
    set_state(draft, state);
    list_shadow(draft, list_for(draft));
}

void space_set_version_taken(struct space *space, struct entry *version, bool is_taken) {
    struct btree_probe probe = {version->order, entry_compare_places, version};
    groups_set_taken(space, version, is_taken);
    if (is_taken)
        btree_insert(&space->taken_versions, &probe, version);
    else
        btree_remove(&space->taken_versions, &probe);
}

void space_close_draft(struct entry_draft *draft, struct entry *successor) {
    struct space *space = draft->space;
    struct entry *committed = draft->committed;
    struct entry *newest = entry_retain(draft->state.newest);
    set_state(draft, (struct draft_state){.newest = newest});
    list_shadow(draft, SHADOWS_UNLISTED);
    table_remove(&space->drafts, draft, draft->hash);
    /* Its group keeps its place while the version changes lanes. */
    if (space->line)
        line_join(space, newest);
    if (newest != committed)
        drop(space, newest);
    if (successor != committed) {
        space_replace(space, committed, successor, draft->hash);
    } else if (committed) {
        space_move(space, committed, committed->lane, committed_lane(space, committed, false));
        groups_refresh(space, committed);
    }
    if (space->line)
        line_leave(space, newest);
    entry_release(newest);
    memory_free(draft);
}

/* Removing an entry touches it and its bucket. Once in a round of takes, the buckets of the next
 * round are fetched, and the entries of the one after. So they all share one wait for memory. */
void space_prefetch_queue(const struct space *space) {
    enum { ROUND = 8, SHORTEST_QUEUE = 4096 };
    const struct btree *ready = &space->lanes[LANE_READY];
    if (ready->count < SHORTEST_QUEUE || space->counts.completions % ROUND != 0)
        return;
    struct btree_cursor cursor = btree_seek(ready, ROUND);
    uint64_t hashes[ROUND];
    for (size_t i = 0; i < ROUND; i++)
        hashes[i] = hash_bytes(entry_id(btree_next(&cursor)->value));
    for (size_t i = 0; i < ROUND; i++) {
        table_prefetch_bucket(&space->entries, hashes[i]);
        const char *entry = btree_next(&cursor)->value;
        __builtin_prefetch(entry);
        __builtin_prefetch(entry + CACHE_LINE_SIZE);
    }
}

size_t space_memory(const struct space *space) {
    size_t size = memory_size(space) + space->entry_bytes + table_memory(&space->entries) +
                  btree_memory(&space->deadlines) + btree_memory(&space->group_members) +
                  group_limits_memory(space) + line_memory(space) + throttle_memory(space);
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        size += btree_memory(&space->lanes[lane]);
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        for (size_t lane = 0; lane < INDEXED_LANES; lane++)
            size += btree_memory(&index->lanes[lane]);
    }
    return size;
}
