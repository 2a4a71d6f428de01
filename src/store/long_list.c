#include "store/long_list.h"

/* A chunk in the middle with less than the first is merged, if the result stays within the second.
 */
enum { LIGHT_LOAD = CHUNK_MAX_LOAD / 8, MERGED_LOAD = CHUNK_MAX_LOAD * 3 / 4 };

void long_list_init(struct tree *list) {
    static const struct btree_type chunks = {chunk_retain, chunk_release, .is_weighted = true};
    *list = (struct tree){{.type = &chunks}, .type = TYPE_LIST};
}

/* The part of the positions from `first` up to `end` that lies in the chunk which has the first. */
static struct chunk_range range_from(const struct tree *list, size_t first, size_t end,
                                     struct btree_path *path) {
    size_t index = first;
    struct chunk *chunk = btree_cover(&list->sequence, &index, path);
    size_t stop = index + (end - first);
    return (struct chunk_range){chunk, index, stop < chunk->count ? stop : chunk->count};
}

/* The same for the chunk which has the last. */
static struct chunk_range range_up_to(const struct tree *list, size_t first, size_t end,
                                      struct btree_path *path) {
    struct chunk_range range = range_from(list, end - 1, end, path);
    range.first = range.end > end - first ? range.end - (end - first) : 0;
    return range;
}

static size_t length_of(struct chunk_range range) {
    return range.end - range.first;
}

struct chunk_cursor long_list_seek(const struct tree *list, size_t position, bool after) {
    struct btree_path path;
    struct chunk_range range = range_from(list, position, position + 1, &path);
    return chunk_seek(range.chunk, after ? range.end : range.first);
}

bool long_list_find(const struct tree *list, struct bytes text, size_t first, size_t end,
                    bool from_end, size_t *position) {
    struct chunk_element wanted = chunk_element_of(text);
    while (first < end) {
        struct btree_path path;
        struct chunk_range range = (from_end ? range_up_to : range_from)(list, first, end, &path);
        size_t start = from_end ? end - length_of(range) : first;
        size_t index = 0;
        if (chunk_find(range, &wanted, from_end, &index)) {
            *position = start + (index - range.first);
            return true;
        }
        if (from_end)
            end = start;
        else
            first += length_of(range);
    }
    return false;
}

/* `position` is between two chunks, or at an end. */
static void add_chunk(struct tree *list, size_t position, struct chunk *chunk) {
    list->item_memory += chunk_memory(chunk);
    btree_insert_at(&list->sequence, position, (struct btree_item){chunk->count, chunk});
}

static void drop_chunk(struct tree *list, struct btree_path *path, const struct chunk *chunk) {
    list->item_memory -= chunk_memory(chunk);
    btree_remove_on(&list->sequence, path);
}

static void swap_chunk(struct tree *list, struct btree_path *path, const struct chunk *old,
                       struct chunk *chunk) {
    list->item_memory += chunk_memory(chunk) - chunk_memory(old);
    btree_replace_on(&list->sequence, path, (struct btree_item){chunk->count, chunk});
}

static const struct chunk *splice(struct tree *list, struct btree_path *path,
                                  struct chunk_range range, const struct chunk_element *element) {
    btree_own_on(&list->sequence, path);
    list->item_memory -= chunk_memory(range.chunk);
    struct chunk *chunk = chunk_splice(range, element);
    list->item_memory += chunk_memory(chunk);
    btree_update_on(&list->sequence, path, (struct btree_item){chunk->count, chunk});
    return chunk;
}

static void split(struct tree *list, struct btree_path *path, struct chunk *chunk, size_t start) {
    size_t half = chunk->count / 2;
    struct chunk *later = chunk_join(&(struct chunk_range){chunk, half, chunk->count}, 1);
    swap_chunk(list, path, chunk, chunk_join(&(struct chunk_range){chunk, 0, half}, 1));
    add_chunk(list, start + half, later);
}

/* Puts the text in the place of the positions from `first` up to `end`, of which there is at most
 * one. Pushing leaves full chunks behind. */
static void put(struct tree *list, size_t first, size_t end, struct bytes text) {
    struct chunk_element element = chunk_element_of(text);
    bool is_push = first == end && (first == 0 || first == list->sequence.count);
    while (list->sequence.count > 0) {
        struct btree_path path;
        struct chunk_range range = range_from(list, first, end, &path);
        if (chunk_has_room(range, &element)) {
            splice(list, &path, range, &element);
            return;
        }
        if (is_push)
            break;
        split(list, &path, range.chunk, first - range.first);
    }
    add_chunk(list, first, chunk_new(&element));
}

void long_list_insert(struct tree *list, size_t position, struct bytes text) {
    put(list, position, position, text);
}

void long_list_replace(struct tree *list, size_t position, struct bytes text) {
    put(list, position, position + 1, text);
}

/* Merges the two chunks that meet at `border`, if they are light enough. */
static bool merge_at(struct tree *list, size_t border) {
    struct btree_path paths[2];
    struct chunk_range ranges[] = {range_up_to(list, 0, border, &paths[0]),
                                   range_from(list, border, list->sequence.count, &paths[1])};
    if (ranges[0].chunk->load + ranges[1].chunk->load > MERGED_LOAD)
        return false;
    swap_chunk(list, &paths[0], ranges[0].chunk, chunk_join(ranges, 2));
    drop_chunk(list, &paths[1], ranges[1].chunk);
    return true;
}

/* Removes as many of the positions as lie in the first one's chunk, and returns how many. */
static size_t remove_some(struct tree *list, size_t first, size_t end) {
    struct btree_path path;
    struct chunk_range range = range_from(list, first, end, &path);
    if (length_of(range) == range.chunk->count) {
        drop_chunk(list, &path, range.chunk);
        return length_of(range);
    }
    const struct chunk *chunk = splice(list, &path, range, NULL);
    size_t start = first - range.first;
    size_t stop = start + chunk->count;
    if (chunk->load < LIGHT_LOAD && start > 0 && stop < list->sequence.count &&
        !merge_at(list, start))
        merge_at(list, stop);
    return length_of(range);
}

static void append_shared(struct tree *target, const struct tree *source, size_t first,
                          size_t end) {
    while (first < end) {
        struct btree_path path;
        struct chunk_range range = range_from(source, first, end, &path);
        bool is_whole = length_of(range) == range.chunk->count;
        add_chunk(target, target->sequence.count, is_whole ? range.chunk : chunk_join(&range, 1));
        first += length_of(range);
    }
}

void long_list_remove(struct tree *list, size_t first, size_t end) {
    if (end - first <= list->sequence.count / 2) {
        while (first < end)
            end -= remove_some(list, first, end);
        return;
    }
    struct tree whole = *list;
    size_t first_after = end;
    long_list_init(list);
    append_shared(list, &whole, 0, first);
    append_shared(list, &whole, first_after, whole.sequence.count);
    tree_clear(&whole);
}

void long_list_keep(struct tree *list, size_t first, size_t end) {
    struct tree whole = *list;
    long_list_init(list);
    append_shared(list, &whole, first, end);
    tree_clear(&whole);
}
