#include "store/blob.h"

#include "base/memory.h"
#include "base/reclaim.h"
#include "store/gift.h"

#include <sys/mman.h>

/* A multiple of every page size. */
enum { RECLAIM_SLICE = 256 * 1024, RECLAIM_THRESHOLD = 16 * RECLAIM_SLICE };

/* The offer holds a reference to its taker, which keeps that from being changed in place. */
static struct {
    char *block;
    struct blob *taker;
} offer;

static void free_blob(struct blob *blob) {
    memory_free(blob->gift);
    memory_free(blob);
}

/* What makes freeing a huge block slow is giving its pages back, so that is done in slices. */
static bool reclaim_slice(void *garbage) {
    struct blob *blob = garbage;
    size_t overhang = ((uintptr_t)blob->data + blob->size) % RECLAIM_SLICE;
    if (blob->size < overhang + RECLAIM_SLICE) {
        free_blob(blob);
        return true;
    }
    blob->size -= overhang + RECLAIM_SLICE;
    (void)madvise(blob->data + blob->size, RECLAIM_SLICE, MADV_DONTNEED);
    return false;
}

static void destroy(struct shared_body *body) {
    struct blob *blob = CONTAINER_OF(body, struct blob, shared);
    if (blob->size > RECLAIM_THRESHOLD)
        reclaim_later(reclaim_slice, blob);
    else
        free_blob(blob);
}

static void release(struct blob *blob) {
    if (--blob->shared.references == 0)
        destroy(&blob->shared);
}

static struct blob *fill(struct blob *blob, struct bytes text, size_t size) {
    *blob = (struct blob){{.references = 1, .destroy = destroy}, size, (char *)(blob + 1)};
    bytes_put(blob->data, text);
    return blob;
}

bool gift_offer(char *block) {
    if (offer.block)
        return false;
    offer.block = block;
    return true;
}

bool gift_is_taken(void) {
    return offer.taker != NULL;
}

void gift_end_offer(void) {
    if (offer.taker)
        release(offer.taker);
    offer.block = NULL;
    offer.taker = NULL;
}

/* The rest of the block may be as much as the allocator's rounding would waste on a copy. */
static bool fills_offered_block(struct bytes text) {
    size_t capacity = memory_size(offer.block);
    return !offer.taker && (uintptr_t)text.data - (uintptr_t)offer.block < capacity &&
           capacity <= text.size + text.size / 4;
}

struct blob *blob_new(struct bytes text, size_t size) {
    if (size != text.size || !fills_offered_block(text))
        return fill(memory_alloc(sizeof(struct blob) + size), text, size);
    offer.taker = memory_alloc(sizeof *offer.taker);
    *offer.taker = (struct blob){{.references = 2, .destroy = destroy},
                                 size,
                                 offer.block + (text.data - offer.block),
                                 offer.block};
    return offer.taker;
}

struct blob *blob_new_padded(struct bytes text, size_t size) {
    return fill(memory_zalloc(sizeof(struct blob) + size), text, size);
}

size_t blob_capacity(const struct blob *blob) {
    const char *block = blob->gift ? blob->gift : (const char *)blob;
    return memory_size(block) - (size_t)(blob->data - block);
}

size_t blob_memory(const struct blob *blob) {
    return memory_size(blob) + memory_size(blob->gift);
}

struct blob *blob_own(struct blob *blob, size_t size) {
    size_t roomy_size = sizeof *blob + size + (size > blob->size ? blob->size / 4 : 0);
    bool fits = size <= blob_capacity(blob);
    if (blob->shared.references > 1 || (blob->gift && !fits)) {
        struct blob *copy =
            fill(memory_alloc(roomy_size), (struct bytes){blob->data, blob->size}, size);
        release(blob);
        return copy;
    }
    if (!fits) {
        blob = memory_realloc(blob, roomy_size);
        blob->data = (char *)(blob + 1);
    }
    blob->size = size;
    return blob;
}
