#include "resp/words.h"

#include "base/memory.h"

static const char escape_letters[] = "nrtba";
static const char escaped_bytes[] = "\n\r\t\b\a";
static const char hex_digits[] = "0123456789abcdef";

void words_grow(struct words *words) {
    words->items =
        memory_grow(words->items, &words->capacity, words->count + 1, sizeof *words->items);
}

void words_free(struct words *words) {
    memory_free(words->items);
    *words = (struct words){0};
}

/* The place of `byte` in `set`, or -1. */
static int position_in(const char *set, char byte) {
    const char *found = byte ? strchr(set, byte) : NULL;
    return found ? (int)(found - set) : -1;
}

static bool is_space(char byte) {
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static int hex_value(char digit) {
    return position_in(hex_digits, (char)(digit >= 'A' && digit <= 'F' ? digit | 0x20 : digit));
}

struct scanner {
    const char *next;
    const char *end;
    struct buffer *storage;
};

/* Reads what follows a backslash in double quotes. */
static int read_escape(struct scanner *scanner) {
    char letter = *scanner->next++;
    if (letter == 'x' && scanner->end - scanner->next >= 2) {
        int high = hex_value(scanner->next[0]);
        int low = hex_value(scanner->next[1]);
        if (high >= 0 && low >= 0) {
            scanner->next += 2;
            return high * 16 + low;
        }
    }
    int position = position_in(escape_letters, letter);
    return position >= 0 ? escaped_bytes[position] : letter;
}

static bool read_quoted(struct scanner *scanner, char quote) {
    while (scanner->next < scanner->end) {
        char byte = *scanner->next++;
        if (byte == quote)
            return scanner->next == scanner->end || is_space(*scanner->next);
        bool escapes = byte == '\\' && scanner->next < scanner->end &&
                       (quote == '"' || *scanner->next == quote);
        buffer_append_byte(scanner->storage, escapes ? read_escape(scanner) : byte);
    }
    return false;
}

static bool is_quote(char byte) {
    return byte == '"' || byte == '\'';
}

/* Spaces and quotes all come before the digits and letters. */
static const char *skip_plain(const char *next, const char *end) {
    while (next < end && (*next > '\'' || !(is_space(*next) || is_quote(*next))))
        next++;
    return next;
}

/* The storage is a copy of the line, in which each word stays where it starts. */
bool words_split(struct words *words, struct bytes line, struct buffer *storage) {
    if (line.size == 0)
        return true;
    size_t count_before = words->count;
    storage->size = 0;
    char *copy = buffer_reserve(storage, line.size + 1);
    bytes_put(copy, line);
    const char *end = line.data + line.size;
    for (const char *next = line.data; next < end; next += next < end) {
        if (is_space(*next))
            continue;
        size_t start = (size_t)(next - line.data);
        next = skip_plain(next, end);
        storage->size = (size_t)(next - line.data);
        if (next < end && is_quote(*next)) {
            struct scanner scanner = {next + 1, end, storage};
            if (!read_quoted(&scanner, *next)) {
                words->count = count_before;
                return false;
            }
            next = scanner.next;
        }
        words_add(words, (struct bytes){copy + start, storage->size - start});
        copy[storage->size++] = '\0';
    }
    return true;
}

void words_quote(struct buffer *target, struct bytes word) {
    buffer_append_byte(target, '"');
    for (size_t i = 0; i < word.size; i++) {
        unsigned char byte = (unsigned char)word.data[i];
        if (byte >= ' ' && byte <= '~') {
            if (byte == '"' || byte == '\\')
                buffer_append_byte(target, '\\');
            buffer_append_byte(target, byte);
            continue;
        }
        int position = position_in(escaped_bytes, (char)byte);
        if (position >= 0) {
            buffer_append(target, (struct bytes){(char[]){'\\', escape_letters[position]}, 2});
        } else {
            char escape[] = {'\\', 'x', hex_digits[byte / 16], hex_digits[byte % 16]};
            buffer_append(target, (struct bytes){escape, sizeof escape});
        }
    }
    buffer_append_byte(target, '"');
}

bool words_need_quotes(struct bytes word) {
    for (size_t i = 0; i < word.size; i++) {
        if (word.data[i] < '!' || word.data[i] > '~' || strchr("\"'", word.data[i]))
            return true;
    }
    return false;
}
