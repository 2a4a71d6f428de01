#include "server/state/info_text.h"

#include <inttypes.h>

void info_number(struct buffer *text, const char *name, uint64_t value) {
    buffer_printf(text, "%s:%" PRIu64 "\r\n", name, value);
}

void info_text(struct buffer *text, const char *name, const char *value) {
    buffer_printf(text, "%s:%.*s\r\n", name, (int)strcspn(value, "\r\n"), value);
}
