#include "interest.h"

static bool has_match(const struct value *value, const struct filter *filter) {
    for (int i = 0; i < value_items(value); i++) {
        if (filter_matches(filter, &value->items[i]))
            return true;
    }
    return false;
}

static bool is_changed_by_other(const struct model *model, int actor, int key) {
    for (int other = 0; other < CLIENTS; other++) {
        if (other != actor && transaction_changes(&model->transactions[other], key))
            return true;
    }
    return false;
}

static bool has_work_to_undo(const struct transaction *txn) {
    struct marks marks = {0};
    if (txn->savepoint_count > 0)
        marks = txn->savepoints[txn->savepoint_count - 1].marks;
    return txn->used.claims > marks.claims || txn->used.revisions > marks.revisions;
}

bool interest_in_command(const struct model *model, int actor, const struct operation *operation) {
    const struct transaction *txn = &model->transactions[actor];
    enum verb verb = operation->verb;
    if (verb == DO_SAVEPOINT)
        return txn->savepoint_count == 0 || has_work_to_undo(txn);
    if (verb == DO_ROLLBACK_TO || verb == DO_RELEASE)
        return has_work_to_undo(txn);
    if (verb == DO_UNLOCK)
        return txn->keys & BIT(operation->key);
    if (verb >= DO_WRITE || verb == DO_SET || verb == DO_RPUSH || operation->blocks ||
        is_changed_by_other(model, actor, operation->key))
        return true;
    struct value view;
    model_view(model, txn, operation->key, &view);
    return verb_is_on_entries(verb) ? has_match(&view, &operation->filter) : view.kind != ABSENT;
}

static bool has_running_clock(const struct value *value, int64_t now) {
    for (int i = 0; i < value_items(value); i++) {
        if (value->items[i].expires >= now || value->items[i].due >= now)
            return true;
    }
    return value->kind != SPACE && value->expires >= now;
}

bool interest_in_time(const struct model *model) {
    unsigned keys = 0;
    for (int actor = 0; actor < CLIENTS; actor++)
        keys |=
            transaction_is_open(&model->transactions[actor]) ? model->transactions[actor].keys : 0;
    for (int key = 0; keys >> key != 0; key++) {
        if ((keys & BIT(key)) && has_running_clock(&model->committed[key], model->now))
            return true;
    }
    return false;
}
