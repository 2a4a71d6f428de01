#include "commands/shared/arithmetic.h"

#include <math.h>

bool call_add_ints(struct call *call, int64_t value, int64_t increment, int64_t *sum) {
    if (!__builtin_add_overflow(value, increment, sum))
        return true;
    reply_error(call->reply, "ERR increment or decrement would overflow");
    return false;
}

bool call_add_floats(struct call *call, long double value, long double increment,
                     struct buffer *text) {
    long double sum = value + increment;
    if (!isfinite(sum)) {
        reply_error(call->reply, "ERR increment would produce NaN or Infinity");
        return false;
    }
    size_t start = text->size;
    buffer_printf(text, "%.17Lf", sum);
    while (text->data[text->size - 1] == '0')
        text->size--;
    if (text->data[text->size - 1] == '.')
        text->size--;
    if (bytes_equal((struct bytes){text->data + start, text->size - start}, BYTES("-0"))) {
        text->size = start;
        buffer_append_byte(text, '0');
    }
    return true;
}
