#include "server/storage/import_mark.h"

#include "base/file.h"
#include "base/logger.h"
#include "log/format.h"

#include <errno.h>
#include <unistd.h>

static int create_mark(struct directory *directory, struct import_mark *mark) {
    int file = -1;
    int error = directory->open(directory, IMPORT_MARK_NAME, FILE_CREATE, &file);
    mark->is_new = !error;
    if (mark->is_new)
        directory->close(directory, file);
    return !error || error == EEXIST ? directory->sync_names(directory) : error;
}

static void remove_mark(const char *path) {
    struct directory *directory = NULL;
    if (directory_open(path, DIRECTORY_UNLOCKED, &directory) != 0)
        return;
    if (directory->remove(directory, IMPORT_MARK_NAME) == 0)
        (void)directory->sync_names(directory);
    directory_close(directory);
}

bool import_mark_set(const char *directory, struct import_mark *mark) {
    *mark = (struct import_mark){.has_new_directory = access(directory, F_OK) != 0};
    struct directory *opened = NULL;
    int error = directory_open(
        directory, mark->has_new_directory ? DIRECTORY_WRITE : DIRECTORY_UNLOCKED, &opened);
    if (!error) {
        error = create_mark(opened, mark);
        directory_close(opened);
    }
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: the data directory %s cannot be used: %s",
                     directory, strerror(error));
    return !error;
}

void import_mark_undo(const char *directory, struct import_mark mark) {
    if (mark.is_new)
        remove_mark(directory);
    if (mark.has_new_directory)
        (void)rmdir(directory);
}

bool import_mark_settle(const char *directory) {
    if (!file_exists(directory, IMPORT_MARK_NAME))
        return true;
    if (file_exists(directory, CHECKPOINT_NAME)) {
        remove_mark(directory);
        return true;
    }
    logger_write(LOGGER_WARNING,
                 "Cannot start: an import into %s has not finished. Start with --import-rdb "
                 "or --import-aof again, or remove %s/%s to start empty",
                 directory, directory, IMPORT_MARK_NAME);
    return false;
}
