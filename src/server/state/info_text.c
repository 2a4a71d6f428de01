#include "server/state/info_text.h"

#include <inttypes.h>

void info_number(struct buffer *text, const char *name, uint64_t value) {
    buffer_printf(text, "%s:%" PRIu64 "\r\n", name, value);
}

void info_text(struct buffer *text, const char *name, const char *value) {
    buffer_printf(text, "%s:%.*s\r\n", name, (int)strcspn(value, "\r\n"), value);
}

void info_size(struct buffer *text, const char *name, uint64_t size) {
    const char *unit = "BKMGTPE";
    double amount = (double)size;
    for (uint64_t rest = size; rest >= 1024; rest /= 1024, unit++)
        amount /= 1024;
    info_number(text, name, size);
    buffer_printf(text, "%s_human:%.*f%c\r\n", name, size < 1024 ? 0 : 2, amount, *unit);
}
