/* Keys whose marks are kept for watches that are, or were, in another session. */
#include "service/watched_key.h"

enum { KEPT_MILLISECONDS = 3600 * 1000 };

void watched_key_keep(struct watches *watches, struct watched_key *key) {
    if (key->kept_until != 0)
        chain_remove(&watches->kept, &key->in_kept);
    key->kept_until = watches->engine->steady + KEPT_MILLISECONDS;
    chain_append(&watches->kept, &key->in_kept);
}

static void let_go(struct watches *watches, struct watched_key *key) {
    chain_remove(&watches->kept, &key->in_kept);
    key->kept_until = 0;
    watched_key_collect(watches, key);
}

struct description {
    watch_filter *chooses;
    const void *context;
    struct buffer *marks;
};

static void describe(void *context, void *item) {
    const struct description *description = context;
    const struct watched_key *key = item;
    struct bytes name = {key->name, key->size};
    if (!description->chooses(description->context, name))
        return;
    encode_string(description->marks, name);
    encode_varint(description->marks, key->changes + key->removals);
}

void watches_describe(const struct watches *watches, watch_filter *chooses, const void *context,
                      struct buffer *marks) {
    table_each(&watches->keys[0], describe, &(struct description){chooses, context, marks});
}

void watches_inherit(struct watches *watches, struct bytes marks) {
    for (struct decoder list = {marks}; list.rest.size > 0 && !list.failed;) {
        struct watched_key *key = watched_key_open(watches, 0, decode_string(&list));
        key->changes = decode_varint(&list);
        key->removals = 0;
        watched_key_keep(watches, key);
    }
}

void watches_stop_keeping(struct watches *watches, watch_filter *chooses, const void *context) {
    CHAIN_EACH (key, &watches->kept, struct watched_key, in_kept) {
        if (chooses(context, (struct bytes){key->name, key->size}))
            let_go(watches, key);
    }
}

void watches_expire(struct watches *watches) {
    CHAIN_EACH (key, &watches->kept, struct watched_key, in_kept) {
        if (key->kept_until > watches->engine->steady)
            break;
        let_go(watches, key);
    }
}
