#include "base/logger.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LONGEST_MESSAGE = 2048, LONGEST_PREFIX = 64, ESCAPE_SIZE = 4 };

static enum logger_level threshold = LOGGER_NOTICE;
static char file_path[PATH_MAX];

void logger_set_level(enum logger_level level) {
    threshold = level;
}

static int open_for_append(const char *path) {
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
}

bool logger_set_file(const char *path) {
    size_t size = strlen(path) + 1;
    if (size > sizeof file_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    if (*path) {
        int file = open_for_append(path);
        if (file < 0)
            return false;
        close(file);
    }
    memcpy(file_path, path, size);
    return true;
}

static size_t put_prefix(char *line, enum logger_level level) {
    static const char *const names[] = {"debug", "verbose", "notice", "warning", "warning"};
    struct timespec now;
    struct tm calendar;
    clock_gettime(CLOCK_REALTIME, &now);
    size_t size = strftime(line, LONGEST_PREFIX, "%FT%T", gmtime_r(&now.tv_sec, &calendar));
    return size + (size_t)snprintf(line + size, LONGEST_PREFIX - size,
                                   ".%03ldZ %d %s: ", now.tv_nsec / 1000000, (int)getpid(),
                                   names[level]);
}

static size_t put_escaped(char *target, const char *message) {
    size_t size = 0;
    for (; *message; message++) {
        unsigned char byte = (unsigned char)*message;
        if (byte < ' ' || byte == 0x7f)
            size += (size_t)snprintf(target + size, ESCAPE_SIZE + 1, "\\x%02x", byte);
        else
            target[size++] = *message;
    }
    return size;
}

static void emit(const char *line, size_t size) {
    int file = *file_path ? open_for_append(file_path) : -1;
    ssize_t written = write(file >= 0 ? file : STDOUT_FILENO, line, size);
    (void)written; /* there is nowhere to report a failure to */
    if (file >= 0)
        close(file);
}

void logger_write(enum logger_level level, const char *format, ...) {
    if (level < threshold)
        return;
    int saved_errno = errno;
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char line[LONGEST_PREFIX + ESCAPE_SIZE * LONGEST_MESSAGE];
    size_t size = put_prefix(line, level);
    size += put_escaped(line + size, message);
    line[size++] = '\n';
    emit(line, size);
    errno = saved_errno;
}
