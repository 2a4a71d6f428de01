/* A library to preload, which makes a server's syncs slow. It reads two variables:
 *
 *   SLOW_DISK_MICROSECONDS   are added to each sync
 *   SLOW_DISK_GATE           a path. No sync begins while an empty file is there, and all fail
 *                            while one with content is */
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { POLL_MICROSECONDS = 1000 };

static int sync_slowly(long call, int descriptor) {
    const char *gate = getenv("SLOW_DISK_GATE");
    const char *delay = getenv("SLOW_DISK_MICROSECONDS");
    for (struct stat status; gate && stat(gate, &status) == 0; usleep(POLL_MICROSECONDS)) {
        if (status.st_size > 0) {
            errno = EIO;
            return -1;
        }
    }
    if (delay)
        usleep((useconds_t)strtoul(delay, NULL, 10));
    return (int)syscall(call, descriptor);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
int fsync(int descriptor) {
    return sync_slowly(SYS_fsync, descriptor);
}

int fdatasync(int descriptor) {
    return sync_slowly(SYS_fdatasync, descriptor);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
