#include "base/file.h"

#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

struct real_directory {
    struct directory directory;
    int descriptor;
    char path[];
};

static int descriptor_of(struct directory *directory) {
    return CONTAINER_OF(directory, struct real_directory, directory)->descriptor;
}

static int error_of(int result) {
    return result < 0 ? errno : 0;
}

static int open_file(struct directory *directory, const char *name, enum file_mode mode,
                     int *file) {
    static const int flags[] = {
        [FILE_READ] = O_RDONLY,
        [FILE_UPDATE] = O_RDWR,
        [FILE_CREATE] = O_RDWR | O_CREAT | O_EXCL,
    };
    *file = openat(descriptor_of(directory), name, flags[mode] | O_CLOEXEC, S_IRUSR | S_IWUSR);
    return error_of(*file);
}

static void close_file(struct directory *directory, int file) {
    (void)directory;
    (void)close(file);
}

static int size_of_file(struct directory *directory, int file, uint64_t *size) {
    (void)directory;
    struct stat status;
    if (fstat(file, &status) < 0)
        return errno;
    *size = (uint64_t)status.st_size;
    return 0;
}

static int read_file(struct directory *directory, int file, uint64_t offset, char *target,
                     size_t size) {
    (void)directory;
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(file, target + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0)
            return ENODATA;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

/* Takes up to `count` bytes off the front, and returns how many of those it did not have. */
static size_t skip(struct iovec *piece, size_t count) {
    size_t taken = count < piece->iov_len ? count : piece->iov_len;
    if (taken > 0)
        *piece = (struct iovec){(char *)piece->iov_base + taken, piece->iov_len - taken};
    return count - taken;
}

static int write_file(struct directory *directory, int file, uint64_t offset, struct bytes head,
                      struct bytes body) {
    (void)directory;
    struct iovec pieces[] = {{(void *)head.data, head.size}, {(void *)body.data, body.size}};
    while (pieces[0].iov_len + pieces[1].iov_len > 0) {
        ssize_t count = pwritev(file, pieces, 2, (off_t)offset);
        if (count > 0) {
            offset += (uint64_t)count;
            (void)skip(&pieces[1], skip(&pieces[0], (size_t)count));
        } else if (count == 0) {
            return ENOSPC;
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

static int resize_file(struct directory *directory, int file, uint64_t size) {
    uint64_t old_size = 0;
    int error = size_of_file(directory, file, &old_size);
    if (error)
        return error;
    if (size <= old_size)
        return error_of(ftruncate(file, (off_t)size));
    do
        error = posix_fallocate(file, (off_t)old_size, (off_t)(size - old_size));
    while (error == EINTR);
    return error;
}

static int sync_file(struct directory *directory, int file) {
    (void)directory;
    return error_of(fdatasync(file));
}

static int rename_file(struct directory *directory, const char *name, const char *new_name) {
    return error_of(renameat(descriptor_of(directory), name, descriptor_of(directory), new_name));
}

static int remove_file(struct directory *directory, const char *name) {
    return error_of(unlinkat(descriptor_of(directory), name, 0));
}

static int sync_names(struct directory *directory) {
    return error_of(fsync(descriptor_of(directory)));
}

static int list_names(struct directory *directory, name_visitor *visit, void *context) {
    int descriptor = openat(descriptor_of(directory), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno;
    DIR *listing = fdopendir(descriptor);
    if (!listing) {
        (void)close(descriptor);
        return ENOMEM;
    }
    for (;;) {
        errno = 0;
        const struct dirent *item = readdir(listing);
        if (!item)
            break;
        if (strcmp(item->d_name, ".") != 0 && strcmp(item->d_name, "..") != 0)
            visit(context, item->d_name);
    }
    int error = errno;
    (void)closedir(listing);
    return error;
}

static uint64_t free_space(struct directory *directory) {
    struct statvfs status;
    if (fstatvfs(descriptor_of(directory), &status) < 0 || status.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)status.f_bavail * status.f_frsize;
}

/* The name of a new directory has to last as long as what is put in it. */
static int sync_parent(int descriptor) {
    int parent = openat(descriptor, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent < 0)
        return error_of(syncfs(descriptor));
    int error = error_of(fsync(parent));
    (void)close(parent);
    return error;
}

static int open_locked(const char *path, enum directory_use use, int *descriptor) {
    bool is_new = use == DIRECTORY_WRITE && mkdir(path, S_IRWXU) == 0;
    int making_error = use == DIRECTORY_WRITE && !is_new ? errno : ENOENT;
    *descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (*descriptor < 0)
        return errno == ENOENT ? making_error : errno;
    if (use == DIRECTORY_UNLOCKED)
        return 0;
    int error = error_of(flock(*descriptor, LOCK_NB | (use == DIRECTORY_READ ? LOCK_SH : LOCK_EX)));
    if (!error && is_new)
        error = sync_parent(*descriptor);
    if (error)
        (void)close(*descriptor);
    return error;
}

int directory_open(const char *path, enum directory_use use, struct directory **directory) {
    int descriptor = -1;
    int error = open_locked(path, use, &descriptor);
    if (error)
        return error;
    size_t path_size = strlen(path) + 1;
    struct real_directory *real = memory_alloc(sizeof *real + path_size);
    real->descriptor = descriptor;
    memcpy(real->path, path, path_size);
    real->directory = (struct directory){
        .path = real->path,
        .open = open_file,
        .close = close_file,
        .size = size_of_file,
        .read = read_file,
        .write = write_file,
        .resize = resize_file,
        .sync = sync_file,
        .rename = rename_file,
        .remove = remove_file,
        .sync_names = sync_names,
        .list = list_names,
        .free_space = free_space,
    };
    *directory = &real->directory;
    return 0;
}

void directory_close(struct directory *directory) {
    (void)close(descriptor_of(directory));
    memory_free(CONTAINER_OF(directory, struct real_directory, directory));
}

bool file_exists(const char *directory, const char *name) {
    int descriptor = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    bool exists = faccessat(descriptor, name, F_OK, 0) == 0;
    (void)close(descriptor);
    return exists;
}

bool file_error_is_no_room(int error) {
    return error == ENOSPC || error == EDQUOT || error == EFBIG;
}
