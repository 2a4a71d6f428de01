#include "base/file.h"

#include "support/unit.h"

#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

static uint64_t distance(uint64_t a, uint64_t b) {
    return a > b ? a - b : b - a;
}

/* Others write to the disk meanwhile, so this asks which of the two figures is nearer. */
static void free_space_leaves_out_the_reserve_for_root(void **state) {
    (void)state;
    enum { TELLING_RESERVE = 1 << 28 };
    char path[] = "/tmp/txspace-file-test-XXXXXX";
    struct directory *directory = NULL;
    struct statvfs disk;
    assert_non_null(mkdtemp(path));
    assert_int_equal(directory_open(path, DIRECTORY_READ, &directory), 0);
    assert_int_equal(statvfs(path, &disk), 0);
    uint64_t space = directory->free_space(directory);
    directory_close(directory);
    assert_int_equal(rmdir(path), 0);
    if ((disk.f_bfree - disk.f_bavail) * disk.f_frsize < TELLING_RESERVE)
        skip();
    assert_true(distance(space, disk.f_bavail * disk.f_frsize) <
                distance(space, disk.f_bfree * disk.f_frsize));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_space_leaves_out_the_reserve_for_root),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
