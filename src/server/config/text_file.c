#include "server/config/text_file.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <libgen.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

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

/* These two return 0 or an errno value. */
static int fill_and_close(int file, struct bytes text, const char *model) {
    struct stat status;
    int error = stat(model, &status) == 0 && fchmod(file, status.st_mode & 0777) != 0 ? errno : 0;
    for (size_t done = 0; !error && done < text.size;) {
        ssize_t written = write(file, text.data + done, text.size - done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            error = errno;
    }
    if (!error && fsync(file) != 0)
        error = errno;
    (void)close(file);
    return error;
}

static int sync_directory(const char *path) {
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int error = directory < 0 || fsync(directory) != 0 ? errno : 0;
    if (directory >= 0)
        (void)close(directory);
    return error;
}

const char *text_file_replace(const char *path, struct bytes text) {
    if (text.size > LARGEST_FILE)
        return "it would be larger than 4 MB";
    char resolved[PATH_MAX];
    if (realpath(path, resolved)) /* a link stays a link */
        path = resolved;
    struct buffer draft = {0};
    buffer_printf(&draft, "%s.XXXXXX", path);
    int file = mkostemp(draft.data, O_CLOEXEC);
    int error = file < 0 ? errno : fill_and_close(file, text, path);
    if (!error && rename(draft.data, path) != 0)
        error = errno;
    if (!error)
        error = sync_directory(dirname(draft.data));
    else if (file >= 0)
        (void)unlink(draft.data);
    buffer_free(&draft);
    return error ? strerror(error) : NULL;
}
