#include "store/chunk.h"

#include "base/codec.h"
#include "base/memory.h"

#include <assert.h>
#include <endian.h>

enum {
    TAG_INTEGER = 224,
    TAG_LONG_TEXT = 240 + sizeof(void *),
    TAG_SIZE_MASK = 15,
    LONG_TEXT_LOAD = 64,
    LONG_TEXT_EXTRA_LOAD = LONG_TEXT_LOAD - sizeof(void *) - 1, /* beyond its pointer and tag */
};

struct long_text {
    uint32_t references;
    char packed[]; /* a string of base/codec.h */
};

static uint8_t *tags_of(const struct chunk *chunk) {
    return (uint8_t *)chunk->data + chunk->size;
}

static uint8_t size_of_tag(uint8_t tag) {
    return tag < TAG_INTEGER ? tag : tag & TAG_SIZE_MASK;
}

static size_t load_of_tag(uint8_t tag) {
    return tag == TAG_LONG_TEXT ? LONG_TEXT_LOAD : size_of_tag(tag) + 1U;
}

static size_t size_between(const struct chunk *chunk, size_t first, size_t end) {
    const uint8_t *tags = tags_of(chunk);
    uint16_t size = 0;
    for (size_t i = first; i < end; i++)
        size = (uint16_t)(size + size_of_tag(tags[i]));
    return size;
}

static size_t offset_of(const struct chunk *chunk, size_t index) {
    return index < chunk->count / 2U ? size_between(chunk, 0, index)
                                     : chunk->size - size_between(chunk, index, chunk->count);
}

struct chunk_element chunk_element_of(struct bytes text) {
    struct chunk_element element = {text, TAG_LONG_TEXT};
    int64_t value = 0;
    if (number_parse_int(text, &value)) {
        uint64_t zigzag = value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
        element.tag =
            (uint8_t)(TAG_INTEGER + sizeof zigzag - (size_t)__builtin_clzll(zigzag | 1) / 8);
        zigzag = htole64(zigzag);
        memcpy(element.code, &zigzag, sizeof zigzag);
    } else if (text.size < TAG_INTEGER) {
        element.tag = (uint8_t)text.size;
    }
    return element;
}

static struct long_text *long_text_at(const char *source) {
    struct long_text *text = NULL;
    memcpy((void *)&text, source, sizeof(void *));
    return text;
}

static struct bytes long_text_of(const char *source) {
    struct bytes text;
    packed_get(long_text_at(source)->packed, &text);
    return text;
}

static inline struct bytes text_at(const char *source, uint8_t tag, char room[NUMBER_TEXT_SIZE]) {
    if (tag < TAG_INTEGER)
        return (struct bytes){source, tag};
    if (tag == TAG_LONG_TEXT)
        return long_text_of(source);
    uint64_t zigzag = bytes_as_word((struct bytes){source, size_of_tag(tag)});
    return number_format_int((int64_t)(zigzag & 1 ? ~(zigzag >> 1) : zigzag >> 1), room);
}

/* The chunk's size and count already include it. */
static void put_element(struct chunk *chunk, size_t index, size_t offset,
                        const struct chunk_element *element) {
    const char *source = element->tag < TAG_INTEGER ? element->text.data : element->code;
    struct long_text *text = NULL;
    if (element->tag == TAG_LONG_TEXT) {
        text = memory_alloc(sizeof *text + packed_size(element->text));
        text->references = 1;
        packed_put(text->packed, element->text);
        chunk->long_text_memory += memory_size(text);
        source = (const char *)&text;
    }
    bytes_put(chunk->data + offset, (struct bytes){source, size_of_tag(element->tag)});
    tags_of(chunk)[index] = element->tag;
    chunk->load = (uint16_t)(chunk->load + load_of_tag(element->tag));
}

static void retain_long_text(struct long_text *text) {
    text->references++;
}

static void release_long_text(struct long_text *text) {
    if (--text->references == 0)
        memory_free(text);
}

