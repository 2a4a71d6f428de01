#include "model.h"

#include "trace.h"

#include <inttypes.h>

void model_begin(struct model *model, int64_t now) {
    struct tally tally = model->tally;
    memset(model, 0, offsetof(struct model, ids));
    model->tally = tally;
    model->now = now;
    for (char name = 'a'; model->id_count < NAMED_IDS; name++)
        model_add_id(model, (struct bytes){&name, 1});
    for (int key = 0; key < KEYS; key++)
        value_clear(&model->committed[key]);
    for (int actor = 0; actor < ACTORS; actor++)
        transaction_begin(&model->transactions[actor], NONE_OPEN, (struct read_policy){0});
}

void model_end(struct model *model) {
    buffer_free(&model->expected);
    for (int actor = 0; actor < ACTORS; actor++)
        buffer_free(&model->transactions[actor].replies);
}

int model_add_id(struct model *model, struct bytes id) {
    REQUIRE(model->id_count < MOST_IDS && id.size < NAME_SIZE, "the model has no room for an id");
    for (int i = 0; i < model->id_count; i++)
        REQUIRE(!bytes_equal(id, bytes_of(model->ids[i])), "the id %s is made twice",
                model->ids[i]);
    *bytes_put(model->ids[model->id_count], id) = 0;
    return model->id_count++;
}

void model_learn_version(struct model *model, const struct known_version *news) {
    for (int i = model->version_count - 1; i >= 0; i--) {
        const struct known_version *known = &model->versions[i];
        if (known->id != news->id || (known->key != news->key && known->stamp != news->stamp))
            continue;
        bool is_same = known->stamp == news->stamp;
        bool is_in_order = (known->stamp < news->stamp) == (known->version < news->version);
        REQUIRE(is_same == (known->version == news->version) && is_in_order,
                "version: %s has %" PRId64 " after change %d, and %" PRId64 " after change %d",
                model->ids[news->id], known->version, known->stamp, news->version, news->stamp);
        if (is_same)
            return;
    }
    if (model->version_count < MOST_VERSIONS)
        model->versions[model->version_count++] = *news;
}

static void apply(struct value *value, const struct revision *revision) {
    if (revision->kind == REPLACES_KEY)
        value_copy(value, &revision->value);
    else if (revision->kind == PUTS_ITEM)
        value_put(value, &revision->item);
    else
        value_remove(value, revision->item.id);
}

void model_view(const struct model *model, const struct transaction *txn, int key,
                struct value *view) {
    value_copy(view, &model->committed[key]);
    int64_t expires = view->expires;
    for (const struct revision *own = txn->revisions; own < txn->revisions + txn->used.revisions;
         own++) {
        if (own->key != key)
            continue;
        apply(view, own);
        if (own->kind == REPLACES_KEY || own->refills)
            expires = own->refills ? 0 : view->expires;
    }
    view->expires = view->kind == ABSENT ? 0 : expires;
}

bool model_is_in_use(const struct model *model, int key) {
    for (int actor = 0; actor < ACTORS; actor++) {
        const struct transaction *txn = &model->transactions[actor];
        if ((txn->keys & BIT(key)) || transaction_has_sights(txn, key) ||
            ((model->busy & BIT(actor)) && errand_names(&model->errands[actor], key)))
            return true;
    }
    return false;
}

static void start_clocks(struct value *value, int64_t now) {
    for (int i = 0; i < value_items(value); i++) {
        struct item *item = &value->items[i];
        item->expires += item->lease_is_pending ? now : 0;
        item->due += item->delay_is_pending ? now : 0;
        item->lease_is_pending = item->delay_is_pending = false;
    }
}

static void finish(struct model *model, struct transaction *txn, enum stage stage) {
    model->tally.transactions += transaction_is_open(txn);
    txn->used = (struct marks){0};
    txn->keys = 0;
    txn->stage = stage;
}

/* Whether the entry, which has this stamp now, is as the transaction first saw it. */
static bool is_as_seen(const struct model *model, const struct transaction *txn, int key, int id,
                       int stamp) {
    for (const struct sight *sight = txn->sights; sight < txn->sights + txn->used.sights; sight++) {
        if (sight->key == key && sight->id == id)
            return sight->stamp == stamp && sight->writes == model->writes[key][id];
    }
    return false;
}

/* A private update takes the place of what is committed now, unless it follows a take. */
static void publish(struct model *model, const struct transaction *txn, struct revision *revision) {
    const struct value *value = &model->committed[revision->key];
    int place = value_find(value, revision->item.id);
    const struct errand *commit = &model->errands[txn - model->transactions];
    bool updates = place >= 0 && (!item_has_expired(&value->items[place], model->now) ||
                                  errand_keeps(commit, &value->items[place]));
    if (!is_as_seen(model, txn, revision->key, revision->item.id,
                    updates ? value->items[place].stamp : 0))
        revision->item.stamp = ++model->last_stamp;
    for (const struct revision *earlier = txn->revisions; earlier < revision; earlier++)
        updates &= earlier->key != revision->key || earlier->kind != TAKES_ITEM ||
                   earlier->item.id != revision->item.id;
    if (updates)
        revision->item.order = value->items[place].order;
    revision->is_private = false;
}

