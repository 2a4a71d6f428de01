/* Lines for the operator. There is one logger in a process, which starts out writing notices and
 * warnings to standard output. Only the reactor thread may use it. */
#pragma once

#include <stdbool.h>

enum logger_level {
    LOGGER_DEBUG,
    LOGGER_VERBOSE,
    LOGGER_NOTICE,
    LOGGER_WARNING,
    LOGGER_NOTHING, /* as a threshold; and for last words, which none drops */
};

/* Lines below `level` are dropped. */
void logger_set_level(enum logger_level level);

/* Appends to that file from now on, or with "" to standard output. The file is opened for each
 * line, so it may be rotated at any time. False, with errno set, if it cannot be written. */
bool logger_set_file(const char *path);

/* Writes one line. Control characters are escaped, so users' text cannot forge another. */
void logger_write(enum logger_level level, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
