/* Stars cut a pattern into runs of tokens, each of which matches one byte. The first run must match
 * at the start of the text and the last at its end. For every other run the earliest match is the
 * best, so nothing is ever tried again. */
#include "base/glob.h"

#include "base/memory.h"

#include <stdint.h>

enum { LONG_SET = 260 }; /* any set can be written in fewer bytes */

struct run {
    const char *start;
    const char *end; /* at a star, or at the end of the pattern */
    size_t tokens;
    bool ignore_case;
};

/* Ranges order bytes as signed, as in Redis. */
static int code_of(char byte) {
    return (unsigned char)byte < 0x80 ? (unsigned char)byte : (unsigned char)byte - 0x100;
}

static int fold(const struct run *run, int code) {
    return run->ignore_case && code >= 'A' && code <= 'Z' ? code + ('a' - 'A') : code;
}

static bool in_range(const struct run *run, char from, char to, char byte) {
    int low = code_of(from) < code_of(to) ? code_of(from) : code_of(to);
    int high = code_of(from) < code_of(to) ? code_of(to) : code_of(from);
    int code = fold(run, code_of(byte));
    return code >= fold(run, low) && code <= fold(run, high);
}

/* A set that is never closed ends with the pattern, and a range may end in a bracket. */
static bool take_set(const struct run *run, const char **cursor, char byte) {
    const char *next = *cursor;
    bool negated = next < run->end && *next == '^';
    bool found = false;
    for (next += negated; next < run->end && *next != ']'; next++) {
        if (*next == '\\' && run->end - next >= 2) {
            found |= *++next == byte;
        } else if (run->end - next >= 3 && next[1] == '-') {
            found |= in_range(run, next[0], next[2], byte);
            next += 2;
        } else {
            found |= in_range(run, *next, *next, byte);
        }
    }
    *cursor = next < run->end ? next + 1 : next;
    return found != negated;
}

/* Steps over one token and returns whether it matches `byte`. */
static inline bool take_token(const struct run *run, const char **cursor, char byte) {
    char token = *(*cursor)++;
    if (token == '?')
        return true;
    if (token == '[')
        return take_set(run, cursor, byte);
    if (token == '\\' && *cursor < run->end)
        token = *(*cursor)++;
    return token == byte || fold(run, code_of(token)) == fold(run, code_of(byte));
}

/* Stops early at more than `limit` tokens, which cannot match. */
static struct run run_at(const char *start, const char *end, bool ignore_case, size_t limit) {
    struct run run = {start, end, 0, ignore_case};
    const char *next = start;
    for (; next < end && *next != '*' && run.tokens <= limit; run.tokens++)
        take_token(&run, &next, 0);
    run.end = next;
    return run;
}

/* Adds the bytes of the pattern that it read to `work`. */
static bool matches_at(const struct run *run, const char *text, size_t *work) {
    const char *next = run->start;
    bool matched = true;
    while (matched && next < run->end)
        matched = take_token(run, &next, *text++);
    *work += (size_t)(next - run->start);
    return matched;
}

/* Rules out the places at which the next `count` tokens do not match, by the shift-and method. */
static void rule_out(const struct run *run, const char **cursor, size_t count, const char *text,
                     bool *ruled_out, size_t places) {
    uint64_t accepting[UINT8_MAX + 1] = {0};
    const char *start = *cursor;
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
        *cursor = start;
        for (size_t i = 0; i < count; i++)
            accepting[byte] |= (uint64_t)take_token(run, cursor, (char)byte) << i;
    }
    uint64_t matched = 0;
    for (size_t i = 0; i < places + count - 1; i++) {
        matched = (matched << 1 | 1) & accepting[(unsigned char)text[i]];
        if (i + 1 >= count)
            ruled_out[i + 1 - count] |= !(matched >> (count - 1) & 1);
    }
}

/* Reads the text once for every 64 tokens, whatever they are. */
static const char *search_in_parallel(const struct run *run, const char *text, size_t places) {
    bool *ruled_out = memory_zalloc(places);
    const char *next = run->start;
    for (size_t done = 0; done < run->tokens; done += 64) {
        size_t count = run->tokens - done < 64 ? run->tokens - done : 64;
        rule_out(run, &next, count, text + done, ruled_out, places);
    }
    const bool *first = memchr(ruled_out, false, places);
    const char *found = first ? text + (first - ruled_out) : NULL;
    memory_free(ruled_out);
    return found;
}

/* The earliest match of `run`, which has no more tokens than the text has bytes; or NULL. */
static const char *search(const struct run *run, struct bytes text) {
    size_t size = (size_t)(run->end - run->start);
    if (size == run->tokens && !run->ignore_case && !memchr(run->start, '?', size) &&
        !memchr(run->start, '[', size))
        return memmem(text.data, text.size, run->start, size);
    size_t places = text.size - run->tokens + 1;
    size_t patience = 8 * text.size + 256 * size;
    size_t work = 0;
    for (size_t place = 0; place < places; place++) {
        if (work > patience)
            return search_in_parallel(run, text.data + place, places - place);
        if (matches_at(run, text.data + place, &work))
            return text.data + place;
    }
    return NULL;
}

bool glob_match(struct bytes pattern, struct bytes text, bool ignore_case) {
    if (bytes_equal(pattern, BYTES("*")))
        return true;
    if (pattern.size == 0 || text.size == 0) /* in Redis, "**" does not match empty text */
        return pattern.size == text.size;
    const char *end = pattern.data + pattern.size;
    for (const char *next = pattern.data;;) {
        struct run run = run_at(next, end, ignore_case, text.size);
        if (run.tokens > text.size)
            return false;
        bool first = next == pattern.data;
        size_t spare = text.size - run.tokens;
        size_t work = 0;
        if (run.end == end)
            return (!first || spare == 0) && matches_at(&run, text.data + spare, &work);
        if (first && !matches_at(&run, text.data, &work))
            return false;
        const char *found = first ? text.data : search(&run, text);
        if (!found)
            return false;
        text = (struct bytes){found + run.tokens, spare - (size_t)(found - text.data)};
        next = run.end + 1;
    }
}

/* Lists the bytes that the set in `run` takes, or those that it does not if they are fewer. */
static void append_short_set(const struct run *run, struct buffer *room) {
    bool takes[UINT8_MAX + 1];
    size_t taken = 0;
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
        const char *cursor = run->start;
        takes[byte] = take_token(run, &cursor, (char)byte);
        taken += takes[byte];
    }
    bool is_negated = taken > UINT8_MAX / 2;
    buffer_append(room, is_negated ? BYTES("[^") : BYTES("["));
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++)
        if (takes[byte] != is_negated)
            buffer_append(room, (struct bytes){(char[]){'\\', (char)byte}, 2});
    buffer_append_byte(room, ']');
}

struct bytes glob_simplify(struct bytes pattern, struct buffer *room) {
    if (pattern.size <= LONG_SET)
        return pattern;
    const char *end = pattern.data + pattern.size;
    size_t stars = 0;
    room->size = 0;
    for (const char *next = pattern.data; next < end;) {
        struct run token = {next, end};
        stars = *next == '*' ? stars + 1 : 0;
        take_token(&token, &next, 0);
        if (next - token.start > LONG_SET)
            append_short_set(&token, room);
        else if (stars <= 2)
            buffer_append(room, (struct bytes){token.start, (size_t)(next - token.start)});
    }
    return buffer_bytes(room);
}
