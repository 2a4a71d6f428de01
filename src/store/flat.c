#include "store/flat.h"

#include "store/successor.h"

struct header {
    uint16_t text_count;
    bool is_numeric;
};

typedef uint16_t text_end;

enum { MAX_TEXT_COUNT = FLAT_MAX_NUMERIC_COUNT };

_Static_assert(2 * FLAT_MAX_COUNT <= MAX_TEXT_COUNT, "pairs fit the table");
_Static_assert(UINT16_MAX / FLAT_MAX_TEXT_SIZE >= MAX_TEXT_COUNT, "text_end is wide enough");

/* A payload, taken apart. */
struct view {
    struct header header;
    size_t width; /* texts in an element */
    const char *texts;
    const char *ends;
};

static struct view view_of(const struct object *flat) {
    const char *payload = payload_of(flat);
    struct view view = {.width = elements_are_pairs(flat->type) ? 2 : 1};
    memcpy(&view.header, payload, sizeof view.header);
    view.texts = payload + sizeof view.header;
    view.ends = payload + flat->payload_size - view.header.text_count * sizeof(text_end);
    return view;
}

static size_t text_start(const struct view *view, size_t index) {
    text_end end = 0;
    if (index > 0)
        memcpy(&end, view->ends + (index - 1) * sizeof end, sizeof end);
    return end;
}

static struct bytes text_at(const struct view *view, size_t index) {
    size_t start = text_start(view, index);
    return (struct bytes){view->texts + start, text_start(view, index + 1) - start};
}

size_t flat_count(const struct object *flat) {
    size_t text_count = view_of(flat).header.text_count;
    return elements_are_pairs(flat->type) ? text_count / 2 : text_count;
}

struct element flat_at(const struct object *flat, size_t position) {
    struct view view = view_of(flat);
    if (view.width == 1)
        return (struct element){text_at(&view, position)};
    return (struct element){text_at(&view, 2 * position), text_at(&view, 2 * position + 1)};
}

bool flat_locate(const struct object *flat, struct bytes name, size_t *position) {
    struct view view = view_of(flat);
    size_t passed = 0;
    size_t index = 0;
    for (; index < view.header.text_count; index += view.width, passed++) {
        struct bytes text = text_at(&view, index);
        /* Names tend to share their start, so the last byte settles most comparisons. */
        if (text.size == name.size &&
            (name.size == 0 || text.data[name.size - 1] == name.data[name.size - 1]) &&
            bytes_equal(text, name))
            break;
    }
    *position = passed;
    return index < view.header.text_count;
}

bool flat_is_numeric(const struct object *flat) {
    return view_of(flat).header.is_numeric;
}

void flat_set_numeric(struct object *flat, bool is_numeric) {
    memcpy(payload_of(flat) + offsetof(struct header, is_numeric), &is_numeric, sizeof is_numeric);
}

void flat_create(struct edit *edit, enum object_type type, struct element element) {
    size_t size = sizeof(struct header) + element.name.size + element.value.size +
                  (elements_are_pairs(type) ? 2 : 1) * sizeof(text_end);
    struct object *flat =
        payload_successor(edit, (struct payload_shape){.type = type, .size = size}, NO_DEADLINE);
    flat->payload_size = sizeof(struct header);
    memset(payload_of(flat), 0, sizeof(struct header));
    edit->editor->replace(edit, flat);
}

/* Fills `ends` with the table as it is after the splice, and returns its length. */
static size_t splice_ends(const struct view *view, size_t first, size_t end,
                          const struct element *element, text_end ends[MAX_TEXT_COUNT]) {
    size_t count = first * view->width;
    size_t offset = text_start(view, count);
    memcpy(ends, view->ends, count * sizeof *ends);
    for (size_t i = 0; element && i < view->width; i++) {
        offset += i == 0 ? element->name.size : element->value.size;
        ends[count++] = (text_end)offset;
    }
    size_t shift = offset - text_start(view, end * view->width);
    size_t later = view->header.text_count - end * view->width;
    memcpy(ends + count, view->ends + end * view->width * sizeof *ends, later * sizeof *ends);
    for (size_t i = count; i < count + later; i++)
        ends[i] = (text_end)(ends[i] + shift);
    return count + later;
}

void flat_splice(struct edit *edit, size_t first, size_t end, const struct element *element) {
    struct view view = view_of(edit->object);
    text_end ends[MAX_TEXT_COUNT];
    struct header header = view.header;
    header.text_count = (uint16_t)splice_ends(&view, first, end, element, ends);

    struct element added = element ? *element : (struct element){0};
    size_t gap = sizeof header + text_start(&view, first * view.width);
    size_t old_tail = sizeof header + text_start(&view, end * view.width);
    size_t new_tail = gap + added.name.size + added.value.size;
    size_t tail_size = sizeof header + (size_t)(view.ends - view.texts) - old_tail;
    size_t size = new_tail + tail_size + header.text_count * sizeof *ends;

    bool grows = size > edit->object->payload_size;
    char *payload = grows ? payload_resize(edit, size) : payload_of(edit->object);
    memcpy(payload, &header, sizeof header);
    memmove(payload + new_tail, payload + old_tail, tail_size);
    bytes_put(bytes_put(payload + gap, added.name), added.value);
    memcpy(payload + new_tail + tail_size, ends, header.text_count * sizeof *ends);
    if (!grows)
        payload_resize(edit, size);
}
