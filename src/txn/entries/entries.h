/* Writing and taking entries that a statement has selected or found for that. */
#pragma once

#include "txn/entries/space_access.h"

/* `before` is the version that the statement sees, or NULL; `after` is NULL for a take. Not both.
 */
struct entry_change {
    struct entry *before;
    struct entry *after;
};

/* Waits if another's template lock stands against it. Ask for every change before the first. */
bool entries_may_change(struct space_access *access, struct entry_change change);

/* Part of that. Only one transaction at a time can have taken the time to live from a space whose
 * entries have all expired, and it may yet roll back. So a second writer waits for it. */
bool entries_pass_refill(struct space_access *access, struct entry_change change);

/* The space takes its own reference to `after`. `hash` is that of the id. */
void entries_change(struct space_access *access, struct entry_change change, uint64_t hash);

/* Takes an entry for a take without an id, which spends a share of the rate and its group's turn.
 */
void entries_hand_out(struct space_access *access, struct entry *entry);

enum { MADE_ID_SIZE = 2 * NUMBER_TEXT_SIZE };

/* An id that is not in use, and that is never made again. Returns the stamp that it is made of. In
 * a part it lies in one of the partition's slots, of which there must be some. */
uint64_t entries_make_id(struct space_access *access, char room[MADE_ID_SIZE], struct bytes *id);
