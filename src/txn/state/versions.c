#include "txn/state/versions.h"

#include "txn/state/committed.h"

void versions_set_floor(struct txn *txn, struct space *space, uint64_t floor) {
    struct version_floor *floors = &space->version_floor;
    undo_push_change(txn, (struct undo){UNDO_VERSIONS_RAISED, .space = space_retain(space)},
                     (struct undo_prior){.version_floor = floors->newest});
    floors->newest = floor;
    floors->owner = txn;
}

void versions_set_floor_of_all(struct database *database, uint64_t floor) {
    CHAIN_EACH (space, &database->spaces, struct space, in_database) {
        committed_will_change(space);
        space->version_floor = (struct version_floor){floor, floor};
    }
}

void versions_revert_floor(struct space *space, uint64_t prior) {
    space->version_floor.newest = prior;
    space_release(space);
}

void versions_commit_floor(struct space *space) {
    committed_will_change(space);
    space->version_floor.committed = space->version_floor.newest;
    /* Private changes have versions below the floor, also if it ends up with its old name. */
    space->generation++;
    space_release(space);
}
