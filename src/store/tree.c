#include "store/tree.h"

#include "base/codec.h"
#include "base/hash.h"
#include "base/memory.h"

struct item {
    uint32_t references : 30;
    bool has_value : 1;
    bool has_deadline : 1;
    char texts[]; /* the name and any value, packed; then any deadline */
};

static void retain_item(void *value) {
    ((struct item *)value)->references++;
}

static void release_item(void *value) {
    struct item *item = value;
    item->references--;
    if (!item->references)
        memory_free(item);
}

static const struct btree_type item_tree = {.retain = retain_item, .release = release_item};

static size_t item_size(struct element element) {
    return sizeof(struct item) + packed_size(element.name) +
           (element.value.size > 0 ? packed_size(element.value) : 0) +
           (element.deadline != NO_DEADLINE ? sizeof element.deadline : 0);
}

/* The B-tree that it enters takes the first reference. */
static struct item *new_item(struct element element) {
    struct item *item = memory_alloc(item_size(element));
    *item = (struct item){.has_value = element.value.size > 0,
                          .has_deadline = element.deadline != NO_DEADLINE};
    char *end = packed_put(item->texts, element.name);
    if (item->has_value)
        end = packed_put(end, element.value);
    if (item->has_deadline)
        memcpy(end, &element.deadline, sizeof element.deadline);
    return item;
}

struct element tree_element(const void *item) {
    const struct item *source = item;
    struct element element = {0};
    const char *end = packed_get(source->texts, &element.name);
    element.value.data = end;
    if (source->has_value)
        end = packed_get(end, &element.value);
    if (source->has_deadline)
        memcpy(&element.deadline, end, sizeof element.deadline);
    return element;
}

static int compare_name(const void *name, const void *item) {
    struct bytes other;
    packed_get(((const struct item *)item)->texts, &other);
    return bytes_compare(*(const struct bytes *)name, other);
}

/* These keys are scan cursors, which some clients hold in a double: hence 52 bits. */
static struct btree_probe name_probe(const struct bytes *name) {
    return (struct btree_probe){hash_bytes(*name) >> 12, compare_name, name};
}

/* An integer that is ordered as the score is, with both zeros alike. */
static uint64_t score_key(double score) {
    const uint64_t sign = UINT64_C(1) << 63;
    uint64_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return bits > sign ? ~bits : bits | sign;
}

static struct btree_probe score_probe(const struct element *element) {
    return (struct btree_probe){score_key(zset_score(*element)), compare_name, &element->name};
}

static struct btree_probe index_probe(const struct tree *tree, const struct element *element) {
    if (tree->type == TYPE_ZSET)
        return name_probe(&element->name);
    return (struct btree_probe){(uint64_t)element->deadline, compare_name, &element->name};
}

static const struct btree *by_name(const struct tree *tree) {
    return tree->type == TYPE_ZSET ? &tree->index : &tree->sequence;
}

void tree_init(struct tree *tree, enum object_type type) {
    *tree = (struct tree){{.type = &item_tree}, {.type = &item_tree}, .type = type};
}

void tree_clone(struct tree *clone, const struct tree *tree) {
    *clone = *tree;
    clone->sequence = btree_clone(&tree->sequence);
    clone->index = btree_clone(&tree->index);
}

void tree_clear(struct tree *tree) {
    btree_clear(&tree->sequence);
    btree_clear(&tree->index);
    tree->item_memory = 0;
}

size_t tree_memory(const struct tree *tree) {
    return tree->item_memory + btree_memory(&tree->sequence) + btree_memory(&tree->index);
}

bool tree_find(const struct tree *tree, struct bytes name, struct element *element) {
    struct btree_probe probe = name_probe(&name);
    const struct item *item = btree_find(by_name(tree), &probe);
    if (item)
        *element = tree_element(item);
    return item != NULL;
}

bool tree_locate(const struct tree *tree, struct bytes name, size_t *position) {
    struct btree_probe probe = name_probe(&name);
    const struct item *item = btree_find(by_name(tree), &probe);
    if (!item)
        return false;
    struct element element = tree_element(item);
    if (tree->type == TYPE_ZSET)
        probe = score_probe(&element);
    *position = btree_lower_bound(&tree->sequence, &probe);
    return true;
}

