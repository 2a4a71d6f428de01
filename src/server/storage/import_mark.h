/* An empty file in `dir` that says that an import has begun. Without it, an import that was killed
 * would leave a directory that looks like a new server's. */
#pragma once

#include <stdbool.h>

/* What import_mark_set had to make. */
struct import_mark {
    bool is_new;
    bool has_new_directory;
};

/* Makes the mark durable. False, with the cause logged, if it cannot. */
bool import_mark_set(const char *directory, struct import_mark *mark);

/* For an import that was refused before it stored anything. */
void import_mark_undo(const char *directory, struct import_mark mark);

/* Removes the mark if the import has left its checkpoint. False, with the cause logged, if it has
 * not. */
bool import_mark_settle(const char *directory);
