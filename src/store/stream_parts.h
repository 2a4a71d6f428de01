/* What the files of the stream type share. Private to the store. */
#pragma once

#include "store/payload.h"
#include "store/stream_block.h"

extern const struct btree_type stream_group_tree;

/* The stream of a prepared edit. */
static inline struct stream *stream_in(const struct edit *edit) {
    return payload_body(edit->object);
}

static inline const struct stream_block *stream_block_at(const struct stream *stream,
                                                         size_t position) {
    return btree_at(&stream->blocks, position).value;
}

/* NULL if there is none. */
static inline const struct stream_block *stream_last_block(const struct stream *stream) {
    return stream->length > 0 ? stream_block_at(stream, stream->blocks.count - 1) : NULL;
}

/* Sets the position of the entry's block and its offset in that, if it is there. */
bool stream_locate(const struct stream *stream, struct stream_id id, size_t *position,
                   uint32_t *offset);

/* These two are stream_append and stream_trim, with what they choose given. */
void stream_append_placed(struct edit *edit, const struct stream_addition *addition);
void stream_remove_first(struct edit *edit, uint64_t count);
