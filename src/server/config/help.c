#include "server/config/help.h"

#include "base/number.h"
#include "server/config/config_value.h"

#include <inttypes.h>
#include <stdio.h>

enum { NAME_WIDTH = 27, LINE_WIDTH = 100 };

/* Rewrites a number of bytes in the largest unit that divides it. */
static void shorten_size(struct buffer *text) {
    static const char *const units[] = {"", "kb", "mb", "gb"};
    int64_t size = 0;
    if (!number_parse_int(buffer_bytes(text), &size))
        return;
    size_t unit = 0;
    for (; size > 0 && size % 1024 == 0 && unit + 1 < COUNT_OF(units); unit++)
        size /= 1024;
    text->size = 0;
    buffer_printf(text, "%" PRId64 "%s", size, units[unit]);
}

static void print_directive(const struct config *defaults, const struct directive *directive) {
    struct buffer value = {0};
    if (directive->initial)
        buffer_append(&value, bytes_of(directive->initial));
    else
        config_format(defaults, directive, &value);
    if (directive->type == &value_size)
        shorten_size(&value);

    int column = printf("  --%-*s %s", NAME_WIDTH, directive->name, directive->summary);
    if (value.size > 0) {
        if ((size_t)column + value.size + strlen(" ()") > LINE_WIDTH)
            printf("\n    %*s", NAME_WIDTH, "");
        printf(" (%.*s)", BYTES_SHOWN(buffer_bytes(&value)));
    }
    putchar('\n');
    buffer_free(&value);
}

void help_print(const char *usage, const struct config *defaults) {
    printf("%s", usage);
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (directive->heading)
            printf("\n%s:\n", directive->heading);
        print_directive(defaults, directive);
    }
}
