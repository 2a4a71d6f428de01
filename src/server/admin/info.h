/* The sections of INFO, under Redis's names for sections and fields. */
#pragma once

#include "server/state/info_text.h"
#include "server/state/server_state.h"

struct info_section {
    const char *title;
    void (*write)(const struct server *server, struct buffer *text);
    bool is_optional; /* left out unless it is named, or ALL or EVERYTHING is */
};

/* Ends with a zeroed one. */
extern const struct info_section info_sections[];

extern const char *const abort_cause_names[ABORT_CAUSES];

/* Suspended, paused or in SAVE. */
size_t info_blocked_clients(const struct server *server);
