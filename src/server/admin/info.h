/* The sections of INFO, under Redis's names for sections and fields. */
#pragma once

#include "server/server.h"

struct info_section {
    const char *title;
    void (*write)(const struct server *server, struct buffer *text);
    bool is_optional; /* left out unless it is named, or ALL or EVERYTHING is */
};

/* Ends with a zeroed one. */
extern const struct info_section info_sections[];

extern const char *const abort_cause_names[ABORT_CAUSES];

void info_number(struct buffer *text, const char *name, uint64_t value);
void info_text(struct buffer *text, const char *name, const char *value);

/* Suspended, paused or in SAVE. */
size_t info_blocked_clients(const struct server *server);
