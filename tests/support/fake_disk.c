#include "fake_disk.h"

#include "base/memory.h"
#include "support/unit.h"

#include <errno.h>
#include <stdio.h>

/* Far smaller than a sector, to tear small frames in many places. */
enum { PIECE_SIZE = 24 };

static struct fake_disk *disk_of(struct directory *directory) {
    return CONTAINER_OF(directory, struct fake_disk, directory);
}

static struct fake_file *file_of(struct directory *directory, int file) {
    struct fake_file *found = &disk_of(directory)->files[file];
    assert_true(found->handles > 0);
    return found;
}

static struct fake_name *find_name(struct fake_disk *disk, const char *text) {
    struct fake_name *unused = NULL;
    for (struct fake_name *name = disk->names; name < disk->names + FAKE_NAMES; name++) {
        if (!name->seen && !name->stored)
            unused = unused ? unused : name;
        else if (strcmp(name->text, text) == 0)
            return name;
    }
    assert_non_null(unused);
    (void)snprintf(unused->text, sizeof unused->text, "%s", text);
    return unused;
}

/* Counts an operation, and returns the error with which it fails. */
static int operate(struct fake_disk *disk) {
    if (disk->has_crashed)
        return EIO;
    if (++disk->operations != disk->mishap_at)
        return 0;
    disk->has_crashed = disk->mishap == MISHAP_CRASH;
    return disk->mishap == MISHAP_FULL ? ENOSPC : EIO;
}

static void set_size(struct buffer *buffer, size_t size) {
    size_t extra = size > buffer->size ? size - buffer->size : 0;
    memset(buffer_reserve(buffer, extra), 0, extra);
    buffer->size = size;
}

static uint64_t free_space(struct directory *directory) {
    const struct fake_disk *disk = disk_of(directory);
    uint64_t usage = fake_disk_usage(disk);
    return disk->limit > usage ? disk->limit - usage : 0;
}

static int set_file_size(struct directory *directory, struct fake_file *file, uint64_t size) {
    if (size > file->seen.size && size - file->seen.size > free_space(directory))
        return ENOSPC;
    set_size(&file->seen, size);
    set_size(&file->dirty, size);
    return 0;
}

static int open_file(struct directory *directory, const char *text, enum file_mode mode,
                     int *file) {
    struct fake_disk *disk = disk_of(directory);
    struct fake_name *name = find_name(disk, text);
    if (mode == FILE_CREATE) {
        int error = name->seen ? EEXIST : operate(disk);
        if (error)
            return error;
        assert_true(disk->file_count + 1 < FAKE_FILES);
        name->seen = ++disk->file_count;
    }
    if (!name->seen)
        return ENOENT;
    *file = name->seen;
    disk->files[*file].handles++;
    return 0;
}

static void close_file(struct directory *directory, int file) {
    file_of(directory, file)->handles--;
}

static int size_of_file(struct directory *directory, int file, uint64_t *size) {
    *size = file_of(directory, file)->seen.size;
    return 0;
}

static int read_file(struct directory *directory, int file, uint64_t offset, char *target,
                     size_t size) {
    const struct buffer *seen = &file_of(directory, file)->seen;
    if (offset + size > seen->size)
        return ENODATA;
    bytes_put(target, (struct bytes){seen->data + offset, size});
    return 0;
}

static int write_file(struct directory *directory, int number, uint64_t offset, struct bytes head,
                      struct bytes body) {
    struct fake_disk *disk = disk_of(directory);
    struct fake_file *file = file_of(directory, number);
    if (disk->has_crashed)
        return EIO;
    disk->writes++;
    int error = disk->fails_writes ? ENOSPC : operate(disk);
    size_t size = head.size + body.size;
    if (error)
        size = random_below(&disk->random, size);
    if (offset + size > file->seen.size && set_file_size(directory, file, offset + size) != 0)
        return ENOSPC;
    if (size == 0)
        return error;
    head.size = size < head.size ? size : head.size;
    body.size = size - head.size;
    bytes_put(bytes_put(file->seen.data + offset, head), body);
    memset(file->dirty.data + offset, 1, size);
    return error;
}

static int resize_file(struct directory *directory, int file, uint64_t size) {
    int error = operate(disk_of(directory));
    return error ? error : set_file_size(directory, file_of(directory, file), size);
}

static int try_sync(struct fake_disk *disk) {
    int error = disk->fails_syncs ? EIO : operate(disk);
    disk->syncs++;
    disk->failed_syncs += error && !disk->has_crashed;
    return error;
}

