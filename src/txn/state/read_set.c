#include "txn/state/read_set.h"

#include "base/hash.h"
#include "txn/state/absences.h"

static struct bytes id_in_table(const void *sighting) {
    return sighting_id(sighting);
}

struct overlay *overlay_open(struct txn *txn, struct space *space, int database, struct bytes key) {
    struct overlay *overlay = memory_alloc(sizeof *overlay);
    *overlay = (struct overlay){
        .space = space_retain(space),
        .generation = space->generation,
        .database = database,
        .key = bytes_clone(key),
        .sightings.name_of = id_in_table,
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

static bool has_any(const struct overlay *overlay, bool changed) {
    CHAIN_EACH (sighting, &overlay->in_order, struct sighting, link) {
        if (changed ? sighting->state.is_changed : sighting->state.is_checked)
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

static void free_sighting(void *item) {
    struct sighting *sighting = item;
    entry_release(sighting->state.newest);
    memory_free(sighting);
}

static void close_overlay(struct txn *txn, struct overlay *overlay) {
    chain_remove(&txn->overlays, &overlay->link);
    if (overlay->space->absences.count > 0) {
        CHAIN_EACH (sighting, &overlay->in_order, struct sighting, link)
            absences_remove(sighting);
    }
    table_clear(&overlay->sightings, free_sighting);
    space_release(overlay->space);
    bytes_free(overlay->key);
    memory_free(overlay);
}

void overlay_forget_run(struct txn *txn) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        struct sighting *last = NULL;
        while ((last = CHAIN_ITEM(overlay->in_order.last, struct sighting, link)) &&
               last->statement == txn->owner.statement) {
            chain_remove(&overlay->in_order, &last->link);
            if (last->was_written)
                chain_remove(&overlay->written, &last->in_written);
            table_remove(&overlay->sightings, last, hash_bytes(sighting_id(last)));
            txn->sightings--;
            txn->sighted_bytes -= last->id_size;
            absences_remove(last);
            free_sighting(last);
        }
        if (!last)
            close_overlay(txn, overlay);
    }
}

void overlay_free_all(struct txn *txn) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link)
        close_overlay(txn, overlay);
}
