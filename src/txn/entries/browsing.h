/* Looking at the committed entries of a space, taken and delayed ones too, without a lock or a
 * wait. A script or an EXEC outside a transaction sees what it has done so far as if that were
 * committed.
 */
#pragma once

#include "space/state_walk.h"
#include "txn/entries/selection.h"

struct browsing {
    struct template template;
    state_set states;
    uint64_t first_order;
    size_t limit;                /* not 0 */
    const struct window *window; /* or NULL */
};

/* Must not be moved. */
struct page {
    struct space_view view;
    struct selection selection;
    struct txn *outsider; /* through whose eyes a transaction looks; or NULL */
};

/* Fails on another type. Free the page in any case. */
bool page_make(struct page *page, struct statement *statement, int database, struct bytes key,
               const struct browsing *browsing);
void page_free(struct page *page);

/* For an entry that is shown. The taker is NULL unless it is taken. */
const struct txn *taker_of(const struct space *space, const struct entry *entry);
enum entry_state state_of(const struct space *space, const struct entry *entry);