/* As on Linux, a sync that fails forgets what it had to store, so that the next seems to work. */
static int sync_file(struct directory *directory, int number) {
    struct fake_disk *disk = disk_of(directory);
    struct fake_file *file = file_of(directory, number);
    int error = try_sync(disk);
    if (disk->has_crashed)
        return error;
    if (!error)
        set_size(&file->stored, file->seen.size);
    for (size_t i = 0; i < file->seen.size; i++) {
        if (file->dirty.data[i] && !error)
            file->stored.data[i] = file->seen.data[i];
        file->dirty.data[i] = 0;
    }
    return error;
}

static int rename_file(struct directory *directory, const char *text, const char *new_text) {
    struct fake_disk *disk = disk_of(directory);
    struct fake_name *name = find_name(disk, text);
    int error = name->seen ? operate(disk) : ENOENT;
    if (!error) {
        find_name(disk, new_text)->seen = name->seen;
        name->seen = 0;
    }
    return error;
}

static int remove_file(struct directory *directory, const char *text) {
    struct fake_name *name = find_name(disk_of(directory), text);
    int error = name->seen ? operate(disk_of(directory)) : ENOENT;
    if (!error)
        name->seen = 0;
    return error;
}

static int sync_names(struct directory *directory) {
    struct fake_disk *disk = disk_of(directory);
    int error = try_sync(disk);
    for (size_t i = 0; i < FAKE_NAMES && !error; i++)
        disk->names[i].stored = disk->names[i].seen;
    return error;
}

static int list_names(struct directory *directory, name_visitor *visit, void *context) {
    const struct fake_disk *disk = disk_of(directory);
    for (size_t i = 0; i < FAKE_NAMES; i++) {
        if (disk->names[i].seen)
            visit(context, disk->names[i].text);
    }
    return 0;
}

struct fake_disk *fake_disk_new(uint64_t seed) {
    struct fake_disk *disk = memory_zalloc(sizeof *disk);
    disk->random.state = seed;
    disk->limit = UINT64_MAX;
    disk->directory = (struct directory){
        "disk",    open_file,   close_file,  size_of_file, read_file,  write_file, resize_file,
        sync_file, rename_file, remove_file, sync_names,   list_names, free_space,
    };
    return disk;
}

void fake_disk_free(struct fake_disk *disk) {
    for (struct fake_file *file = disk->files; file <= disk->files + disk->file_count; file++) {
        assert_int_equal(file->handles, 0);
        buffer_free(&file->seen);
        buffer_free(&file->stored);
        buffer_free(&file->dirty);
    }
    memory_free(disk);
}

void fake_disk_revive(struct fake_disk *disk) {
    disk->has_crashed = false;
    disk->mishap_at = 0;
    disk->failed_syncs = 0;
}

static bool is_kept(struct fake_disk *disk, enum fate fate) {
    return fate == FATE_KEEP || (fate != FATE_DROP && random_below(&disk->random, 2) == 0);
}

static void settle_piece(struct fake_disk *disk, enum fate fate, const char *seen, char *stored,
                         size_t size) {
    if (memcmp(seen, stored, size) == 0)
        return;
    if (fate == FATE_ANY)
        fate = random_below(&disk->random, 4) > 0 ? FATE_KEEP
                                                  : (enum fate)random_below(&disk->random, 3);
    for (size_t i = 0; i < size && fate != FATE_DROP; i++) {
        if (stored[i] != seen[i])
            stored[i] = (char)(fate == FATE_KEEP ? seen[i] : (char)random_next(&disk->random));
    }
}

static void settle_file(struct fake_disk *disk, enum fate fate, struct fake_file *file) {
    if (is_kept(disk, fate))
        set_size(&file->stored, file->seen.size);
    size_t size = file->stored.size;
    set_size(&file->seen, size);
    for (size_t at = 0; at < size; at += PIECE_SIZE)
        settle_piece(disk, fate, file->seen.data + at, file->stored.data + at,
                     size - at < PIECE_SIZE ? size - at : PIECE_SIZE);
    bytes_put(file->seen.data, buffer_bytes(&file->stored));
    file->dirty.size = 0;
    set_size(&file->dirty, size);
}

void fake_disk_cut_power(struct fake_disk *disk, enum fate fate) {
    fake_disk_revive(disk);
    for (struct fake_name *name = disk->names; name < disk->names + FAKE_NAMES; name++) {
        if (is_kept(disk, fate))
            name->stored = name->seen;
        name->seen = name->stored;
        if (name->seen)
            settle_file(disk, fate, &disk->files[name->seen]);
    }
}

uint64_t fake_disk_usage(const struct fake_disk *disk) {
    uint64_t usage = 0;
    for (size_t i = 0; i < FAKE_NAMES; i++)
        usage += disk->files[disk->names[i].seen].seen.size;
    return usage;
}

struct buffer *fake_disk_contents(struct fake_disk *disk, const char *name) {
    int file = find_name(disk, name)->seen;
    return file ? &disk->files[file].seen : NULL;
}