void model_publish(struct model *model, struct transaction *txn) {
    for (int i = 0; i < txn->used.revisions; i++) {
        if (txn->revisions[i].is_private)
            publish(model, txn, &txn->revisions[i]);
    }
    txn->used.sights = 0;
}

/* A space that is renamed and renamed back has been renamed. */
static bool has_held_another(const struct transaction *txn, int key, int generation) {
    for (const struct revision *own = txn->revisions; own < txn->revisions + txn->used.revisions;
         own++) {
        if (own->key == key && own->kind == REPLACES_KEY && own->value.generation != generation)
            return true;
    }
    return false;
}

static void commit_key(struct model *model, const struct transaction *txn, int key) {
    struct value *value = &model->committed[key];
    struct value after;
    model_view(model, txn, key, &after);
    start_clocks(&after, model->now);
    if (after.generation != 0 && has_held_another(txn, key, value->generation))
        after.generation = ++model->last_stamp;
    for (int i = 0; after.rules.strategy != PESSIMISTIC && i < after.count; i++) {
        int place = value_find(value, after.items[i].id);
        if (place < 0 || value->items[place].stamp != after.items[i].stamp)
            model->writes[key][after.items[i].id]++;
    }
    if (key == WATCHED_KEY) {
        events_owe(&model->events, value, &after, model->now);
        model->events.is_open |= transaction_revision(txn, key, NO_ID) != NULL;
    }
    value_copy(value, &after);
}

void model_commit(struct model *model, struct transaction *txn) {
    unsigned keys = 0;
    for (int i = 0; i < txn->used.revisions; i++)
        keys |= BIT(txn->revisions[i].key);
    for (int key = 0; keys >> key != 0; key++) {
        if (keys & BIT(key))
            commit_key(model, txn, key);
    }
    finish(model, txn, NONE_OPEN);
}

static void count_attempt(struct item *item, const struct rules *rules,
                          const struct operation *rollback, int64_t now) {
    item->attempts++;
    item->failed_at = now;
    int backoff = rules->backoff << (item->attempts < 3 ? item->attempts - 1 : 2);
    bool is_last = rollback->counting == LAST_ATTEMPT || item->attempts >= rules->max_attempts;
    if (item->is_doomed || (rules->max_attempts != 0 && is_last)) {
        item->is_doomed = true;
        item->expires = 0;
        item->due = now;
    } else if (rollback->delay != 0) {
        item->due = now + rollback->delay;
    } else if (backoff != 0) {
        item->due = now + backoff;
        item->jitter = (uint8_t)(rules->has_jitter ? backoff / 2 : 0);
    }
}

/* By its order, since the transaction may have renamed the space. */
static void give_back(struct model *model, const struct item *taken, enum reason reason,
                      const struct operation *rollback) {
    for (struct value *value = model->committed; value < model->committed + KEYS; value++) {
        int place = value_find(value, taken->id);
        struct item *item = place >= 0 ? &value->items[place] : NULL;
        if (!item || item->order != taken->order || value->rules.strategy != PESSIMISTIC ||
            item_has_expired(item, model->now))
            continue;
        if (rollback->counting != NO_ATTEMPT) {
            item->reason = (uint8_t)(rollback->gives_reason ? AS_GIVEN : reason);
            count_attempt(item, &value->rules, rollback, model->now);
        } else if (rollback->delay != 0 && !item->is_doomed) {
            item->due = model->now + rollback->delay;
        }
    }
}

void model_abort(struct model *model, struct transaction *txn, enum reason reason,
                 const struct operation *rollback) {
    static const struct operation plain = {DO_ROLLBACK};
    for (int i = 0; reason != NO_REASON && i < txn->used.revisions; i++) {
        if (txn->revisions[i].kind == TAKES_ITEM && !txn->revisions[i].is_private)
            give_back(model, &txn->revisions[i].item, txn->stage == FAILED ? BY_ERROR : reason,
                      rollback ? rollback : &plain);
    }
    finish(model, txn, ABORTED);
}

void model_crash(struct model *model) {
    model->busy = 0;
    model->gift_count = 0;
    model->events = (struct events){0};
    for (struct transaction *txn = model->transactions; txn < model->transactions + ACTORS; txn++) {
        if (txn->stage != PREPARED)
            finish(model, txn, NONE_OPEN);
        for (int i = 0; i < txn->used.claims; i++)
            txn->claims[i].is_certain &= txn->claims[i].strength == EXCLUSIVE;
    }
}
