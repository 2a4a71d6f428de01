#include "server/web/document.h"

#include "base/json.h"
#include "server/web/markup.h"
#include "txn/control/txn.h"

#include <inttypes.h>

static void begin_value(struct buffer *json, const char *name) {
    if (json->size > 0 && !strchr("{[", json->data[json->size - 1]))
        buffer_append_byte(json, ',');
    if (name)
        buffer_printf(json, "\"%s\":", name);
}

void document_object(struct buffer *json, const char *name) {
    begin_value(json, name);
    buffer_append_byte(json, '{');
}

void document_end_object(struct buffer *json) {
    buffer_append_byte(json, '}');
}

void document_list(struct buffer *json, const char *name) {
    begin_value(json, name);
    buffer_append_byte(json, '[');
}

void document_end_list(struct buffer *json) {
    buffer_append_byte(json, ']');
}

void document_count(struct buffer *json, const char *name, uint64_t count) {
    begin_value(json, name);
    buffer_printf(json, "%" PRIu64, count);
}

void document_flag(struct buffer *json, const char *name, bool is_set) {
    begin_value(json, name);
    buffer_printf(json, is_set ? "true" : "false");
}

void document_word(struct buffer *json, const char *name, const char *word) {
    begin_value(json, name);
    json_append_string(json, bytes_of(word));
}

void document_token(struct buffer *json, const char *name, uint64_t token) {
    begin_value(json, name);
    buffer_printf(json, "\"%" PRIu64 "\"", token);
}

void document_text(struct buffer *json, const char *name, struct bytes text, size_t most) {
    struct buffer readable = {0};
    append_readable(&readable, text, most);
    begin_value(json, name);
    json_append_string(json, buffer_bytes(&readable));
    buffer_free(&readable);
}

void document_txn_id(struct buffer *json, const char *name, uint64_t id) {
    char room[TXN_ID_SIZE];
    document_text(json, name, txn_format_id(id, room), TXN_ID_SIZE);
}
