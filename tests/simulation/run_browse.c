/* BROWSE, on the model. */
#include "claims.h"
#include "say.h"
#include "words.h"

struct sighting {
    const struct item *item;
    const struct transaction *taker;
    enum job_state state;
};

/* By its order, since the taker may have renamed the space. */
static const struct transaction *taker_of(const struct model *model, const struct item *item) {
    for (const struct transaction *txn = model->transactions; txn < model->transactions + ACTORS;
         txn++) {
        for (int i = 0; txn->stage != IMPLICIT && i < txn->used.revisions; i++) {
            const struct revision *revision = &txn->revisions[i];
            if (revision->kind == TAKES_ITEM && !revision->is_private &&
                revision->item.id == item->id && revision->item.order == item->order)
                return txn;
        }
    }
    return NULL;
}

static bool is_shown(struct trial *trial, const struct operation *operation, struct sighting seen) {
    const struct item *item = seen.item;
    return item->order > operation->after && filter_matches(&operation->filter, item) &&
           (operation->state == ANY_STATE || operation->state == seen.state) &&
           (!item_has_expired(item, trial->now) ||
            (trial->txn->stage == IMPLICIT &&
             claims_outlast(trial, operation->key, item, item->expires)));
}

static void say_failure(struct trial *trial, const struct item *item) {
    static const char *const reasons[] = {"nil", "rollback", "disconnect", "lease", NULL, "given"};
    trial_say(trial, "reason");
    if (item->reason == BY_ERROR)
        trial_say_blank(trial, (struct known_version){0});
    else
        trial_say(trial, reasons[item->reason]);
    trial_say(trial, "failed-at");
    if (item->failed_at != 0)
        trial_say_number(trial, item->failed_at);
    else
        trial_say(trial, "nil");
    trial_say(trial, "source");
    trial_say(trial, item->source != 0 ? key_text(item->source) : "nil");
}

static void say_sighting(struct trial *trial, int key, struct sighting seen) {
    const struct item *item = seen.item;
    int64_t due = item->delay_is_pending ? item->due : item->due - trial->now;
    say_id_and_fields(trial, item);
    say_meta(trial, key, item, item->stamp);
    trial_say(trial, "state");
    trial_say(trial, state_text(seen.state));
    trial_say(trial, "age");
    trial_say_blank(trial, (struct known_version){0});
    trial_say(trial, "due");
    trial_say_number(trial, due < 0 || item->is_doomed ? 0 : due);
    trial_say(trial, "txn");
    trial_say(trial, seen.taker ? seen.taker->id : "nil");
    say_failure(trial, item);
    words_close(&trial->model->expected);
    words_close(&trial->model->expected);
}

void run_browse(struct trial *trial, const struct operation *operation) {
    const struct value *value = &trial->model->committed[operation->key];
    struct value own;
    if (trial->txn->stage == IMPLICIT) {
        model_view(trial->model, trial->txn, operation->key, &own);
        value = &own;
    }
    trial->found.is_weak = true;
    if (trial_fail_if(trial, value->kind != ABSENT && value->kind != SPACE, "-WRONGTYPE"))
        return;
    struct sighting page[MOST_ITEMS];
    int count = 0;
    for (int i = 0; i < value_items(value) && count <= operation->limit; i++) {
        const struct item *item = &value->items[i];
        struct sighting seen = {item, taker_of(trial->model, item),
                                item->due != 0 ? DELAYED : READY};
        seen.state = seen.taker ? TAKEN : seen.state;
        if (is_shown(trial, operation, seen))
            page[count++] = seen;
    }
    words_open(&trial->model->expected);
    if (count > operation->limit)
        trial_say_blank(trial, (struct known_version){0});
    else
        trial_say(trial, "0");
    trial_forbid(trial,
                 count > operation->limit && bytes_start_with(trial->part_reply, BYTES("[0 ")),
                 "it ended early");
    words_open(&trial->model->expected);
    for (int i = 0; i < count && i < operation->limit; i++)
        say_sighting(trial, operation->key, page[i]);
    words_close(&trial->model->expected);
    words_close(&trial->model->expected);
}
