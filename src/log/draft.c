#include "log/draft.h"

/* The page cache keeps a large write in one piece, and then handles all of it for each small write
 * and sync that comes later. */
enum { ZEROS_PER_WRITE = 16 * 1024 };

enum { CHECKPOINT_PAYLOAD = 1024 * 1024 };

int write_zeros(struct directory *directory, int file, uint64_t offset, uint64_t size) {
    static const char zeros[ZEROS_PER_WRITE];
    int error = 0;
    for (uint64_t end = offset + size; offset < end && !error;) {
        uint64_t count = ZEROS_PER_WRITE - offset % ZEROS_PER_WRITE;
        if (count > end - offset)
            count = end - offset;
        error = directory->write(directory, file, offset, (struct bytes){zeros, count}, BYTES(""));
        offset += count;
    }
    return error;
}

struct draft draft_of(struct directory *directory, struct file_header header) {
    return (struct draft){
        .directory = directory,
        .header = header,
        .file = -1,
        .cursor = {.identity = header.identity},
    };
}

static bool check(struct draft *draft, int error, const char *action) {
    return fault_check(&draft->fault, error, action, draft_name_of(draft->header.kind));
}

static bool put(struct draft *draft, uint64_t offset, struct bytes head, struct bytes body) {
    struct directory *directory = draft->directory;
    return !draft->fault.error &&
           check(draft, directory->write(directory, draft->file, offset, head, body), "write");
}

bool draft_create(struct draft *draft) {
    struct directory *directory = draft->directory;
    const char *name = draft_name_of(draft->header.kind);
    (void)directory->remove(directory, name);
    int file = -1;
    if (!check(draft, directory->open(directory, name, FILE_CREATE, &file), "create"))
        return false;
    draft->file = file;
    char header[FILE_HEADER_SIZE];
    file_header_encode(&draft->header, header);
    return put(draft, 0, (struct bytes){header, sizeof header}, BYTES(""));
}

bool draft_allocate(struct draft *draft, bool with_zeros) {
    if (draft->fault.error)
        return false;
    struct directory *directory = draft->directory;
    uint64_t capacity = draft->header.capacity;
    int error = directory->resize(directory, draft->file, FILE_HEADER_SIZE + capacity);
    if (!error && with_zeros)
        error = write_zeros(directory, draft->file, FILE_HEADER_SIZE, capacity);
    return check(draft, error, "allocate");
}

static bool put_frame(struct draft *draft, enum frame_kind kind, struct bytes payload) {
    uint64_t offset = FILE_HEADER_SIZE + draft->cursor.position;
    char header[FRAME_HEADER_SIZE];
    frame_encode(&draft->cursor, kind, 0, payload, header);
    return put(draft, offset, (struct bytes){header, sizeof header}, payload);
}

bool draft_append(struct draft *draft, struct bytes stream) {
    for (size_t done = 0; done < stream.size && !draft->fault.error; done += CHECKPOINT_PAYLOAD) {
        struct bytes payload = {stream.data + done, stream.size - done};
        if (payload.size > CHECKPOINT_PAYLOAD)
            payload.size = CHECKPOINT_PAYLOAD;
        (void)put_frame(draft, FRAME_CONTINUED, payload);
    }
    return !draft->fault.error;
}

bool draft_sync(struct draft *draft) {
    if (draft->fault.error)
        return false;
    int error = draft->directory->sync(draft->directory, draft->file);
    if (check(draft, error, "sync"))
        return true;
    /* Some file systems find out only now that they are full, and the draft is thrown away. */
    draft->fault.is_fatal = !file_error_is_no_room(error);
    return false;
}

bool draft_publish(struct draft *draft) {
    struct directory *directory = draft->directory;
    enum file_kind kind = draft->header.kind;
    if (kind == FILE_KIND_CHECKPOINT)
        (void)put_frame(draft, FRAME_LAST, BYTES(""));
    struct file_name name = file_name_of(kind, draft->header.position);
    draft->is_published =
        draft_sync(draft) &&
        check(draft, directory->rename(directory, draft_name_of(kind), name.text), "rename");
    return draft->is_published && fault_require(&draft->fault, directory->sync_names(directory),
                                                "sync the name of", name.text);
}

void draft_close(struct draft *draft) {
    if (draft->file < 0)
        return;
    draft->directory->close(draft->directory, draft->file);
    draft->file = -1;
    if (!draft->is_published)
        (void)draft->directory->remove(draft->directory, draft_name_of(draft->header.kind));
}

bool head_write(struct directory *directory, uint64_t identity, uint64_t synced,
                struct fault *fault) {
    struct file_header header = {.kind = FILE_KIND_HEAD, .identity = identity, .position = synced};
    struct draft draft = draft_of(directory, header);
    bool is_written = draft_create(&draft) && draft_publish(&draft);
    draft_close(&draft);
    *fault = draft.fault;
    return is_written;
}