static inline void visit_long_texts(const struct chunk *chunk,
                                    void (*visit)(struct long_text *text)) {
    const uint8_t *tags = tags_of(chunk);
    const char *source = chunk->data;
    size_t count = chunk->long_text_memory > 0 ? chunk->count : 0;
    for (size_t i = 0; i < count; source += size_of_tag(tags[i++])) {
        if (tags[i] == TAG_LONG_TEXT)
            visit(long_text_at(source));
    }
}

/* Of a chunk that has just been given copies of elements: takes hold of their long texts. */
static void adopt_long_texts(struct chunk *chunk) {
    const char *source = chunk->data;
    for (size_t i = 0; i < chunk->count; source += size_of_tag(tags_of(chunk)[i++])) {
        if (tags_of(chunk)[i] != TAG_LONG_TEXT)
            continue;
        retain_long_text(long_text_at(source));
        chunk->long_text_memory += memory_size(long_text_at(source));
        chunk->load = (uint16_t)(chunk->load + LONG_TEXT_EXTRA_LOAD);
    }
}

static void drop_long_texts(struct chunk_range range, size_t offset) {
    struct chunk *chunk = range.chunk;
    for (size_t i = range.first; i < range.end && chunk->long_text_memory > 0;
         offset += size_of_tag(tags_of(chunk)[i++])) {
        if (tags_of(chunk)[i] != TAG_LONG_TEXT)
            continue;
        struct long_text *text = long_text_at(chunk->data + offset);
        chunk->long_text_memory -= memory_size(text);
        chunk->load = (uint16_t)(chunk->load - LONG_TEXT_EXTRA_LOAD);
        release_long_text(text);
    }
}

void chunk_retain(void *chunk) {
    ((struct chunk *)chunk)->references++;
}

void chunk_release(void *value) {
    struct chunk *chunk = value;
    if (--chunk->references > 0)
        return;
    visit_long_texts(chunk, release_long_text);
    memory_free(chunk);
}

/* The allocator's rounding is all the slack that a chunk has. */
static struct chunk *allocate(const struct chunk *header, size_t room) {
    struct chunk *chunk = memory_alloc(sizeof *chunk + room);
    *chunk = *header;
    chunk->capacity = (uint16_t)(memory_size(chunk) - sizeof *chunk);
    return chunk;
}

struct chunk *chunk_new(const struct chunk_element *element) {
    uint8_t size = size_of_tag(element->tag);
    struct chunk *chunk = allocate(&(struct chunk){.count = 1, .size = size}, size + 1U);
    put_element(chunk, 0, 0, element);
    return chunk;
}

struct chunk *chunk_join(const struct chunk_range *ranges, size_t count) {
    struct chunk header = {0};
    bool has_long_texts = false;
    for (const struct chunk_range *range = ranges; range < ranges + count; range++) {
        header.count = (uint16_t)(header.count + range->end - range->first);
        header.size =
            (uint16_t)(header.size + size_between(range->chunk, range->first, range->end));
        has_long_texts |= range->chunk->long_text_memory > 0;
    }
    header.load = (uint16_t)(header.size + header.count);
    struct chunk *chunk = allocate(&header, header.load);
    char *data = chunk->data;
    char *tags = (char *)tags_of(chunk);
    for (const struct chunk_range *range = ranges; range < ranges + count; range++) {
        size_t start = offset_of(range->chunk, range->first);
        size_t size = offset_of(range->chunk, range->end) - start;
        data = bytes_put(data, (struct bytes){range->chunk->data + start, size});
        tags = bytes_put(tags, (struct bytes){(char *)tags_of(range->chunk) + range->first,
                                              range->end - range->first});
    }
    if (has_long_texts)
        adopt_long_texts(chunk);
    assert(chunk->count > 0 && chunk->load <= CHUNK_MAX_LOAD);
    return chunk;
}

bool chunk_has_room(struct chunk_range range, const struct chunk_element *element) {
    size_t freed = range.end > range.first ? load_of_tag(tags_of(range.chunk)[range.first]) : 0;
    return range.chunk->load - freed + load_of_tag(element->tag) <= CHUNK_MAX_LOAD;
}

static struct chunk *unshare(struct chunk *shared, size_t room) {
    size_t used = (size_t)shared->size + shared->count;
    struct chunk *chunk = allocate(shared, room > used ? room : used);
    memcpy(chunk->data, shared->data, used);
    shared->references--;
    chunk->references = 1;
    visit_long_texts(chunk, retain_long_text);
    return chunk;
}

