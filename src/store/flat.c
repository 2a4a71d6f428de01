#include "store/flat.h"

#include "store/successor.h"

struct header {
    uint16_t text_count;
    bool is_numeric;
    bool is_timed;
};

typedef uint16_t text_end;

enum { MAX_TEXT_COUNT = FLAT_MAX_NUMERIC_COUNT, TIMED_WIDTH = 3 };

_Static_assert(TIMED_WIDTH *FLAT_MAX_COUNT <= MAX_TEXT_COUNT, "fields fit the table");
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
    if (view.header.is_timed) {
        view.width = TIMED_WIDTH;
        view.texts += sizeof(int64_t);
    }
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
    struct header header = view_of(flat).header;
    if (header.is_timed)
        return header.text_count / TIMED_WIDTH;
    return elements_are_pairs(flat->type) ? header.text_count / 2 : header.text_count;
}

static int64_t deadline_at(const struct view *view, size_t index) {
    struct bytes text = text_at(view, index);
    int64_t deadline = NO_DEADLINE;
    if (text.size > 0)
        memcpy(&deadline, text.data, sizeof deadline);
    return deadline;
}

struct element flat_at(const struct object *flat, size_t position) {
    struct view view = view_of(flat);
    if (view.width == 1)
        return (struct element){text_at(&view, position)};
    size_t index = view.width * position;
    return (struct element){text_at(&view, index), text_at(&view, index + 1),
                            view.header.is_timed ? deadline_at(&view, index + 2) : NO_DEADLINE};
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

int64_t flat_due(const struct object *flat) {
    const char *payload = payload_of(flat);
    int64_t due = NO_DEADLINE;
    if (payload[offsetof(struct header, is_timed)])
        memcpy(&due, payload + sizeof(struct header), sizeof due);
    return due;
}

void flat_set_due(struct object *flat, int64_t due) {
    memcpy(payload_of(flat) + sizeof(struct header), &due, sizeof due);
}

int64_t flat_next_deadline(const struct object *flat, int64_t time) {
    struct view view = view_of(flat);
    int64_t first = NO_DEADLINE;
    for (size_t i = 2; view.header.is_timed && i < view.header.text_count; i += TIMED_WIDTH) {
        int64_t deadline = deadline_at(&view, i);
        if (deadline != NO_DEADLINE && deadline >= time &&
            (first == NO_DEADLINE || deadline < first))
            first = deadline;
    }
    return first;
}

static void become_timed(struct edit *edit) {
    struct view view = view_of(edit->object);
    struct header header = {.is_timed = true};
    text_end ends[MAX_TEXT_COUNT];
    for (size_t i = 0; i < view.header.text_count; i += 2) {
        ends[header.text_count++] = (text_end)text_start(&view, i + 1);
        ends[header.text_count++] = (text_end)text_start(&view, i + 2);
        ends[header.text_count++] = (text_end)text_start(&view, i + 2);
    }
    struct bytes texts = {view.texts, (size_t)(view.ends - view.texts)};
    size_t size = sizeof header + sizeof(int64_t) + texts.size + header.text_count * sizeof *ends;
    struct object *timed = payload_successor(
        edit, (struct payload_shape){.type = TYPE_HASH, .size = size}, edit_deadline(edit));
    memcpy(payload_of(timed), &header, sizeof header);
    flat_set_due(timed, NO_DEADLINE);
    memcpy(bytes_put(payload_of(timed) + sizeof header + sizeof(int64_t), texts), ends,
           header.text_count * sizeof *ends);
    edit->editor->replace(edit, timed);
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
                          const struct bytes *added, text_end ends[MAX_TEXT_COUNT]) {
    size_t count = first * view->width;
    size_t offset = text_start(view, count);
    memcpy(ends, view->ends, count * sizeof *ends);
    for (size_t i = 0; added && i < view->width; i++) {
        offset += added[i].size;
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
    struct bytes added[TIMED_WIDTH] = {0};
    if (element) {
        added[0] = element->name;
        added[1] = element->value;
    }
    if (element && element->deadline != NO_DEADLINE) {
        added[2] = (struct bytes){(const char *)&element->deadline, sizeof element->deadline};
        if (!view_of(edit->object).header.is_timed)
            become_timed(edit);
    }
    struct view view = view_of(edit->object);
    text_end ends[MAX_TEXT_COUNT];
    struct header header = view.header;
    header.text_count = (uint16_t)splice_ends(&view, first, end, element ? added : NULL, ends);

    size_t start = (size_t)(view.texts - payload_of(edit->object));
    size_t gap = start + text_start(&view, first * view.width);
    size_t old_tail = start + text_start(&view, end * view.width);
    size_t new_tail = gap + added[0].size + added[1].size + added[2].size;
    size_t tail_size = start + (size_t)(view.ends - view.texts) - old_tail;
    size_t size = new_tail + tail_size + header.text_count * sizeof *ends;

    bool grows = size > edit->object->payload_size;
    char *payload = grows ? payload_resize(edit, size) : payload_of(edit->object);
    memcpy(payload, &header, sizeof header);
    memmove(payload + new_tail, payload + old_tail, tail_size);
    bytes_put(bytes_put(bytes_put(payload + gap, added[0]), added[1]), added[2]);
    memcpy(payload + new_tail + tail_size, ends, header.text_count * sizeof *ends);
    if (!grows)
        payload_resize(edit, size);
}
