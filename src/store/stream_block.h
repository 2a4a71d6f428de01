/* A run of a stream's entries, packed into one allocation. Private to the store.
 *
 *   data    the field names of its first entry (a count, and then strings), and then the entries
 *   entry   varint: the size of its body << 2, | 2 if it has those names, | 1 if it is removed
 *           varint: its milliseconds less the base's
 *           varint: its sequence number, less the base's if the milliseconds are the same
 *           the body: values; or, with names of its own, a count and then names and values
 *   text    varint size << 1, and the bytes; or, for an integer, a byte size << 1 | 1, and its
 *           zigzag form in that many bytes, lowest first
 *
 * A block stands for one of Redis's listpack nodes, and ends where that would: approximate trimming
 * shows where that is. So a removed entry keeps its room until the whole block goes. A block in a
 * stream has at least one entry that is not removed. One with several references never changes. */
#pragma once

#include "store/stream.h"

/* Whatever the settings say, so that copying or searching a block is quick. */
enum { BLOCK_MAX_ENTRIES = 4096, BLOCK_MAX_BYTES = 1 << 20 };

struct stream_block {
    struct stream_id base; /* of its first entry */
    uint32_t references;
    uint16_t count; /* without the removed ones */
    uint16_t removed;
    uint32_t size;          /* of `data` */
    uint32_t listpack_size; /* of Redis's node, without its two counts */
    /* Where entries start in `data`: the first and last that are not removed, and the very last. */
    uint32_t first;
    uint32_t last;
    uint32_t final;
    char data[];
};

/* An entry as it lies in a block. */
struct block_slot {
    struct stream_entry entry;
    bool is_removed;
    uint32_t next; /* where the following one starts */
};

extern const struct btree_type block_tree;

struct block_slot block_read(const struct stream_block *block, uint32_t offset);

/* Where the first entry starts, removed or not. */
uint32_t block_start(const struct stream_block *block);

/* Where the first entry that is not removed and not before `id` starts; or `size`. */
uint32_t block_seek(const struct stream_block *block, struct stream_id id);

static inline struct stream_id block_final_id(const struct stream_block *block) {
    return block_read(block, block->final).entry.id;
}

/* How many field names its first entry has. */
size_t block_name_count(const struct stream_block *block);

/* Where an entry goes that is to follow the block. */
enum stream_placement block_place(const struct stream_block *block,
                                  const struct stream_addition *addition,
                                  struct stream_limits limits);

/* At least the bytes that the addition takes in `data`. */
size_t block_room_for(const struct stream_addition *addition);

/* A new block and a copy have room for `capacity` bytes of data, and no references. */
struct stream_block *block_new(size_t capacity);
struct stream_block *block_copy(const struct stream_block *block, size_t capacity);
size_t block_capacity(const struct stream_block *block);

/* The block has the room. It is empty if, and only if, the placement says that it is new. */
void block_append(struct stream_block *block, const struct stream_addition *addition);

/* Another entry must remain. */
void block_remove(struct stream_block *block, uint32_t offset);
