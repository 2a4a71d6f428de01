/* What the console shows of spaces. */
#pragma once

#include "server/web/inquiry.h"

enum { BOOKMARKS = 32 };

/* Where the latest listings of spaces are to go on. They stay here, since the name of the next
 * space may not be the user's to know. Zeroed, there are none. */
struct bookmarks {
    struct bookmark {
        uint64_t cursor;
        int database;
        struct bytes key;
    } ring[BOOKMARKS];
    uint64_t last_cursor;
};

void bookmarks_free(struct bookmarks *bookmarks);

/* The deepest in one slice of the spaces, of those with "match" in their names, and a "cursor" for
 * the next slice. The first slice also has those that are waited for but do not exist. */
void report_spaces(struct inquiry *inquiry);

/* The figures, settings and workers of the named space. */
void report_space(struct inquiry *inquiry);
