/* Writing JSON. Each function adds a member of that name, or with NULL an element of a list. */
#pragma once

#include "base/buffer.h"

/* In characters. */
enum { LONGEST_SHOWN_NAME = 120 };

void document_object(struct buffer *json, const char *name);
void document_end_object(struct buffer *json);
void document_list(struct buffer *json, const char *name);
void document_end_list(struct buffer *json);

void document_count(struct buffer *json, const char *name, uint64_t count);
void document_flag(struct buffer *json, const char *name, bool is_set);
void document_word(struct buffer *json, const char *name, const char *word);

/* A number as a string, since a script would round a large one. */
void document_token(struct buffer *json, const char *name, uint64_t token);

/* Users' bytes, made readable and cut to `most` characters as in server/web/markup.h. */
void document_text(struct buffer *json, const char *name, struct bytes text, size_t most);

void document_txn_id(struct buffer *json, const char *name, uint64_t id);
