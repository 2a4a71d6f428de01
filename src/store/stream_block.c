#include "store/stream_block.h"

#include "base/codec.h"
#include "base/memory.h"

#include <assert.h>

enum { IS_REMOVED = 1, SHARES_NAMES = 2, FLAG_BITS = 2, IS_INTEGER = 1 };

/* What Redis spends on a node besides its items: a header, an end mark, and a 0 after the names. */
enum { LISTPACK_OVERHEAD = 6 + 1 + 2 };

static void retain_block(void *block) {
    ((struct stream_block *)block)->references++;
}

static void release_block(void *block) {
    if (--((struct stream_block *)block)->references == 0)
        memory_free(block);
}

const struct btree_type block_tree = {.retain = retain_block, .release = release_block};

static size_t listpack_integer_size(int64_t number) {
    static const struct {
        unsigned bits;
        size_t size;
    } forms[] = {{13, 3}, {16, 4}, {24, 5}, {32, 6}};
    if (number >= 0 && number <= INT8_MAX)
        return 2;
    uint64_t magnitude = number < 0 ? ~(uint64_t)number : (uint64_t)number;
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (magnitude >> (forms[i].bits - 1) == 0)
            return forms[i].size;
    }
    return 10;
}

static size_t listpack_string_size(size_t size) {
    if (size < 1 << 6)
        return size + 2;
    size += size < 1 << 12 ? 2 : 5;
    return size + varint_size(size);
}

static bool is_integer(struct bytes text, int64_t *number) {
    return text.size > 0 && text.data[0] <= '9' && number_parse_int(text, number);
}

static size_t listpack_text_size(struct bytes text) {
    int64_t number = 0;
    return is_integer(text, &number) ? listpack_integer_size(number)
                                     : listpack_string_size(text.size);
}

static char *put_text(struct stream_block *block, char *target, struct bytes text) {
    int64_t number = 0;
    if (!is_integer(text, &number)) {
        block->listpack_size += (uint32_t)listpack_string_size(text.size);
        return bytes_put(varint_put(target, text.size << 1), text);
    }
    block->listpack_size += (uint32_t)listpack_integer_size(number);
    char *header = target++;
    uint64_t zigzag = number < 0 ? ~((uint64_t)number << 1) : (uint64_t)number << 1;
    for (; zigzag > 0; zigzag >>= 8)
        *target++ = (char)zigzag;
    *header = (char)((target - header - 1) << 1 | IS_INTEGER);
    return target;
}

static const char *get_text(const char *source, struct bytes *text, char *room) {
    uint64_t header = 0;
    source = varint_get(source, &header);
    *text = (struct bytes){source, header >> 1};
    if (header & IS_INTEGER) {
        uint64_t zigzag = 0;
        for (size_t i = text->size; i > 0; i--)
            zigzag = zigzag << 8 | (uint8_t)source[i - 1];
        *text = number_format_int((int64_t)(zigzag & 1 ? ~(zigzag >> 1) : zigzag >> 1), room);
    }
    return source + (header >> 1);
}

void stream_fields_open(struct stream_fields *fields, const struct stream_entry *entry) {
    uint64_t count = 0;
    fields->names = entry->names ? varint_get(entry->names, &count) : NULL;
    fields->texts = entry->names ? entry->body : varint_get(entry->body, &count);
    fields->left = count;
}

bool stream_fields_next(struct stream_fields *fields, struct element *field) {
    if (fields->left == 0)
        return false;
    fields->left--;
    if (fields->names)
        fields->names = packed_get(fields->names, &field->name);
    else
        fields->texts = get_text(fields->texts, &field->name, fields->rooms[0]);
    fields->texts = get_text(fields->texts, &field->value, fields->rooms[1]);
    return true;
}

struct block_slot block_read(const struct stream_block *block, uint32_t offset) {
    uint64_t header = 0;
    struct stream_id id;
    const char *body =
        varint_get(varint_get(varint_get(block->data + offset, &header), &id.ms), &id.seq);
    id.seq += id.ms == 0 ? block->base.seq : 0;
    id.ms += block->base.ms;
    return (struct block_slot){{id, header & SHARES_NAMES ? block->data : NULL, body},
                               header & IS_REMOVED,
                               (uint32_t)((size_t)(body - block->data) + (header >> FLAG_BITS))};
}

size_t block_name_count(const struct stream_block *block) {
    uint64_t count = 0;
    varint_get(block->data, &count);
    return count;
}

uint32_t block_start(const struct stream_block *block) {
    uint64_t count = 0;
    const char *source = varint_get(block->data, &count);
    for (struct bytes name; count > 0; count--)
        source = packed_get(source, &name);
    return (uint32_t)(source - block->data);
}

uint32_t block_seek(const struct stream_block *block, struct stream_id id) {
    int order = stream_id_compare(id, block_read(block, block->last).entry.id);
    if (order >= 0)
        return order == 0 ? block->last : block->size;
    for (uint32_t offset = block->first;;) {
        struct block_slot slot = block_read(block, offset);
        if (!slot.is_removed && !stream_id_before(slot.entry.id, id))
            return offset;
        offset = slot.next;
    }
}

