#include "upkeep.h"

#include "claims.h"
#include "probe.h"
#include "trace.h"

static int dead_letters_of(int key) {
    return key - key % NAMES + DEAD_LETTERS;
}

static bool has_doomed(const struct value *value) {
    for (int i = 0; i < value_items(value); i++) {
        if (value->items[i].is_doomed)
            return true;
    }
    return false;
}

static bool has_overdue(const struct value *value, int64_t now) {
    for (int i = 0; i < value_items(value); i++) {
        const struct item *item = &value->items[i];
        if (item_has_expired(item, now) || (item->due != 0 && item->due < now && !item->is_doomed))
            return true;
    }
    return value_has_expired(value, now);
}

static bool is_overdue_draft(const struct revision *revision, int64_t now) {
    const struct item *item = &revision->item;
    return revision->kind == PUTS_ITEM && !revision->is_private && item->due != 0 &&
           item->due < now && !item->delay_is_pending && !item->is_doomed;
}

static bool has_overdue_draft(const struct model *model, int key) {
    for (int actor = 0; model->has_timed_drafts && actor < ACTORS; actor++) {
        const struct transaction *txn = &model->transactions[actor];
        for (int i = 0; i < txn->used.revisions; i++) {
            if (txn->revisions[i].key == key && is_overdue_draft(&txn->revisions[i], model->now))
                return true;
        }
    }
    return false;
}

bool upkeep_pending(const struct model *model, int key) {
    const struct value *value = &model->committed[key];
    return has_overdue(value, model->now) || has_doomed(value) || has_overdue_draft(model, key);
}

/* Templates hold off any change; other locks only if they were held by `moment`. */
static void check_unclaimed(const struct model *model, int key, const struct item *item,
                            int64_t moment, const char *event) {
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *txn = &model->transactions[actor];
        for (const struct claim *held = txn->claims; held < txn->claims + txn->used.claims;
             held++) {
            bool is_in_time =
                held->granted <= moment || (moment == 0 && held->scope == ON_TEMPLATE);
            REQUIRE(!held->is_certain || !is_in_time || !claim_covers(held, key, item),
                    "maintenance: %s %s %s under a lock of %c", key_text(key),
                    item ? model->ids[item->id] : "itself", event, actor_letter(actor));
        }
    }
}

/* The delay ends too for each uncommitted update that has inherited it. */
static void end_delay_in_revisions(struct model *model, int key, const struct item *item) {
    for (struct transaction *txn = model->transactions; txn < model->transactions + ACTORS; txn++) {
        txn->is_serial &= txn->undone_delay == 0 || item->due < txn->undone_delay;
        for (struct revision *own = txn->revisions; own < txn->revisions + txn->used.revisions;
             own++) {
            if (own->key != key || own->kind == REPLACES_KEY || own->is_private ||
                own->item.id != item->id || own->item.due != item->due)
                continue;
            if (own == transaction_revision(txn, key, item->id))
                check_unclaimed(model, key, &own->item, 0, "has come due in a draft");
            /* A version that has been superseded holds nothing up, though it was seen hidden. */
            txn->is_serial &= !transaction_has_template_for(txn, key, &own->item);
            own->item.due = 0;
        }
    }
}

static void learn_backoff(const struct model *model, const struct engine *engine, int key,
                          struct item *item) {
    int64_t due = probe_entry(engine, key / NAMES, key_text(key), model->ids[item->id]).due;
    REQUIRE(due <= item->due && due >= item->due - item->jitter,
            "jitter: %s %s is due outside the upper half of its backoff", key_text(key),
            model->ids[item->id]);
    item->due = due;
    item->jitter = 0;
}

/* The time of AT may come before the commit. */
static void follow_timed_drafts(struct model *model, const struct engine *engine) {
    for (struct transaction *txn = model->transactions; txn < model->transactions + ACTORS; txn++) {
        for (const struct revision *own = txn->revisions;
             own < txn->revisions + txn->used.revisions; own++) {
            struct item item = own->item;
            if (is_overdue_draft(own, model->now) &&
                !probe_has_delayed_draft(engine, own->key / NAMES, key_text(own->key),
                                         model->ids[item.id], item.due))
                end_delay_in_revisions(model, own->key, &item);
        }
    }
}

