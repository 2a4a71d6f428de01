#include "service/tracked_prefixes.h"

#include "base/hash.h"

#include <assert.h>
#include <stdlib.h>

/* Of at least one prefix. */
struct length {
    struct link link;
    size_t size;
    size_t prefixes;
};

/* One with at least one listener. */
struct prefix {
    struct chain interests;
    struct length *length;
    struct table changes;
    struct link in_changed; /* while it has changes */
    char text[];
};

struct prefix_interest {
    struct link in_prefix;
    struct link in_listener;
    struct prefix *prefix;
    struct prefix_listener *listener;
};

struct changed_key {
    const struct prefix_listener *spared; /* only ever compared */
    size_t name_size;
    char name[];
};

static struct bytes prefix_text(const void *item) {
    const struct prefix *prefix = item;
    return (struct bytes){prefix->text, prefix->length->size};
}

static struct bytes changed_name(const void *item) {
    const struct changed_key *key = item;
    return (struct bytes){key->name, key->name_size};
}

void tracked_prefixes_init(struct tracked_prefixes *tracked) {
    *tracked = (struct tracked_prefixes){.prefixes.name_of = prefix_text};
}

void tracked_prefixes_free(struct tracked_prefixes *tracked) {
    assert(tracked->prefixes.count == 0);
    table_clear(&tracked->prefixes, NULL);
}

static struct length *open_length(struct tracked_prefixes *tracked, size_t size) {
    struct link *successor = NULL;
    CHAIN_EACH (length, &tracked->lengths, struct length, link) {
        if (length->size == size)
            return length;
        if (length->size > size && !successor)
            successor = &length->link;
    }
    struct length *length = memory_alloc(sizeof *length);
    *length = (struct length){.size = size};
    chain_insert(&tracked->lengths, &length->link, successor);
    return length;
}

static struct prefix *open_prefix(struct tracked_prefixes *tracked, struct bytes text) {
    struct prefix *prefix = table_get(&tracked->prefixes, text);
    if (prefix)
        return prefix;
    prefix = memory_alloc(sizeof *prefix + text.size);
    *prefix =
        (struct prefix){.length = open_length(tracked, text.size), .changes.name_of = changed_name};
    prefix->length->prefixes++;
    bytes_put(prefix->text, text);
    table_insert(&tracked->prefixes, prefix, hash_bytes(text));
    return prefix;
}

static void drop_changes(struct tracked_prefixes *tracked, struct prefix *prefix) {
    if (prefix->changes.count > 0)
        chain_remove(&tracked->changed, &prefix->in_changed);
    table_clear(&prefix->changes, memory_free);
}

static void close_prefix(struct tracked_prefixes *tracked, struct prefix *prefix) {
    drop_changes(tracked, prefix);
    table_remove(&tracked->prefixes, prefix, hash_bytes(prefix_text(prefix)));
    if (--prefix->length->prefixes == 0) {
        chain_remove(&tracked->lengths, &prefix->length->link);
        memory_free(prefix->length);
    }
    memory_free(prefix);
}

void tracked_prefixes_listen(struct tracked_prefixes *tracked, struct prefix_listener *listener,
                             struct bytes prefix) {
    struct link *successor = NULL;
    CHAIN_EACH (other, &listener->interests, struct prefix_interest, in_listener) {
        int order = bytes_compare(prefix_text(other->prefix), prefix);
        if (order == 0)
            return;
        if (order > 0) {
            successor = &other->in_listener;
            break;
        }
    }
    struct prefix_interest *interest = memory_alloc(sizeof *interest);
    *interest =
        (struct prefix_interest){.prefix = open_prefix(tracked, prefix), .listener = listener};
    chain_append(&interest->prefix->interests, &interest->in_prefix);
    chain_insert(&listener->interests, &interest->in_listener, successor);
    listener->count++;
}

void tracked_prefixes_leave(struct tracked_prefixes *tracked, struct prefix_listener *listener) {
    CHAIN_EACH (interest, &listener->interests, struct prefix_interest, in_listener) {
        chain_remove(&interest->prefix->interests, &interest->in_prefix);
        if (!interest->prefix->interests.first)
            close_prefix(tracked, interest->prefix);
        memory_free(interest);
    }
    *listener = (struct prefix_listener){listener->tracker};
}

void prefix_listener_list(const struct prefix_listener *listener, struct bytes *prefixes) {
    CHAIN_EACH (interest, &listener->interests, struct prefix_interest, in_listener)
        *prefixes++ = prefix_text(interest->prefix);
}

bool prefix_listener_covers(const struct prefix_listener *listener, struct bytes key) {
    CHAIN_EACH (interest, &listener->interests, struct prefix_interest, in_listener) {
        if (bytes_start_with(key, prefix_text(interest->prefix)))
            return true;
    }
    return false;
}

static void note_change(struct tracked_prefixes *tracked, struct prefix *prefix, struct bytes name,
                        const struct prefix_listener *spared) {
    uint64_t hash = hash_bytes(name);
    struct changed_key *key = table_find(&prefix->changes, name, hash);
    if (key) {
        key->spared = key->spared == spared ? spared : NULL;
        return;
    }
    if (prefix->changes.count == 0)
        chain_append(&tracked->changed, &prefix->in_changed);
    key = memory_alloc(sizeof *key + name.size);
    *key = (struct changed_key){spared, name.size};
    bytes_put(key->name, name);
    table_insert(&prefix->changes, key, hash);
}

void tracked_prefixes_change(struct tracked_prefixes *tracked, struct bytes key,
                             const struct prefix_listener *spared) {
    CHAIN_EACH (length, &tracked->lengths, struct length, link) {
        if (length->size > key.size)
            return;
        struct prefix *prefix =
            table_get(&tracked->prefixes, (struct bytes){key.data, length->size});
        if (prefix)
            note_change(tracked, prefix, key, spared);
    }
}

static void gather_name(void *context, void *key) {
    struct bytes **next = context;
    *(*next)++ = changed_name(key);
}

static int compare_names(const void *a, const void *b) {
    return bytes_compare(*(const struct bytes *)a, *(const struct bytes *)b);
}

static void tell_listeners(const struct prefix *prefix, prefix_teller *tell) {
    size_t count = prefix->changes.count;
    struct bytes *all = memory_alloc(2 * count * sizeof *all);
    struct bytes *chosen = all + count;
    table_each(&prefix->changes, gather_name, &(struct bytes *){all});
    qsort(all, count, sizeof *all, compare_names);
    CHAIN_EACH (interest, &prefix->interests, struct prefix_interest, in_prefix) {
        size_t chosen_count = 0;
        for (size_t i = 0; i < count; i++) {
            if (CONTAINER_OF(all[i].data, struct changed_key, name)->spared != interest->listener)
                chosen[chosen_count++] = all[i];
        }
        if (chosen_count > 0)
            tell(interest->listener->tracker, chosen, chosen_count);
    }
    memory_free(all);
}

void tracked_prefixes_drain(struct tracked_prefixes *tracked, prefix_teller *tell) {
    CHAIN_EACH (prefix, &tracked->changed, struct prefix, in_changed) {
        tell_listeners(prefix, tell);
        drop_changes(tracked, prefix);
    }
}