static bool has_names_of(const struct stream_block *block, const struct stream_addition *addition) {
    uint64_t count = 0;
    const char *source = varint_get(block->data, &count);
    if (count != addition->count)
        return false;
    for (size_t i = 0; i < count; i++) {
        struct bytes name;
        source = packed_get(source, &name);
        if (!bytes_equal(name, addition->texts[2 * i]))
            return false;
    }
    return true;
}

static uint64_t limit_within(uint64_t setting, uint64_t most) {
    return setting == 0 || setting > most ? most : setting;
}

enum stream_placement block_place(const struct stream_block *block,
                                  const struct stream_addition *addition,
                                  struct stream_limits limits) {
    size_t size = block->listpack_size + listpack_integer_size(block->count) +
                  listpack_integer_size(block->removed) + stream_addition_size(addition);
    /* XSETID can take the ids back to before a removed entry. */
    if (size >= limit_within(limits.bytes, BLOCK_MAX_BYTES) ||
        (uint64_t)block->count + block->removed >=
            limit_within(limits.entries, BLOCK_MAX_ENTRIES) ||
        !stream_id_before(block_final_id(block), addition->id))
        return PLACED_IN_NEW_BLOCK;
    return has_names_of(block, addition) ? PLACED_WITH_SAME_NAMES : PLACED_WITH_OWN_NAMES;
}

size_t block_room_for(const struct stream_addition *addition) {
    size_t room = 4 * (size_t)VARINT_MAX_SIZE;
    size_t step = addition->placement == PLACED_WITH_SAME_NAMES ? 2 : 1;
    for (size_t i = step - 1; i < 2 * addition->count; i += step)
        room += varint_size(addition->texts[i].size << 1) + addition->texts[i].size;
    return room;
}

struct stream_block *block_new(size_t capacity) {
    struct stream_block *block = memory_alloc(offsetof(struct stream_block, data) + capacity);
    memset(block, 0, offsetof(struct stream_block, data));
    return block;
}

struct stream_block *block_copy(const struct stream_block *block, size_t capacity) {
    assert(capacity >= block->size);
    struct stream_block *copy = block_new(capacity);
    memcpy(copy, block, offsetof(struct stream_block, data) + block->size);
    copy->references = 0;
    return copy;
}

size_t block_capacity(const struct stream_block *block) {
    return memory_size(block) - offsetof(struct stream_block, data);
}

static void begin_with(struct stream_block *block, const struct stream_addition *addition) {
    size_t listpack_size = LISTPACK_OVERHEAD + listpack_integer_size((int64_t)addition->count);
    char *target = varint_put(block->data, addition->count);
    for (size_t i = 0; i < addition->count; i++) {
        target = packed_put(target, addition->texts[2 * i]);
        listpack_size += listpack_text_size(addition->texts[2 * i]);
    }
    block->base = addition->id;
    block->listpack_size = (uint32_t)listpack_size;
    block->first = block->size = (uint32_t)(target - block->data);
}

/* In Redis an entry also has flags, two differences of ids, and the count of its items. */
static size_t listpack_frame_size(const struct stream_block *block,
                                  const struct stream_addition *addition, bool has_names) {
    int64_t count = (int64_t)addition->count;
    return 2 + listpack_integer_size((int64_t)(addition->id.ms - block->base.ms)) +
           listpack_integer_size((int64_t)(addition->id.seq - block->base.seq)) +
           (has_names ? listpack_integer_size(count) + listpack_integer_size(2 * count + 4)
                      : listpack_integer_size(count + 3));
}

void block_append(struct stream_block *block, const struct stream_addition *addition) {
    assert((block->size == 0) == (addition->placement == PLACED_IN_NEW_BLOCK));
    if (block->size == 0)
        begin_with(block, addition);
    bool has_names = addition->placement == PLACED_WITH_OWN_NAMES;
    uint64_t ms = addition->id.ms - block->base.ms;
    /* The header is written last, and mostly fits in the one byte that is left for it. */
    char *start = block->data + block->size;
    char *body =
        varint_put(varint_put(start + 1, ms), addition->id.seq - (ms == 0 ? block->base.seq : 0));
    char *end = has_names ? varint_put(body, addition->count) : body;
    for (size_t i = has_names ? 0 : 1; i < 2 * addition->count; i += has_names ? 1 : 2)
        end = put_text(block, end, addition->texts[i]);
    uint64_t header = (uint64_t)(end - body) << FLAG_BITS | (has_names ? 0 : SHARES_NAMES);
    size_t shift = varint_size(header) - 1;
    if (shift > 0)
        memmove(start + 1 + shift, start + 1, (size_t)(end - start - 1));
    varint_put(start, header);
    block->listpack_size += (uint32_t)listpack_frame_size(block, addition, has_names);
    block->last = block->final = block->size;
    block->size = (uint32_t)(end + shift - block->data);
    block->count++;
    assert(block->size <= block_capacity(block));
}

void block_remove(struct stream_block *block, uint32_t offset) {
    assert(block->count > 1 && !block_read(block, offset).is_removed);
    block->data[offset] |= IS_REMOVED;
    block->count--;
    block->removed++;
    while (block->data[block->first] & IS_REMOVED)
        block->first = block_read(block, block->first).next;
    if (offset != block->last)
        return;
    for (uint32_t at = block->first; at < offset; at = block_read(block, at).next) {
        if (!(block->data[at] & IS_REMOVED))
            block->last = at;
    }
}
