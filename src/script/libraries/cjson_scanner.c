#include "script/libraries/cjson_scanner.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

static enum json_token malformed(struct json_scanner *scanner, const char *problem) {
    scanner->token = scanner->next;
    scanner->problem = problem;
    return JSON_MALFORMED;
}

/* The value of the \uXXXX at `escape`, or -1. */
static int32_t code_unit(const char *escape) {
    if (escape[0] != '\\' || escape[1] != 'u')
        return -1;
    int32_t unit = 0;
    for (const char *digit = escape + 2; digit < escape + 6; digit++) {
        if (!isxdigit((uint8_t)*digit))
            return -1;
        unit = unit * 16 + (*digit <= '9' ? *digit - '0' : (*digit | 0x20) - 'a' + 10);
    }
    return unit;
}

static void append_utf8(struct text_builder *text, uint32_t point) {
    static const uint8_t first_byte_marks[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    text_append_byte(text, first_byte_marks[more] | point >> 6 * more);
    while (more-- > 0)
        text_append_byte(text, 0x80 | (point >> 6 * more & 0x3f));
}

static bool is_surrogate(int32_t unit, int32_t first_of_kind) {
    return unit >= first_of_kind && unit < first_of_kind + 0x400;
}

static bool unescape_unicode(struct json_scanner *scanner) {
    enum { HIGH = 0xd800, LOW = 0xdc00, ESCAPE_SIZE = 6 };
    int32_t point = code_unit(scanner->next);
    if (point < 0 || is_surrogate(point, LOW))
        return false;
    if (is_surrogate(point, HIGH)) {
        int32_t low = code_unit(scanner->next + ESCAPE_SIZE);
        if (!is_surrogate(low, LOW))
            return false;
        point = 0x10000 + (point - HIGH) * 0x400 + (low - LOW);
        scanner->next += ESCAPE_SIZE;
    }
    scanner->next += ESCAPE_SIZE;
    append_utf8(&scanner->unescaped, (uint32_t)point);
    return true;
}

static bool unescape_letter(struct json_scanner *scanner) {
    static const char meanings[256] = {['"'] = '"',  ['\\'] = '\\', ['/'] = '/',  ['b'] = '\b',
                                       ['f'] = '\f', ['n'] = '\n',  ['r'] = '\r', ['t'] = '\t'};
    char meaning = meanings[(uint8_t)scanner->next[1]];
    if (!meaning)
        return false;
    text_append_byte(&scanner->unescaped, (uint8_t)meaning);
    scanner->next += 2;
    return true;
}

/* Passes the bytes of a string that stand for themselves. */
static struct bytes scan_plain_run(struct json_scanner *scanner) {
    struct bytes run = {scanner->next, strcspn(scanner->next, "\"\\")};
    library_spend(&scanner->unescaped.call, run.size + 8);
    scanner->next += run.size;
    return run;
}

static enum json_token scan_string(struct json_scanner *scanner) {
    scanner->next++;
    struct bytes run = scan_plain_run(scanner);
    if (*scanner->next == '"') {
        lua_pushlstring(scanner->lua, run.data, run.size);
    } else {
        for (; *scanner->next == '\\'; run = scan_plain_run(scanner)) {
            text_append(&scanner->unescaped, run);
            bool unicode = scanner->next[1] == 'u';
            if (unicode && !unescape_unicode(scanner))
                return malformed(scanner, "invalid unicode escape code");
            if (!unicode && !unescape_letter(scanner))
                return malformed(scanner, "invalid escape code");
        }
        if (*scanner->next != '"')
            return malformed(scanner, "unexpected end of string");
        text_append(&scanner->unescaped, run);
        text_push(&scanner->unescaped);
    }
    scanner->next++;
    return JSON_STRING;
}

static bool is_digit(char byte) {
    return byte >= '0' && byte <= '9';
}

/* Whether it begins as only the numbers of decode_invalid_numbers do. */
static bool is_outside_json(const char *number) {
    if (*number == '+')
        return true;
    number += *number == '-';
    if (*number == '0')
        return is_digit(number[1]) || number[1] == 'x' || number[1] == 'X';
    return strncasecmp(number, "inf", 3) == 0 || strncasecmp(number, "nan", 3) == 0;
}

/* As strtod, but quick for whole numbers that a double holds exactly. */
static double parse_number(const char *text, const char **end) {
    const char *digits = text + (*text == '-');
    int64_t whole = 0;
    size_t count = 0;
    for (; count < 15 && is_digit(digits[count]); count++)
        whole = whole * 10 + (digits[count] - '0');
    *end = digits + count;
    if (count > 0 && **end != '.' && !isalnum((uint8_t) * *end))
        return digits == text ? (double)whole : -(double)whole;
    char *rest = NULL;
    double number = strtod(text, &rest);
    *end = rest;
    return number;
}

static enum json_token scan_number(struct json_scanner *scanner) {
    bool lenient = scanner->settings->decode_invalid_numbers == JSON_ON;
    const char *start = scanner->next;
    if (*start != '-' && !is_digit(*start) && !(lenient && is_outside_json(start)))
        return malformed(scanner, "invalid token");
    if (!lenient && is_outside_json(start))
        return malformed(scanner, "invalid number");
    double number = parse_number(start, &scanner->next);
    if (scanner->next == start)
        return malformed(scanner, "invalid number");
    lua_pushnumber(scanner->lua, number);
    return JSON_NUMBER;
}

static bool pass_word(struct json_scanner *scanner, struct bytes word) {
    if (*scanner->next != *word.data || strncmp(scanner->next, word.data, word.size) != 0)
        return false;
    scanner->next += word.size;
    return true;
}

static enum json_token scan_word_or_number(struct json_scanner *scanner) {
    if (pass_word(scanner, BYTES("null"))) {
        lua_pushlightuserdata(scanner->lua, NULL);
        return JSON_NULL;
    }
    if (pass_word(scanner, BYTES("true")) || pass_word(scanner, BYTES("false"))) {
        lua_pushboolean(scanner->lua, *scanner->token == 't');
        return JSON_BOOLEAN;
    }
    return scan_number(scanner);
}

static enum json_token pass_mark(struct json_scanner *scanner, enum json_token mark) {
    scanner->next++;
    return mark;
}

enum json_token json_scan(struct json_scanner *scanner) {
    if ((uint8_t)*scanner->next <= ' ')
        scanner->next += strspn(scanner->next, " \t\r\n");
    library_spend(&scanner->unescaped.call,
                  WORK_OF_VALUE + (size_t)(scanner->next - scanner->token));
    scanner->token = scanner->next;
    switch (*scanner->next) {
    case '{':
        return pass_mark(scanner, JSON_OBJECT_BEGIN);
    case '}':
        return pass_mark(scanner, JSON_OBJECT_END);
    case '[':
        return pass_mark(scanner, JSON_ARRAY_BEGIN);
    case ']':
        return pass_mark(scanner, JSON_ARRAY_END);
    case ':':
        return pass_mark(scanner, JSON_COLON);
    case ',':
        return pass_mark(scanner, JSON_COMMA);
    case '\0':
        return JSON_END;
    case '"':
        return scan_string(scanner);
    default:
        return scan_word_or_number(scanner);
    }
}