static void follow_entry(struct model *model, const struct engine *engine, int key,
                         struct item *item) {
    if (item->jitter != 0)
        learn_backoff(model, engine, key, item);
    bool has_expired = item_has_expired(item, model->now);
    if (!has_expired && (item->due == 0 || item->due > model->now))
        return;
    const char *id = model->ids[item->id];
    struct probed_entry entry = probe_entry(engine, key / NAMES, key_text(key), id);
    if (has_expired && !entry.is_there) {
        trace_note("%s %s has expired", key_text(key), id);
        check_unclaimed(model, key, item, item->expires, "has expired");
        if (key == WATCHED_KEY)
            events_owe_expiry(&model->events, item);
        value_remove(&model->committed[key], item->id);
        model->tally.maintenance_tasks++;
    } else if (item->due != 0 && item->due <= model->now && entry.is_there && !entry.is_hidden) {
        trace_note("%s %s has come due", key_text(key), id);
        int most = model->committed[key].rules.max_attempts;
        REQUIRE(!item->is_doomed || most == 0 || item->attempts < most,
                "maintenance: a dead letter is back");
        check_unclaimed(model, key, item, 0, "has come due");
        end_delay_in_revisions(model, key, item);
        item->due = 0;
        item->is_doomed = false;
        model->tally.maintenance_tasks++;
    }
}

void upkeep_follow(struct model *model, const struct engine *engine) {
    for (int key = 0; key < KEYS; key++) {
        struct value *value = &model->committed[key];
        for (int i = value_items(value) - 1; i >= 0; i--)
            follow_entry(model, engine, key, &value->items[i]);
        if (value_has_expired(value, model->now) &&
            probe_key_deadline(engine, key / NAMES, key_text(key)) != value->expires) {
            trace_note("%s has expired", key_text(key));
            check_unclaimed(model, key, NULL, value->expires, "has expired");
            value_clear(value);
            model->tally.maintenance_tasks++;
        }
    }
    if (model->has_timed_drafts)
        follow_timed_drafts(model, engine);
}

void upkeep_follow_move(struct model *model, int key, struct bytes id, struct bytes new_id) {
    trace_note("%s %.*s has moved to dead %.*s", key_text(key), BYTES_SHOWN(id),
               BYTES_SHOWN(new_id));
    struct value *source = &model->committed[key];
    struct value *target = &model->committed[dead_letters_of(key)];
    int place = value_items(source) - 1;
    while (place >= 0 && !bytes_equal(id, bytes_of(model->ids[source->items[place].id])))
        place--;
    REQUIRE(place >= 0 && source->items[place].is_doomed, "maintenance: that was no dead letter");
    struct item item = source->items[place];
    int namesake = value_find(target, item.id);
    bool is_in_use = namesake >= 0 && !item_has_expired(&target->items[namesake], model->now);
    bool keeps_id = bytes_equal(id, new_id);
    REQUIRE(!keeps_id || !is_in_use, "maintenance: a dead letter has replaced another");
    REQUIRE(keeps_id || is_in_use || model_is_in_use(model, dead_letters_of(key)),
            "maintenance: a dead letter has lost its id");
    check_unclaimed(model, key, &item, model->now, "has moved");
    model->events.is_open = true;
    value_remove(source, item.id);
    model->last_stamp++;
    item = (struct item){
        .id = keeps_id ? item.id : model_add_id(model, new_id),
        .order = model->last_stamp,
        .stamp = model->last_stamp,
        .attempts = item.attempts,
        .reason = item.reason,
        .source = (uint8_t)(key % NAMES),
        .failed_at = item.failed_at,
        .pairs = item.pairs,
    };
    check_unclaimed(model, dead_letters_of(key), &item, model->now, "has arrived");
    value_put(target, &item);
    model->tally.maintenance_tasks++;
}

void upkeep_check_done(const struct model *model, bool has_had_a_second) {
    for (int key = 0; key < KEYS; key++) {
        const struct value *value = &model->committed[key];
        if (value->kind == ABSENT)
            continue;
        enum kind target = model->committed[dead_letters_of(key)].kind;
        REQUIRE(!has_overdue(value, model->now) || model_is_in_use(model, key),
                "maintenance: something in %s is overdue, and nobody is in the way", key_text(key));
        REQUIRE(!has_had_a_second || !has_doomed(value) || (target != ABSENT && target != SPACE),
                "maintenance: a dead letter is still in %s", key_text(key));
    }
}
