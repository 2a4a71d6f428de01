#include "server/config/text_file.h"

#include "base/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>

enum { LARGEST_FILE = 4 << 20, READ_SIZE = 64 << 10 };

static const char *read_whole(const char *path, struct buffer *text) {
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (!file)
        return strerror(errno);
    while (!feof(file) && !ferror(file) && text->size <= LARGEST_FILE) {
        char *room = buffer_reserve(text, READ_SIZE);
        text->size += fread(room, 1, READ_SIZE, file);
    }
    const char *problem = ferror(file) ? strerror(errno) : NULL;
    if (file != stdin)
        (void)fclose(file);
    return text->size > LARGEST_FILE ? "it is larger than 4 MB" : problem;
}

/* Goes by the byte-order mark, or by the zeros beside an ASCII first character. */
static const char *wide_encoding(struct bytes text) {
    if (bytes_start_with(text, BYTES("\xff\xfe\0\0")))
        return "UTF-32LE";
    if (bytes_start_with(text, BYTES("\0\0\xfe\xff")))
        return "UTF-32BE";
    if (text.size < 2)
        return NULL;
    if (bytes_start_with(text, BYTES("\xff\xfe")) || (text.data[0] && !text.data[1]))
        return "UTF-16LE";
    if (bytes_start_with(text, BYTES("\xfe\xff")) || (!text.data[0] && text.data[1]))
        return "UTF-16BE";
    return NULL;
}

static bool convert_to_utf8(struct buffer *text, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    struct buffer converted = {0};
    char *source = text->data;
    size_t room = 2 * text->size;
    char *target = buffer_reserve(&converted, room);
    bool is_whole = iconv(converter, &source, &text->size, &target, &room) != (size_t)-1;
    iconv_close(converter);
    converted.size = (size_t)(target - converted.data);
    buffer_free(text);
    *text = converted;
    return is_whole;
}

static void unify_line_ends(struct buffer *text) {
    size_t size = 0;
    for (size_t i = 0; i < text->size; i++) {
        if (text->data[i] != '\r')
            text->data[size++] = text->data[i];
        else if (i + 1 == text->size || text->data[i + 1] != '\n')
            text->data[size++] = '\n';
    }
    text->size = size;
}

const char *text_file_read(const char *path, struct buffer *text) {
    const char *problem = read_whole(path, text);
    if (problem)
        return problem;
    const char *encoding = wide_encoding(buffer_bytes(text));
    if ((encoding && !convert_to_utf8(text, encoding)) ||
        (text->size > 0 && memchr(text->data, '\0', text->size)))
        return "it is not text in a known encoding; save it as UTF-8";
    struct bytes mark = BYTES("\xef\xbb\xbf");
    while (bytes_start_with(buffer_bytes(text), mark))
        buffer_consume(text, mark.size);
    unify_line_ends(text);
    return NULL;
}
