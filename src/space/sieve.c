#include "space/sieve.h"

enum {
    MOST_SIEVES = 32, /* in a space; far more than one walk uses */
    LEAST_PATIENCE = 32,
    BYTES_IN_STEP = 256, /* a noted entry is kept in memory, so a large one counts for more */
};

struct sieve {
    struct link link; /* the one that was used last comes last */
    struct sieve_key key;
    struct btree tree;
    size_t worth;        /* the steps that it saves */
    size_t backlog;      /* the steps that `noted` stands for */
    struct buffer noted; /* pointers to entries, which hold a reference each */
};

static size_t list_size(const struct buffer *list) {
    return list->size / sizeof(void *);
}

static struct entry *list_at(const struct buffer *list, size_t position) {
    void *entry = NULL;
    memcpy((void *)&entry, list->data + position * sizeof entry, sizeof entry);
    return entry;
}

static void list_append(struct buffer *list, void *entry) {
    buffer_append(list, (struct bytes){(char *)&entry, sizeof entry});
}

static uint64_t key_in_write_order(const void *context, const struct entry *entry) {
    (void)context;
    return entry->order;
}

static int compare_in_write_order(const void *context, const struct entry *entry,
                                  const struct entry *other) {
    (void)context;
    return entry_compare_places(entry, other);
}

const struct entry_order write_order = {key_in_write_order, compare_in_write_order};

struct place {
    const struct entry_order *order;
    const struct entry *entry;
};

static int compare_place(const void *context, const void *other) {
    const struct place *place = context;
    return place->entry == other
               ? 0
               : place->order->compare(place->order->context, place->entry, other);
}

static struct btree_probe probe_for(const struct place *place) {
    return (struct btree_probe){place->order->key(place->order->context, place->entry),
                                compare_place, place};
}

static void forget_noted(struct sieve *sieve) {
    for (size_t i = 0; i < list_size(&sieve->noted); i++)
        entry_release(list_at(&sieve->noted, i));
    buffer_reset(&sieve->noted);
    sieve->backlog = 0;
}

static void drop(struct space *space, struct sieve *sieve) {
    chain_remove(&space->sieves, &sieve->link);
    btree_clear(&sieve->tree);
    forget_noted(sieve);
    buffer_free(&sieve->noted);
    memory_free(sieve);
}

static struct sieve *find(const struct space *space, struct sieve_key key) {
    CHAIN_EACH (sieve, &space->sieves, struct sieve, link) {
        if (sieve->key.source == key.source && sieve->key.user == key.user &&
            sieve->key.purpose == key.purpose)
            return sieve;
    }
    return NULL;
}

void sieving_begin(struct sieving *sieving, sieve_review *review, void *context) {
    struct space *space = sieving->space;
    struct sieve *sieve = sieving->sieve = find(space, sieving->key);
    if (!sieve)
        return;
    chain_remove(&space->sieves, &sieve->link);
    chain_append(&space->sieves, &sieve->link);
    for (size_t i = 0; i < list_size(&sieve->noted); i++)
        review(sieving, list_at(&sieve->noted, i), context);
    forget_noted(sieve);
}

static void make_room(struct space *space) {
    size_t count = 0;
    for (const struct link *link = space->sieves.first; link; link = link->next)
        count++;
    if (count == MOST_SIEVES)
        drop(space, CONTAINER_OF(space->sieves.first, struct sieve, link));
}

void sieving_start_from(struct sieving *sieving, const struct btree *tree) {
    make_room(sieving->space);
    struct sieve *sieve = sieving->sieve = memory_alloc(sizeof *sieve);
    *sieve = (struct sieve){.key = sieving->key, .tree = btree_clone(tree)};
    chain_append(&sieving->space->sieves, &sieve->link);
}

void sieving_set_worth(struct sieving *sieving, size_t steps) {
    sieving->sieve->worth = steps;
}

const struct btree *sieving_tree(const struct sieving *sieving) {
    return sieving->sieve ? &sieving->sieve->tree : sieving->key.source;
}

void sieving_put(struct sieving *sieving, struct entry *entry, bool is_in) {
    struct btree *tree = &sieving->sieve->tree;
    struct place place = {&sieving->order, entry};
    struct btree_probe probe = probe_for(&place);
    sieving->space->steps++;
    if (!is_in)
        btree_remove(tree, &probe);
    else if (!btree_find(tree, &probe))
        btree_insert(tree, &probe, entry);
}

void sieving_follow(struct sieving *sieving, struct entry *entry, void *unused) {
    (void)unused;
    struct place place = {&sieving->order, entry};
    struct btree_probe probe = probe_for(&place);
    sieving_put(sieving, entry, btree_find(sieving->key.source, &probe) != NULL);
}

void sieving_pass(struct sieving *sieving, struct entry *entry) {
    list_append(&sieving->passed, entry);
}

static void sift(struct sieving *sieving) {
    struct sieve *sieve = sieving->sieve;
    for (size_t i = 0; i < list_size(&sieving->passed); i++)
        sieving_put(sieving, list_at(&sieving->passed, i), false);
    size_t worth = sieve->worth + list_size(&sieving->passed);
    size_t lacking = sieve->key.source->count - sieve->tree.count;
    sieve->worth = worth < lacking ? worth : lacking;
}

void sieving_end(struct sieving *sieving) {
    size_t threshold = sieving->space->listener->sieve_threshold;
    if (sieving->passed.size > 0) {
        if (!sieving->sieve && list_size(&sieving->passed) >= threshold)
            sieving_start_from(sieving, sieving->key.source);
        if (sieving->sieve)
            sift(sieving);
        buffer_free(&sieving->passed);
    }
    if (sieving->sieve && sieving->sieve->worth < threshold)
        drop(sieving->space, sieving->sieve);
}

void sieves_note_each(struct space *space, struct entry *entry) {
    size_t steps = 1 + memory_size(entry) / BYTES_IN_STEP;
    CHAIN_EACH (sieve, &space->sieves, struct sieve, link) {
        size_t count = list_size(&sieve->noted);
        if (count > 0 && list_at(&sieve->noted, count - 1) == entry)
            continue;
        sieve->backlog += steps;
        if (sieve->backlog > sieve->worth + LEAST_PATIENCE)
            drop(space, sieve);
        else
            list_append(&sieve->noted, entry_retain(entry));
    }
}

void sieves_drop_of(struct space *space, const void *user) {
    CHAIN_EACH (sieve, &space->sieves, struct sieve, link) {
        if (sieve->key.user == user)
            drop(space, sieve);
    }
}

void sieves_drop_all(struct space *space) {
    CHAIN_EACH (sieve, &space->sieves, struct sieve, link)
        drop(space, sieve);
}
