#include "store/blob.h"

#include "base/memory.h"
#include "base/reclaim.h"

#include <sys/mman.h>

/* A multiple of every page size. */
enum { RECLAIM_SLICE = 256 * 1024, RECLAIM_THRESHOLD = 16 * RECLAIM_SLICE };

/* What makes freeing a huge block slow is giving its pages back, so that is done in slices. */
static bool reclaim_slice(void *garbage) {
    struct blob *blob = garbage;
    size_t overhang = ((uintptr_t)blob->data + blob->size) % RECLAIM_SLICE;
    if (blob->size < overhang + RECLAIM_SLICE) {
        memory_free(blob);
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
        memory_free(blob);
}

static struct blob *fill(struct blob *blob, struct bytes text, size_t size) {
    *blob = (struct blob){{.references = 1, .destroy = destroy}, size};
    bytes_put(blob->data, text);
    return blob;
}

struct blob *blob_new(struct bytes text, size_t size) {
    return fill(memory_alloc(sizeof(struct blob) + size), text, size);
}

struct blob *blob_new_padded(struct bytes text, size_t size) {
    return fill(memory_zalloc(sizeof(struct blob) + size), text, size);
}

struct blob *blob_own(struct blob *blob, size_t size) {
    size_t roomy_size = sizeof *blob + size + (size > blob->size ? blob->size / 4 : 0);
    if (blob->shared.references > 1) {
        blob->shared.references--;
        return fill(memory_alloc(roomy_size), (struct bytes){blob->data, blob->size}, size);
    }
    if (sizeof *blob + size > memory_size(blob))
        blob = memory_realloc(blob, roomy_size);
    blob->size = size;
    return blob;
}
