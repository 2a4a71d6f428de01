#include "words.h"

#include "base/number.h"
#include "trace.h"

void words_add(struct buffer *line, struct bytes word) {
    if (line->size > 0 && line->data[line->size - 1] != '[')
        buffer_append_byte(line, ' ');
    buffer_append(line, word);
}

void words_add_number(struct buffer *line, int64_t number) {
    char room[NUMBER_TEXT_SIZE];
    words_add(line, number_format_int(number, room));
}

static struct bytes take_line(struct bytes *reply) {
    const char *end = reply->size > 0 ? memchr(reply->data, '\r', reply->size) : NULL;
    REQUIRE(end, "a reply is cut short");
    struct bytes line = {reply->data, (size_t)(end - reply->data)};
    *reply = (struct bytes){end + 2, reply->size - line.size - 2};
    return line;
}

static void add_element(struct buffer *line, struct bytes *reply) {
    struct bytes header = take_line(reply);
    struct bytes rest = {header.data + 1, header.size - 1};
    char type = header.data[0];
    int64_t count = 0;
    if (type == '-') {
        words_add(line, words_first(header));
    } else if (type == '+' || type == ':') {
        words_add(line, rest);
    } else if (!number_parse_int(rest, &count) || count < 0) {
        words_add(line, BYTES("nil"));
    } else if (type == '$') {
        struct bytes text = take_line(reply);
        const char *space = memchr(text.data, ' ', text.size);
        words_add(line, (struct bytes){text.data, space ? (size_t)(space - text.data) : text.size});
    } else {
        words_open(line);
        while (count-- > 0)
            add_element(line, reply);
        words_close(line);
    }
}

void words_add_reply(struct buffer *line, struct bytes reply) {
    add_element(line, &reply);
    REQUIRE(reply.size == 0, "more than one reply came: %.*s", BYTES_SHOWN(reply));
}

struct bytes words_first(struct bytes text) {
    size_t size = 0;
    while (size < text.size && text.data[size] != ' ' && text.data[size] != ']')
        size++;
    return (struct bytes){text.data, size};
}

struct bytes words_element(struct bytes line, int index) {
    size_t start = 1;
    int depth = 0;
    for (size_t place = start; place < line.size; place++) {
        char next = line.data[place];
        if (depth > 0 || (next != ' ' && next != ']'))
            depth += (next == '[') - (next == ']');
        else if (index-- == 0)
            return (struct bytes){line.data + start, place - start};
        else
            start = place + 1;
    }
    return BYTES("");
}

bool words_match(struct bytes pattern, struct bytes line, struct bytes *blanks) {
    size_t place = 0;
    for (size_t i = 0; i < pattern.size; i++) {
        if (place == line.size)
            return false;
        if (pattern.data[i] == '?' && line.data[place] != '-') {
            *blanks = words_first((struct bytes){line.data + place, line.size - place});
            place += blanks++->size;
        } else if (pattern.data[i] != line.data[place++]) {
            return false;
        }
    }
    return place == line.size;
}