static struct chunk *resize(struct chunk *old, size_t room) {
    struct chunk *chunk = allocate(old, room);
    memcpy(chunk->data, old->data, (size_t)old->size + old->count);
    memory_free(old);
    return chunk;
}

static void shift(char *start, size_t size, ptrdiff_t distance) {
    if (size > 0 && distance != 0)
        memmove(start + distance, start, size);
}

struct chunk *chunk_splice(struct chunk_range range, const struct chunk_element *element) {
    struct chunk *chunk = range.chunk;
    size_t offset = offset_of(chunk, range.first);
    size_t removed = size_between(chunk, range.first, range.end);
    size_t size = chunk->size - removed + (element ? size_of_tag(element->tag) : 0);
    size_t count = chunk->count - (range.end - range.first) + (element ? 1 : 0);
    assert(count > 0 && (!element || chunk_has_room(range, element)));
    if (chunk->references > 1)
        range.chunk = chunk = unshare(chunk, size + count);
    else if (size + count > chunk->capacity)
        range.chunk = chunk = resize(chunk, size + count);
    drop_long_texts(range, offset);

    /* The later elements and the earlier tags lie together, and so move together. */
    ptrdiff_t growth = (ptrdiff_t)size - chunk->size;
    ptrdiff_t whole_growth = growth + (ptrdiff_t)count - chunk->count;
    char *later_tags = (char *)tags_of(chunk) + range.end;
    if (whole_growth > 0)
        shift(later_tags, chunk->count - range.end, whole_growth);
    shift(chunk->data + offset + removed, chunk->size - offset - removed + range.first, growth);
    if (whole_growth < 0)
        shift(later_tags, chunk->count - range.end, whole_growth);
    chunk->size = (uint16_t)size;
    chunk->count = (uint16_t)count;
    chunk->load = (uint16_t)(chunk->load - removed - (range.end - range.first));
    if (element)
        put_element(chunk, range.first, offset, element);
    bool is_roomy = whole_growth < 0 && size + count + sizeof *chunk < chunk->capacity * 2U / 3;
    return is_roomy ? resize(chunk, size + count) : chunk;
}

struct chunk_cursor chunk_seek(const struct chunk *chunk, size_t index) {
    return (struct chunk_cursor){chunk, index, offset_of(chunk, index)};
}

struct bytes chunk_next(struct chunk_cursor *cursor, char room[NUMBER_TEXT_SIZE]) {
    uint8_t tag = tags_of(cursor->chunk)[cursor->index++];
    const char *source = cursor->chunk->data + cursor->offset;
    cursor->offset += size_of_tag(tag);
    return text_at(source, tag, room);
}

struct bytes chunk_previous(struct chunk_cursor *cursor, char room[NUMBER_TEXT_SIZE]) {
    uint8_t tag = tags_of(cursor->chunk)[--cursor->index];
    cursor->offset -= size_of_tag(tag);
    return text_at(cursor->chunk->data + cursor->offset, tag, room);
}

/* A text has only one packed form. */
static inline bool is_element(const char *source, uint8_t tag,
                              const struct chunk_element *element) {
    if (tag != element->tag)
        return false;
    if (tag == TAG_LONG_TEXT)
        return bytes_equal(long_text_of(source), element->text);
    const char *wanted = tag < TAG_INTEGER ? element->text.data : element->code;
    return bytes_equal((struct bytes){source, size_of_tag(tag)},
                       (struct bytes){wanted, size_of_tag(tag)});
}

bool chunk_find(struct chunk_range range, const struct chunk_element *element, bool from_end,
                size_t *index) {
    const uint8_t *tags = tags_of(range.chunk);
    const char *source =
        range.chunk->data + offset_of(range.chunk, from_end ? range.end : range.first);
    while (range.first < range.end) {
        size_t i = from_end ? --range.end : range.first++;
        source -= from_end ? size_of_tag(tags[i]) : 0;
        if (is_element(source, tags[i], element)) {
            *index = i;
            return true;
        }
        source += from_end ? 0 : size_of_tag(tags[i]);
    }
    return false;
}
