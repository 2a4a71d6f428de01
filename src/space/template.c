#include "space/template.h"

#include "base/memory.h"

static bool is_in_range(const struct condition *condition, struct bytes text) {
    struct sort_value value = sort_value_of(text);
    if (value.kind != condition->operand.kind)
        return false;
    int order = sort_value_compare(&value, &condition->operand);
    enum comparison comparison = condition->comparison;
    if (order == 0)
        return comparison == IS_AT_MOST || comparison == IS_AT_LEAST;
    return (order < 0) == (comparison == IS_BELOW || comparison == IS_AT_MOST);
}

static bool is_met(const struct condition *condition, const struct entry *entry) {
    struct bytes value;
    if (!entry_get(entry, condition->field, &value))
        return false;
    switch (condition->comparison) {
    case IS_EQUAL:
        return bytes_equal(value, condition->operand.text);
    case IS_NOT_EQUAL:
        return !bytes_equal(value, condition->operand.text);
    case HAS_PREFIX:
        return bytes_start_with(value, condition->operand.text);
    default:
        return is_in_range(condition, value);
    }
}

bool template_matches(const struct template *template, const struct entry *entry) {
    if (template->has_id && !bytes_equal(template->id, entry_id(entry)))
        return false;
    for (size_t i = 0; i < template->count; i++) {
        if (!is_met(&template->conditions[i], entry))
            return false;
    }
    return true;
}

static void move_text(struct bytes *text, char **room) {
    const char *start = *room;
    *room = bytes_put(*room, *text);
    text->data = start;
}

struct template *template_clone(const struct template *template) {
    struct block {
        struct template template;
        struct condition conditions[];
    } *block = NULL;
    size_t size = sizeof *block + template->count * sizeof(struct condition) + template->id.size;
    for (size_t i = 0; i < template->count; i++)
        size += template->conditions[i].field.size + template->conditions[i].operand.text.size;
    block = memory_alloc(size);
    block->template = *template;
    block->template.conditions = block->conditions;
    char *room = (char *)&block->conditions[template->count];
    move_text(&block->template.id, &room);
    for (size_t i = 0; i < template->count; i++) {
        block->conditions[i] = template->conditions[i];
        move_text(&block->conditions[i].field, &room);
        move_text(&block->conditions[i].operand.text, &room);
    }
    return &block->template;
}

void template_describe(const struct template *template, struct buffer *description) {
    buffer_append_byte(description, template->has_id);
    encode_string(description, template->id);
    for (size_t i = 0; i < template->count; i++) {
        encode_string(description, template->conditions[i].field);
        encode_varint(description, template->conditions[i].comparison);
        encode_string(description, template->conditions[i].operand.text);
    }
}
