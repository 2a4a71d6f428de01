#include "say.h"

#include "words.h"

void say_id_and_fields(struct trial *trial, const struct item *item) {
    struct buffer *expected = &trial->model->expected;
    words_open(expected);
    trial_say(trial, trial->model->ids[item->id]);
    words_open(expected);
    for (int i = 0; i < item->pairs.count; i++) {
        char room[NUMBER_TEXT_SIZE];
        trial_say(trial, field_text(item->pairs.at[i].name));
        words_add(expected, scalar_text(item->pairs.at[i].value, room));
    }
    words_close(expected);
    trial->found.last_order = item->order;
}

void say_meta(struct trial *trial, int key, const struct item *item, int stamp) {
    int64_t left = item->lease_is_pending ? item->expires : item->expires - trial->now;
    trial_say(trial, "[version");
    trial_say_blank(trial, (struct known_version){key, item->id, stamp});
    trial_say(trial, "attempts");
    trial_say_number(trial, item->attempts);
    trial_say(trial, "ttl");
    left = left < 0 ? 0 : left;
    trial_say_number(trial, item->expires == 0 ? -1 : left);
}
