#include "txn/entries/browsing.h"

#include "base/hash.h"
#include "txn/entries/candidates.h"
#include "txn/isolation/key_edits.h"

const struct txn *taker_of(const struct space *space, const struct entry *entry) {
    const struct entry_draft *draft = view_draft(space, entry);
    return draft && draft->committed == entry && draft->state.took_committed ? draft->owner : NULL;
}

enum entry_state state_of(const struct space *space, const struct entry *entry) {
    if (taker_of(space, entry))
        return STATE_TAKEN;
    return entry_is_hidden(entry) ? STATE_DELAYED : STATE_READY;
}

static bool open_view(struct page *page, struct statement *statement, int database,
                      struct bytes key) {
    struct space_access access;
    statement->policy.level = LEVEL_READ_COMMITTED;
    bool fits = space_access_open_locked(&access, statement, database, key);
    page->view = access.view;
    if (!txn_is_explicit(statement->txn))
        return fits;
    struct engine *engine = statement->engine;
    const struct object *object = table_get(&engine->databases[database]->objects, key);
    if (object && object->has_deadline && engine->now > object_deadline(object))
        object = NULL;
    page->view.txn = page->outsider = txn_borrow_spare(engine);
    page->view.space = space_of(object);
    return !object || page->view.space;
}

/* False once the page is full and there is more. */
static bool offer(struct page *page, const struct browsing *browsing, struct entry *entry) {
    struct selection *selection = &page->selection;
    page->view.space->steps++;
    if (!template_matches(&browsing->template, entry) || !view_shows(&page->view, entry) ||
        !(browsing->states & STATE_BIT(state_of(page->view.space, entry))))
        return true;
    if (browsing->window && window_place(browsing->window, &(struct ordering){0},
                                         browsing->first_order, entry) != WINDOW_INSIDE)
        return true;
    selection->has_more = selection_is_full(selection, browsing->limit, browsing->window, entry);
    if (!selection->has_more)
        candidates_add(selection, entry);
    return !selection->has_more;
}

static void walk(struct page *page, const struct browsing *browsing) {
    const struct space *space = page->view.space;
    struct btree_lapse lapse;
    struct state_walk walk;
    state_walk_begin(&walk, space, browsing->states, browsing->first_order,
                     view_find_lapse(&page->view, false, &lapse) ? &lapse : NULL);
    if (page->view.txn->entry_drafts > 0) {
        state_walk_add(&walk, &space->lanes[LANE_UNCOMMITTED], browsing->first_order);
        state_walk_add(&walk, &space->lanes[LANE_HIDDEN_UNCOMMITTED], browsing->first_order);
    }
    struct entry *entry = NULL;
    while ((entry = state_walk_next(&walk)) && offer(page, browsing, entry))
        continue;
}

bool page_make(struct page *page, struct statement *statement, int database, struct bytes key,
               const struct browsing *browsing) {
    const struct template *template = &browsing->template;
    page->outsider = NULL;
    selection_init(&page->selection);
    if (!open_view(page, statement, database, key))
        return statement_fail(statement, WRONG_TYPE_ERROR);
    struct entry *named =
        template->has_id ? view_find(&page->view, template->id, hash_bytes(template->id)) : NULL;
    if (named && named->order >= browsing->first_order)
        offer(page, browsing, named);
    else if (page->view.space && !template->has_id)
        walk(page, browsing);
    return true;
}

void page_free(struct page *page) {
    selection_free(&page->selection);
    if (page->outsider)
        txn_return_spare(page->outsider);
}
