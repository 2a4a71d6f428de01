/* A configuration file is refused with a reason, or gives values that can be shown and set again.
 */
#include "fuzz.h"

#include "server/config/config_reader.h"

#include <limits.h>
#include <sys/mman.h>
#include <unistd.h>

static void set_each_again(struct config *config) {
    struct buffer shown = {0};
    struct buffer problem = {0};
    for (const struct directive *directive = directives; directive->name; directive++) {
        shown.size = 0;
        config_format(config, directive, &shown);
        REQUIRE(config_set(config, directive, buffer_bytes(&shown), &problem));
    }
    buffer_free(&shown);
    buffer_free(&problem);
}

void fuzz(struct bytes input) {
    int file = memfd_create("txspace.conf", MFD_CLOEXEC);
    REQUIRE(file >= 0 && write(file, input.data, input.size) == (ssize_t)input.size);
    struct buffer path = {0};
    buffer_printf(&path, "/proc/self/fd/%d", file);
    struct config config;
    config_init(&config);
    /* Past its limit of files, the reader follows no include to anything else on the machine. */
    struct config_reader reader = {&config, .files_read = INT_MAX / 2};
    if (config_read_file(&reader, path.data))
        set_each_again(&config);
    else
        REQUIRE(reader.problem.size > 0 && !memchr(reader.problem.data, '\n', reader.problem.size));
    config_reader_free(&reader);
    config_free(&config);
    buffer_free(&path);
    close(file);
}
