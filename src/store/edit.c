#include "store/edit.h"

#include "store/change.h"

static struct buffer *prepare_scratch(struct edit *edit, bool keeps_value) {
    (void)edit;
    (void)keeps_value;
    return NULL;
}

static void replace_scratch(struct edit *edit, struct object *successor) {
    object_free(edit->object);
    edit->object = successor;
}

struct edit edit_scratch(void) {
    static const struct editor scratch = {prepare_scratch, replace_scratch};
    return (struct edit){.key = BYTES(""), .editor = &scratch};
}

void edit_delete(struct edit *edit) {
    if (!edit->object)
        return;
    change_begin(edit, &(struct change){CHANGE_DELETE});
    edit->editor->replace(edit, NULL);
}

void edit_set_deadline(struct edit *edit, int64_t deadline) {
    if (!edit->object)
        return;
    change_begin(edit, &(struct change){CHANGE_DEADLINE, {(uint64_t)deadline}});
    /* Never in place: `replace` is how the editor learns of deadlines. */
    edit->editor->replace(edit, object_clone(edit->object, edit->key, deadline));
}
