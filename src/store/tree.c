#include "store/tree.h"

#include "base/codec.h"
#include "base/hash.h"
#include "base/memory.h"

struct item {
    uint32_t references;
    char texts[]; /* the name and the value, packed */
};

static void retain_item(void *value) {
    ((struct item *)value)->references++;
}

static void release_item(void *value) {
    if (--((struct item *)value)->references == 0)
        memory_free(value);
}

static const struct btree_type item_tree = {.retain = retain_item, .release = release_item};

static size_t item_size(struct element element) {
    return sizeof(struct item) + packed_size(element.name) + packed_size(element.value);
}

/* The B-tree that it enters takes the first reference. */
static struct item *new_item(struct element element) {
    struct item *item = memory_alloc(item_size(element));
    item->references = 0;
    packed_put(packed_put(item->texts, element.name), element.value);
    return item;
}

struct element tree_element(const void *item) {
    struct element element;
    packed_get(packed_get(((const struct item *)item)->texts, &element.name), &element.value);
    return element;
}

static int compare_name(const void *name, const void *item) {
    return bytes_compare(*(const struct bytes *)name, tree_element(item).name);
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

static const struct btree *by_name(const struct tree *tree) {
    return tree->type == TYPE_ZSET ? &tree->names : &tree->sequence;
}

void tree_init(struct tree *tree, enum object_type type) {
    *tree = (struct tree){{.type = &item_tree}, {.type = &item_tree}, .type = type};
}

void tree_clone(struct tree *clone, const struct tree *tree) {
    *clone = *tree;
    clone->sequence = btree_clone(&tree->sequence);
    clone->names = btree_clone(&tree->names);
}

void tree_clear(struct tree *tree) {
    btree_clear(&tree->sequence);
    btree_clear(&tree->names);
    tree->item_memory = 0;
}

size_t tree_memory(const struct tree *tree) {
    return tree->item_memory + btree_memory(&tree->sequence) + btree_memory(&tree->names);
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

static void index_name(struct btree *names, struct item *item) {
    struct bytes name = tree_element(item).name;
    struct btree_probe probe = name_probe(&name);
    btree_insert(names, &probe, item);
}

void tree_insert(struct tree *tree, size_t position, struct element element) {
    struct item *item = new_item(element);
    tree->item_memory += memory_size(item);
    if (tree->type == TYPE_LIST) {
        btree_insert_at(&tree->sequence, position, (struct btree_item){.value = item});
    } else if (tree->type == TYPE_ZSET) {
        struct btree_probe probe = score_probe(&element);
        btree_insert(&tree->sequence, &probe, item);
        index_name(&tree->names, item);
    } else {
        index_name(&tree->sequence, item);
    }
}

void tree_replace(struct tree *tree, size_t position, struct element element) {
    struct btree_item slot = btree_at(&tree->sequence, position);
    tree->item_memory -= memory_size(slot.value);
    slot.value = new_item(element);
    tree->item_memory += memory_size(slot.value);
    btree_replace_at(&tree->sequence, position, slot);
}

static void remove_at(struct tree *tree, size_t position) {
    const struct item *item = btree_at(&tree->sequence, position).value;
    tree->item_memory -= memory_size(item);
    if (tree->type == TYPE_ZSET) {
        struct bytes name = tree_element(item).name;
        struct btree_probe probe = name_probe(&name);
        btree_remove(&tree->names, &probe);
    }
    btree_remove_at(&tree->sequence, position);
}

static void append_shared(struct tree *target, const struct tree *source, size_t first,
                          size_t end) {
    struct btree_cursor place = btree_seek(&source->sequence, first);
    while (place.position < end) {
        const struct btree_item *slot = btree_next(&place);
        btree_insert_at(&target->sequence, target->sequence.count, *slot);
        if (target->type == TYPE_ZSET)
            index_name(&target->names, slot->value);
        target->item_memory += memory_size(slot->value);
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
    append_shared(&kept, tree, 0, first);
    size_t first_after = end;
    append_shared(&kept, tree, first_after, count);
    tree_clear(tree);
    *tree = kept;
}

void tree_keep(struct tree *tree, size_t first, size_t end) {
    struct tree whole = *tree;
    tree_init(tree, whole.type);
    append_shared(tree, &whole, first, end);
    tree_clear(&whole);
}