size_t tree_count_below_score(const struct tree *tree, double score, bool or_equal) {
    struct btree_probe probe = {.key = score_key(score) + (or_equal ? 1 : 0)};
    return btree_lower_bound(&tree->sequence, &probe);
}

size_t tree_count_before_time(const struct tree *tree, int64_t time) {
    return btree_lower_bound(&tree->index, &(struct btree_probe){.key = (uint64_t)time});
}

int64_t tree_next_deadline(const struct tree *tree, int64_t time) {
    size_t position = tree->index.count > 0 ? tree_count_before_time(tree, time) : 0;
    return position < tree->index.count ? (int64_t)btree_at(&tree->index, position).key
                                        : NO_DEADLINE;
}

uint64_t tree_scan(const struct tree *tree, uint64_t cursor, size_t count, element_visitor *visit,
                   void *context) {
    const struct btree *names = by_name(tree);
    struct btree_cursor place =
        btree_seek(names, btree_lower_bound(names, &(struct btree_probe){.key = cursor}));
    size_t visited = 0;
    for (const struct btree_item *item = btree_next(&place); item; item = btree_next(&place)) {
        /* A cursor cannot point between two items that have the same key. */
        if (visited >= count && item->key != cursor)
            return item->key;
        visit(context, tree_element(item->value));
        visited++;
        cursor = item->key;
    }
    return 0;
}

/* Each does all for an item that enters or leaves the sequence, but for that itself. */
static void enlist(struct tree *tree, struct item *item) {
    tree->item_memory += memory_size(item);
    if (tree->type != TYPE_ZSET && !item->has_deadline)
        return;
    struct element element = tree_element(item);
    struct btree_probe probe = index_probe(tree, &element);
    btree_insert(&tree->index, &probe, item);
}

static void delist(struct tree *tree, const struct item *item) {
    tree->item_memory -= memory_size(item);
    if (tree->type != TYPE_ZSET && !item->has_deadline)
        return;
    struct element element = tree_element(item);
    struct btree_probe probe = index_probe(tree, &element);
    btree_remove(&tree->index, &probe);
}

void tree_search(const struct tree *tree, struct bytes name, struct tree_place *place) {
    struct btree_probe probe = name_probe(&name);
    place->key = probe.key;
    place->item = btree_search(&tree->sequence, &probe, &place->path);
}

void tree_put(struct tree *tree, struct tree_place *place, struct element element) {
    struct btree_item slot = {place->key, new_item(element)};
    if (place->item)
        delist(tree, place->item);
    enlist(tree, slot.value);
    (place->item ? btree_replace_on : btree_insert_on)(&tree->sequence, &place->path, slot);
}

struct btree_hint tree_hint(const struct tree *tree, struct bytes name) {
    return (struct btree_hint){by_name(tree)->root, name_probe(&name).key};
}

void tree_insert(struct tree *tree, struct element element) {
    struct item *item = new_item(element);
    struct btree_probe probe =
        tree->type == TYPE_ZSET ? score_probe(&element) : name_probe(&element.name);
    btree_insert(&tree->sequence, &probe, item);
    enlist(tree, item);
}

void tree_replace(struct tree *tree, size_t position, struct element element) {
    struct btree_item slot = btree_at(&tree->sequence, position);
    delist(tree, slot.value);
    slot.value = new_item(element);
    enlist(tree, slot.value);
    btree_replace_at(&tree->sequence, position, slot);
}

static void remove_at(struct tree *tree, size_t position) {
    delist(tree, btree_at(&tree->sequence, position).value);
    btree_remove_at(&tree->sequence, position);
}

static void append_shared(struct tree *target, const struct tree *source, size_t first,
                          size_t end) {
    struct btree_cursor place = btree_seek(&source->sequence, first);
    while (place.position < end) {
        const struct btree_item *slot = btree_next(&place);
        btree_insert_at(&target->sequence, target->sequence.count, *slot);
        enlist(target, slot->value);
    }
}

void tree_remove_range(struct tree *tree, size_t first, size_t end) {
    size_t count = tree->sequence.count;
    if (end - first <= count / 2) {
        while (end > first)
            remove_at(tree, --end);
        return;
    }
    struct tree kept;
    tree_init(&kept, tree->type);
    kept.due = tree->due;
    append_shared(&kept, tree, 0, first);
    size_t first_after = end;
    append_shared(&kept, tree, first_after, count);
    tree_clear(tree);
    *tree = kept;
}
