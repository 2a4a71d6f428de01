#include "commands/connection/syntax.h"

#include <ctype.h>

enum { IS_OPTIONAL = 1 << 0, IS_REPEATED = 1 << 1 };

static struct bytes before(struct bytes text, size_t end) {
    return (struct bytes){text.data, end};
}

/* Empty if `start` is past the end. */
static struct bytes from(struct bytes text, size_t start) {
    start = start < text.size ? start : text.size;
    return (struct bytes){text.data + start, text.size - start};
}

/* Where the first `wanted` outside all brackets is, or the size. A closing bracket is outside. */
static size_t find(struct bytes text, char wanted) {
    int depth = 0;
    for (size_t i = 0; i < text.size; i++) {
        char letter = text.data[i];
        depth += (letter == '[' || letter == '(') - (letter == ']' || letter == ')');
        if (depth == 0 && letter == wanted)
            return i;
    }
    return text.size;
}

static bool is_enclosed(struct bytes text, char opening, char closing) {
    return text.size >= 2 && text.data[0] == opening && find(text, closing) == text.size - 1;
}

static size_t next_space(struct bytes text, size_t start) {
    struct bytes rest = from(text, start);
    return text.size - rest.size + find(rest, ' ');
}

/* If `text` starts with "x [x ...]", the size of x; otherwise 0. */
static size_t repeated_size(struct bytes text) {
    for (size_t end = next_space(text, 0); end < text.size; end = next_space(text, end + 1)) {
        if (bytes_start_with(from(text, end), BYTES(" [")) &&
            bytes_start_with(from(text, end + 2), before(text, end)) &&
            bytes_start_with(from(text, 2 * end + 2), BYTES(" ...]")))
            return end;
    }
    return 0;
}

/* The size of the first argument of a sequence, with its repetition. */
static size_t first_size(struct bytes text) {
    size_t repeated = repeated_size(text);
    if (repeated > 0)
        return 2 * repeated + strlen(" [ ...]");
    size_t size = find(text, ' ');
    return size + (bytes_start_with(from(text, size), BYTES(" ...")) ? strlen(" ...") : 0);
}

/* Takes off brackets and repetitions that cover the whole of `text`. */
static struct bytes unwrap(struct bytes text, unsigned *flags) {
    for (;;) {
        size_t repeated = repeated_size(text);
        bool is_optional = is_enclosed(text, '[', ']');
        if (is_optional || is_enclosed(text, '(', ')')) {
            *flags |= is_optional ? IS_OPTIONAL : 0;
            text = from(before(text, text.size - 1), 1);
        } else if (repeated > 0 && first_size(text) == text.size) {
            *flags |= IS_REPEATED;
            text = before(text, repeated);
        } else if (text.size > 4 && bytes_equal(from(text, text.size - 4), BYTES(" ..."))) {
            *flags |= IS_REPEATED;
            text = before(text, text.size - 4);
        } else {
            return text;
        }
    }
}

static bool is_value(struct bytes word) {
    return word.size > 0 && islower((unsigned char)word.data[0]);
}

static const char *value_type(struct bytes word) {
    bool is_key = bytes_is(word, "key") || bytes_is(word, "space") || bytes_is(word, "source") ||
                  bytes_is(word, "destination");
    return is_key ? "key" : "string";
}

static void reply_name(struct reply *reply, struct bytes text) {
    char name[32];
    size_t size = 0;
    text = from(text, strspn(text.data, "[("));
    for (; size < text.size && size < sizeof name && !strchr(" |])", text.data[size]); size++)
        name[size] = (char)tolower((unsigned char)text.data[size]);
    reply_text(reply, "name");
    reply_bulk(reply, (struct bytes){name, size});
}

static void reply_flags(struct reply *reply, unsigned flags) {
    reply_text(reply, "flags");
    reply_set(reply, (size_t)__builtin_popcount(flags));
    if (flags & IS_OPTIONAL)
        reply_status(reply, "optional");
    if (flags & IS_REPEATED)
        reply_status(reply, "multiple");
}

static void reply_argument(struct reply *reply, struct bytes text);

static void reply_parts(struct reply *reply, struct bytes text, bool is_choice) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    while (text.size > 0) {
        size_t size = is_choice ? find(text, '|') : first_size(text);
        if (size > 0) {
            reply_argument(reply, before(text, size));
            count++;
        }
        text = from(text, size + 1);
    }
    reply_array_at(reply, mark, count);
}

static void reply_argument(struct reply *reply, struct bytes text) {
    unsigned flags = 0;
    text = unwrap(text, &flags);
    bool is_block = find(text, ' ') < text.size;
    bool is_choice = !is_block && find(text, '|') < text.size;
    reply_map(reply, flags ? 4 : 3);
    reply_name(reply, text);
    reply_text(reply, "type");
    if (is_block || is_choice) {
        reply_text(reply, is_block ? "block" : "oneof");
        reply_text(reply, "arguments");
        reply_parts(reply, text, is_choice);
    } else {
        reply_text(reply, is_value(text) ? value_type(text) : "pure-token");
        reply_text(reply, is_value(text) ? "display_text" : "token");
        reply_bulk(reply, text);
    }
    if (flags)
        reply_flags(reply, flags);
}

void reply_syntax(struct reply *reply, const char *syntax) {
    reply_parts(reply, bytes_of(syntax), false);
}
