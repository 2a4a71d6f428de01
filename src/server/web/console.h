/* The console: the files of its page, what its script may ask, and who may ask it. */
#pragma once

#include "server/web/space_reports.h"

/* Zeroed, it is ready. */
struct console {
    struct held_responses held;
    struct bookmarks bookmarks;
};

/* For a visitor that has been admitted. */
void console_serve(struct console *console, const struct visitor *visitor, const char *path);

void console_close(struct console *console);
