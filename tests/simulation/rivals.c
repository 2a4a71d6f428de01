#include "search.h"

static bool is_visible_entry_change(const struct revision *revision, int key) {
    return revision->key == key && revision->kind != REPLACES_KEY && !revision->is_private;
}

static bool is_committed(const struct search *search, const struct item *item) {
    const struct value *value = &search->trial->model->committed[search->operation->key];
    int place = value_find(value, item->id);
    return place >= 0 && value->items[place].order == item->order;
}

static void add_version(struct search *search, const struct revision *revision) {
    bool was_there =
        value_find(&search->trial->model->committed[revision->key], revision->item.id) >= 0;
    if (revision->kind == PUTS_ITEM)
        value_put(&search->view, &revision->item);
    else if (!was_there)
        value_remove(&search->view, revision->item.id);
    else if (!is_committed(search, &revision->item))
        search->trial->found.is_unknown = true; /* taken, made anew and taken again */
}

void rivals_add_versions(struct search *search) {
    int key = search->operation->key;
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(search->trial, actor);
        for (int i = 0; rival && i < rival->used.revisions; i++) {
            const struct revision *revision = &rival->revisions[i];
            if (is_visible_entry_change(revision, key) &&
                revision == transaction_revision(rival, key, revision->item.id)) {
                add_version(search, revision);
                if (revision->kind == TAKES_ITEM && is_committed(search, &revision->item))
                    value_put(&search->view, &revision->item);
            }
        }
    }
}

typedef enum certainty revision_test(const struct search *search, const struct revision *revision,
                                     const struct item *item);

/* A take counts to the end. */
enum standing { SUPERSEDED, KEPT_BY_SAVEPOINT, CURRENT };

static enum standing standing_of(const struct transaction *rival, int place) {
    const struct revision *revision = &rival->revisions[place];
    int next = place + 1;
    while (next < rival->used.revisions &&
           !(is_visible_entry_change(&rival->revisions[next], revision->key) &&
             rival->revisions[next].item.id == revision->item.id))
        next++;
    if (next == rival->used.revisions || revision->kind == TAKES_ITEM)
        return CURRENT;
    for (int i = 0; rival->stage != PREPARED && i < rival->savepoint_count; i++) {
        int mark = rival->savepoints[i].marks.revisions;
        if (place < mark && mark <= next)
            return KEPT_BY_SAVEPOINT;
    }
    return SUPERSEDED;
}

static enum certainty any_revision(struct search *search, revision_test *test,
                                   const struct item *item) {
    int key = search->operation->key;
    bool minds_savepoints = search->level == LEVEL_SERIALIZABLE && !search->passes_over;
    enum certainty result = NO;
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(search->trial, actor);
        for (int i = 0; rival && i < rival->used.revisions; i++) {
            const struct revision *revision = &rival->revisions[i];
            enum certainty found =
                is_visible_entry_change(revision, key) ? test(search, revision, item) : NO;
            enum standing standing = found == NO ? SUPERSEDED : standing_of(rival, i);
            if (standing == SUPERSEDED)
                continue;
            search->trial->found.obstacles |= BIT(actor);
            bool is_sure = (standing == CURRENT || minds_savepoints) &&
                           !transaction_revision(rival, key, NO_ID);
            result = certainty_max(result, is_sure ? found : MAYBE);
        }
    }
    return result;
}

static enum certainty is_match(const struct search *search, const struct revision *revision,
                               const struct item *last) {
    const struct operation *operation = search->operation;
    const struct item *item = &revision->item;
    if (!filter_matches(&operation->filter, item) || item->order <= operation->after ||
        (last && sorts_before(&operation->sorting, last, item)))
        return NO;
    bool is_plain = revision->kind == PUTS_ITEM && item->due == 0 &&
                    !item_has_expired(item, search->trial->now) &&
                    !(operation->verb == DO_TAKE && search->view.rules.has_groups);
    return is_plain ? SURELY : MAYBE;
}

static enum certainty is_new_match(const struct search *search, const struct revision *revision,
                                   const struct item *last) {
    enum certainty result = is_match(search, revision, last);
    bool is_new = value_find(&search->view, revision->item.id) < 0;
    return result == SURELY && !is_new ? MAYBE : result;
}

enum certainty rivals_match(struct search *search, const struct item *last, bool new_only) {
    return any_revision(search, new_only ? is_new_match : is_match, last);
}

static enum certainty holds_group(const struct search *search, const struct revision *revision,
                                  const struct item *item) {
    const struct item *version = &revision->item;
    int group = pairs_get(&item->pairs, FIELD_GROUP);
    int place = value_find(&search->view, version->id);
    bool is_in = pairs_get(&version->pairs, FIELD_GROUP) == group;
    bool was_in = place >= 0 && pairs_get(&search->view.items[place].pairs, FIELD_GROUP) == group;
    if (revision->kind == PUTS_ITEM)
        return is_in && version->order < item->order ? SURELY : NO;
    if (is_in)
        return SURELY;
    return was_in ? MAYBE : NO;
}

enum certainty rivals_hold_group(struct search *search, const struct item *item) {
    return any_revision(search, holds_group, item);
}

enum certainty rivals_fill_group(struct search *search, const struct item *item) {
    int key = search->operation->key;
    int counts[SURELY + 1] = {0};
    unsigned takers = 0;
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(search->trial, actor);
        for (int i = 0; rival && i < rival->used.revisions; i++) {
            const struct revision *revision = &rival->revisions[i];
            if (!is_visible_entry_change(revision, key) || revision->kind != TAKES_ITEM)
                continue;
            enum certainty counted = holds_group(search, revision, item);
            counts[counted == SURELY && transaction_revision(rival, key, NO_ID) ? MAYBE
                                                                                : counted]++;
            takers |= BIT(actor);
        }
    }
    int limit = search->view.rules.group_limit;
    if (counts[SURELY] + counts[MAYBE] < limit)
        return NO;
    search->trial->found.obstacles |= takers;
    return counts[SURELY] >= limit ? SURELY : MAYBE;
}

bool rivals_change(struct trial *trial, int key, bool as_whole) {
    unsigned found = 0;
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *rival = trial_rival(trial, actor);
        if (rival && (as_whole ? transaction_revision(rival, key, NO_ID) != NULL
                               : transaction_changes(rival, key)))
            found |= BIT(actor);
    }
    trial->found.obstacles |= found;
    return found != 0;
}
