/* A key that is open for writing.
 *
 * The functions of each type (store/hash.h and so on) change values only through an edit. They make
 * the key with its first element, remove it with its last, keep its deadline, and describe each
 * change in the redo buffer. Until one of them really changes something, nothing is copied, logged
 * or announced. A key has one edit in use at a time. */
#pragma once

#include "base/buffer.h"
#include "store/object.h"

struct edit;

/* Where the edited version lives: in the database, or beside its shadow in a transaction. */
struct editor {
    /* Called before each change; returns the buffer that is to get its description, or NULL. With
     * `keeps_value`, `edit->object` is afterwards one that may be changed in place. Without it the
     * old value is about to be replaced whole, and must be left as it is. */
    struct buffer *(*prepare)(struct edit *edit, bool keeps_value);
    /* Makes `successor` (NULL removes the key) the edit's object, and disposes of the old one,
     * which must still be whole. */
    void (*replace)(struct edit *edit, struct object *successor);
    /* Called after a change to a stream that some may be waiting for. May be NULL. */
    void (*offer)(struct edit *edit);
    /* Whether a range of a prepared string may be written although other versions share it. If so,
     * the editor has made a backup. May be NULL. */
    bool (*may_overwrite)(struct edit *edit, size_t offset, size_t size);
};

struct edit {
    struct object *object; /* the value now, or NULL; every change may move it */
    struct bytes key;
    const struct editor *editor;
    int64_t horizon; /* for a hash: see store/hash.h */
    /* The editor's own. */
    void *context;
    uint64_t hash;
    int database;
    bool is_announced;
    bool hides_object;
};

static inline void edit_offer(struct edit *edit) {
    if (edit->editor->offer)
        edit->editor->offer(edit);
}

/* An edit of an absent key that belongs to no database, for building a value. The caller frees
 * `object` afterwards. */
struct edit edit_scratch(void);

/* Both do nothing to an absent key. */
void edit_delete(struct edit *edit);
void edit_set_deadline(struct edit *edit, int64_t deadline);
