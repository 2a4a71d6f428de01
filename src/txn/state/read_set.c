#include "txn/state/read_set.h"

#include "base/hash.h"
#include "space/sieve.h"
#include "txn/state/absences.h"

static struct bytes id_in_table(const void *seen) {
    return read_set_id(seen);
}

struct overlay *overlay_open(struct txn *txn, struct space *space, int database, struct bytes key) {
    struct overlay *overlay = memory_alloc(sizeof *overlay);
    *overlay = (struct overlay){
        .space = space_retain(space),
        .generation = space->generation,
        .database = database,
        .key = bytes_clone(key),
        .read_set.name_of = id_in_table,
    };
    chain_append(&txn->overlays, &overlay->link);
    return overlay;
}

struct overlay *overlay_find(const struct txn *txn, const struct space *space) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        if (overlay->space == space)
            return overlay;
    }
    return NULL;
}

struct overlay *overlay_find_adrift(const struct txn *txn, int database, struct bytes key,
                                    const struct space *space) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        bool is_current = overlay->space == space && overlay->generation == space->generation;
        if (!is_current && !overlay->is_applied && overlay->database == database &&
            bytes_equal(overlay->key, key) && overlay_has_changes(overlay))
            return overlay;
    }
    return NULL;
}

void overlay_keep_sieves_in(struct overlay *overlay, struct space *space) {
    if (overlay->sieved == space)
        return;
    if (overlay->sieved) {
        sieves_drop_of(overlay->sieved, overlay);
        space_release(overlay->sieved);
    }
    overlay->sieved = space ? space_retain(space) : NULL;
}

void read_set_change(struct read_set_entry *seen, struct read_set_state state) {
    struct space *space = seen->overlay->sieved;
    if (space) {
        sieves_note(space, seen->state.newest);
        sieves_note(space, state.newest);
        if (seen->state.is_changed && !state.is_changed)
            sieves_note(space, table_get(&space->entries, read_set_id(seen)));
    }
    seen->state = state;
}

static bool has_any(const struct overlay *overlay, bool changed) {
    CHAIN_EACH (seen, &overlay->in_order, struct read_set_entry, link) {
        if (changed ? seen->state.is_changed : seen->state.is_checked)
            return true;
    }
    return false;
}

bool overlay_has_changes(const struct overlay *overlay) {
    return has_any(overlay, true);
}

bool overlay_has_checks(const struct overlay *overlay) {
    return has_any(overlay, false);
}

int64_t overlay_next_delay_end(const struct txn *txn) {
    const struct engine *engine = txn->engine;
    int64_t next = INT64_MAX;
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        CHAIN_EACH (seen, &overlay->written, struct read_set_entry, in_written) {
            int64_t end = seen->state.newest ? entry_delay_end(seen->state.newest) : 0;
            next = end >= engine->now && end < next ? end : next;
        }
    }
    return next == INT64_MAX ? next : engine->steady + (next - engine->now);
}

static void free_read_set_entry(void *item) {
    struct read_set_entry *seen = item;
    entry_release(seen->state.newest);
    memory_free(seen);
}

static void close_overlay(struct txn *txn, struct overlay *overlay) {
    chain_remove(&txn->overlays, &overlay->link);
    if (overlay->space->absences.count > 0) {
        CHAIN_EACH (seen, &overlay->in_order, struct read_set_entry, link)
            absences_remove(seen);
    }
    overlay_keep_sieves_in(overlay, NULL);
    table_clear(&overlay->read_set, free_read_set_entry);
    space_release(overlay->space);
    if (overlay->stand_in)
        space_release(overlay->stand_in);
    bytes_free(overlay->key);
    memory_free(overlay);
}

void overlay_forget_run(struct txn *txn) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        struct read_set_entry *last = NULL;
        while ((last = CHAIN_ITEM(overlay->in_order.last, struct read_set_entry, link)) &&
               last->statement == txn->owner.statement) {
            chain_remove(&overlay->in_order, &last->link);
            if (last->was_written)
                chain_remove(&overlay->written, &last->in_written);
            table_remove(&overlay->read_set, last, hash_bytes(read_set_id(last)));
            txn->read_set_size--;
            txn->read_set_bytes -= last->id_size;
            absences_remove(last);
            free_read_set_entry(last);
        }
        if (!last)
            close_overlay(txn, overlay);
    }
}

void overlay_free_all(struct txn *txn) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link)
        close_overlay(txn, overlay);
}
