#include "trial.h"

#include "trace.h"
#include "words.h"

void trial_begin(struct trial *trial, struct model *model, int actor, enum purpose purpose) {
    memset(trial, 0, offsetof(struct trial, found));
    trial->model = model;
    trial->txn = purpose == TO_REPLAY_ALONE ? &model->replayer : &model->transactions[actor];
    trial->actor = actor;
    trial->errand = &model->errands[actor];
    trial->purpose = purpose;
    trial->now = model->now;
    trial->start = trial->txn->used;
    trial->first_stamp = model->last_stamp;
    trial->most_deviations = 1;
}

static void dispatch(struct trial *trial, const struct operation *operation) {
    enum verb verb = operation->verb;
    if (verb < DO_READ)
        run_on_keys(trial, operation);
    else if (verb == DO_BROWSE)
        run_browse(trial, operation);
    else if (verb_is_on_entries(verb))
        run_on_entries(trial, operation);
    else if (verb == DO_DEFINE)
        run_define(trial, operation);
    else if (verb == DO_LOCK)
        run_lock(trial, operation);
    else if (verb == DO_UNLOCK)
        run_unlock(trial, operation);
    else
        run_commit(trial, operation);
}

static void run_part(struct trial *trial, const struct operation *operation) {
    struct findings *found = &trial->found;
    struct marks marks = trial->txn->used;
    size_t reply_size = trial->model->expected.size;
    int blank_count = found->blank_count;
    int gift_count = found->gift_count;
    found->error = NULL;
    dispatch(trial, operation);
    if (!found->error && operation->is_stable && !trial->errand->is_script)
        found->moved_cursors |= BIT(operation->key);
    if (!found->error)
        return;
    /* If the error is only a guess, the command may as well have kept its locks. */
    for (; found->is_unknown && marks.claims < trial->txn->used.claims; marks.claims++)
        trial->txn->claims[marks.claims].is_certain = false;
    transaction_unwind(trial->txn, marks);
    trial->model->expected.size = reply_size;
    found->blank_count = blank_count;
    found->gift_count = gift_count;
    found->has_failed = true;
    trial_say(trial, found->error);
}

void trial_run(struct trial *trial) {
    const struct errand *errand = trial->errand;
    trial->choice_count = 0;
    trial->found = (struct findings){.last_stamp = trial->first_stamp};
    trial->found.blinds = verb_is_statement(errand->parts[0].verb) &&
                          transaction_is_lost(trial->txn, trial->model, errand);
    trial->model->expected.size = 0;
    if (errand->is_exec)
        words_open(&trial->model->expected);
    for (int i = 0; i < errand->count; i++) {
        trial->part_reply = errand->is_exec ? words_element(trial->reply, i) : trial->reply;
        trial->parts[i].start = trial->txn->used;
        run_part(trial, &errand->parts[i]);
        trial->parts[i].has_failed = trial->found.error != NULL;
    }
    if (errand->echoes && !errand->is_script)
        trial_say(trial, "end");
    if (errand->is_exec)
        words_close(&trial->model->expected);
    trial->found.blinds |= trial->found.is_unknown && errand->is_exec;
}

void trial_undo(struct trial *trial) {
    trial->txn->used = trial->start;
}

void trial_let_go(struct trial *trial, bool escalates) {
    const struct errand *errand = trial->errand;
    for (int i = 0; i < errand->count && !errand->is_script; i++) {
        if (!errand->is_exec || !trial->parts[i].has_failed)
            transaction_let_go(trial->txn, &errand->parts[i], trial->parts[i].start, escalates);
    }
}

bool trial_next(struct trial *trial) {
    enum { FEW = 3 };
    for (int choice = trial->choice_count - 1; choice >= 0; choice--) {
        uint64_t bit = UINT64_C(1) << choice;
        if (trial->deviations & bit) {
            trial->deviations ^= bit;
        } else if (__builtin_popcountll(trial->deviations) < trial->most_deviations) {
            trial->deviations |= bit;
            return true;
        } else {
            trial->wants_more = true;
        }
    }
    bool goes_on = trial->wants_more;
    trial->wants_more = false;
    trial->most_deviations =
        trial->most_deviations < FEW ? trial->most_deviations + 1 : MOST_CHOICES;
    return goes_on;
}

bool trial_choose(struct trial *trial, bool likely) {
    if (trial->choice_count == MOST_CHOICES)
        return likely;
    return likely != ((trial->deviations >> trial->choice_count++) & 1);
}

void trial_forbid(struct trial *trial, bool condition, const char *why) {
    if (condition && !trial->found.violation)
        trial->found.violation = why;
}

bool trial_fail_if(struct trial *trial, bool condition, const char *error) {
    if (condition)
        trial->found.error = error;
    return condition;
}

bool trial_may_fail_if(struct trial *trial, bool condition, const char *error) {
    bool fails = condition && trial_choose(trial, bytes_equal(trial->part_reply, bytes_of(error)));
    /* Such an error tells of locks, and not of data. */
    trial->found.is_weak |= fails;
    return trial_fail_if(trial, fails, error);
}

void trial_say(struct trial *trial, const char *word) {
    words_add_text(&trial->model->expected, word);
}

void trial_say_number(struct trial *trial, int64_t number) {
    words_add_number(&trial->model->expected, number);
}

void trial_say_blank(struct trial *trial, struct known_version meaning) {
    trial->blanks[trial->found.blank_count++] = meaning;
    trial_say(trial, "?");
}

struct revision *trial_revise(struct trial *trial, int key) {
    struct transaction *txn = trial->txn;
    REQUIRE(txn->used.revisions < MOST_RECORDS, "the model has no room for another change");
    struct revision *revision = &txn->revisions[txn->used.revisions++];
    revision->key = key;
    revision->kind = REPLACES_KEY;
    revision->is_private = revision->refills = false;
    return revision;
}
