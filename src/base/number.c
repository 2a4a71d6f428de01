#include "base/number.h"

#include "base/decimal.h"
#include "base/digits.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { LONGEST_FLOAT_TEXT = 5 * 1024 - 1, LARGEST_EXACT_POWER = 22 };

/* A double holds each of these exactly, as it does any number of DBL_DIG digits. So one division
 * converts a short decimal, correctly rounded. */
static const double powers_of_ten[LARGEST_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool take_minus(struct bytes *text) {
    if (text->size == 0 || text->data[0] != '-')
        return false;
    *text = (struct bytes){text->data + 1, text->size - 1};
    return true;
}

static unsigned digit_value(char digit) {
    return (unsigned)(digit - '0');
}

bool number_parse_uint(struct bytes text, uint64_t *value) {
    if (text.size == 0 || (text.size > 1 && text.data[0] == '0'))
        return false;
    uint64_t result = 0;
    for (size_t i = 0; i < text.size; i++) {
        unsigned digit = digit_value(text.data[i]);
        if (digit > 9 || __builtin_mul_overflow(result, 10, &result) ||
            __builtin_add_overflow(result, digit, &result))
            return false;
    }
    *value = result;
    return true;
}

bool number_parse_int(struct bytes text, int64_t *value) {
    bool negative = take_minus(&text);
    uint64_t magnitude = 0;
    if (!number_parse_uint(text, &magnitude) || magnitude - negative > INT64_MAX)
        return false;
    *value = negative ? -(int64_t)(magnitude - 1) - 1 : (int64_t)magnitude;
    return true;
}

static bool parse_short_decimal(struct bytes text, double *value) {
    bool negative = take_minus(&text);
    if (text.size == 0 || text.size > DBL_DIG)
        return false;
    uint64_t digits = 0;
    size_t places = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (digit_value(text.data[i]) <= 9)
            digits = digits * 10 + digit_value(text.data[i]);
        else if (text.data[i] == '.' && places == 0 && i + 1 < text.size)
            places = text.size - i - 1;
        else
            return false;
    }
    double magnitude = (double)digits / powers_of_ten[places];
    *value = negative ? -magnitude : magnitude;
    return true;
}

static bool parse_float(struct bytes text, bool as_double, long double *value) {
    if (text.size == 0 || isspace((unsigned char)text.data[0]))
        return false;
    struct bytes copy = bytes_clone(text);
    char *end = NULL;
    errno = 0;
    long double result = as_double ? strtod(copy.data, &end) : strtold(copy.data, &end);
    bool out_of_range = errno == ERANGE && (isinf(result) || result == 0);
    bool valid = end == copy.data + copy.size && !out_of_range && !isnan(result);
    bytes_free(copy);
    if (valid)
        *value = result;
    return valid;
}

bool number_parse_double(struct bytes text, double *value) {
    if (parse_short_decimal(text, value))
        return true;
    long double result = 0;
    if (!parse_float(text, true, &result))
        return false;
    *value = (double)result;
    return true;
}

bool number_parse_long_double(struct bytes text, long double *value) {
    return text.size <= LONGEST_FLOAT_TEXT && parse_float(text, false, value);
}

static struct bytes written(const char *start, const char *end) {
    return (struct bytes){start, (size_t)(end - start)};
}

static char *put_zeros(char *target, int count) {
    memset(target, '0', (size_t)count);
    return target + count;
}

struct bytes number_format_uint(uint64_t value, char room[NUMBER_TEXT_SIZE]) {
    return written(room, digits_put(room, value));
}

struct bytes number_format_int(int64_t value, char room[NUMBER_TEXT_SIZE]) {
    if (value >= 0)
        return number_format_uint((uint64_t)value, room);
    room[0] = '-';
    return written(room, digits_put(room + 1, -(uint64_t)value));
}

static char *put_exponent(char *target, int exponent) {
    *target++ = 'e';
    *target++ = exponent < 0 ? '-' : '+';
    return digits_put(target, (uint64_t)abs(exponent));
}

/* Writes `digits` with a point after the first `whole` of them, unless that is all. */
static char *put_with_point(char *target, struct bytes digits, int whole) {
    if (whole <= 0)
        return bytes_put(put_zeros(bytes_put(target, BYTES("0.")), -whole), digits);
    target = bytes_put(target, (struct bytes){digits.data, (size_t)whole});
    if ((size_t)whole == digits.size)
        return target;
    *target++ = '.';
    return bytes_put(target, written(digits.data + whole, digits.data + digits.size));
}

static char *put_decimal(char *target, struct decimal decimal) {
    for (; decimal.digits % 10 == 0; decimal.digits /= 10)
        decimal.exponent++;
    char room[NUMBER_TEXT_SIZE];
    struct bytes digits = number_format_uint(decimal.digits, room);
    int magnitude = decimal.exponent + (int)digits.size - 1;
    if (decimal.exponent >= 0 && decimal.exponent <= 7)
        return put_zeros(bytes_put(target, digits), decimal.exponent);
    if (decimal.exponent < 0 && (decimal.exponent > -7 || abs(magnitude) < 4))
        return put_with_point(target, digits, magnitude + 1);
    return put_exponent(put_with_point(target, digits, 1), magnitude);
}

struct bytes number_format_double(double value, char room[NUMBER_TEXT_SIZE]) {
    if (isnan(value))
        return written(room, bytes_put(room, BYTES("nan")));
    char *target = room;
    if (signbit(value))
        *target++ = '-';
    value = fabs(value);
    if (isinf(value))
        return written(room, bytes_put(target, BYTES("inf")));
    if (value <= 0x1p62 && (double)(int64_t)value == value)
        return written(room, digits_put(target, (uint64_t)value));
    return written(room, put_decimal(target, decimal_of(value)));
}
