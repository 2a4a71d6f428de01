#include "server/config/config_rewrite.h"

#include "resp/words.h"
#include "server/config/config_reader.h"
#include "server/config/config_value.h"
#include "server/config/text_file.h"
#include "server/config/user_lines.h"

#include <errno.h>
#include <sys/stat.h>

static const char additions_title[] = "# Added by CONFIG REWRITE\n";

struct rewrite {
    const char *path;
    const struct config *config;
    struct service *service;
    struct buffer *problem;
    struct buffer text;    /* each line has its end */
    struct config outcome; /* what the text gave when it was last read */
};

enum placing { IN_PLACE, AT_END };

static bool read_back(struct rewrite *rewrite, bool is_final) {
    config_free(&rewrite->outcome);
    config_init(&rewrite->outcome);
    struct config_reader reader = {.config = &rewrite->outcome};
    bool is_read = config_read_text(&reader, rewrite->path, buffer_bytes(&rewrite->text)) &&
                   (!is_final || config_check(&reader));
    if (!is_read)
        buffer_printf(rewrite->problem, "the server could not start from it: %s",
                      reader.problem.data);
    config_reader_free(&reader);
    return is_read;
}

static bool line_sets(struct bytes line, const char *name) {
    struct words words = {0};
    struct buffer storage = {0};
    bool sets = false;
    if (words_split(&words, line, &storage) && words.count > 0) {
        const struct directive *directive = directive_find(words.items[0]);
        sets = bytes_is(directive ? bytes_of(directive->name) : words.items[0], name);
    }
    words_free(&words);
    buffer_free(&storage);
    return sets;
}

/* Takes out the lines for `name`, and returns where the last one was; SIZE_MAX if there was none.
 */
static size_t remove_lines(struct buffer *text, const char *name) {
    size_t place = SIZE_MAX;
    size_t kept = 0;
    for (size_t start = 0; start < text->size;) {
        const char *line = text->data + start;
        size_t size = (size_t)((const char *)memchr(line, '\n', text->size - start) - line) + 1;
        if (line_sets((struct bytes){line, size - 1}, name)) {
            place = kept;
        } else {
            memmove(text->data + kept, line, size);
            kept += size;
        }
        start += size;
    }
    text->size = kept;
    return place;
}

/* SIZE_MAX is the end. */
static void insert_lines(struct buffer *text, size_t place, struct bytes lines) {
    struct bytes title = bytes_of(additions_title);
    if (lines.size == 0)
        return;
    if (place == SIZE_MAX &&
        (text->size == 0 || !memmem(text->data, text->size, title.data, title.size)))
        buffer_printf(text, "%s%s", text->size > 0 ? "\n" : "", additions_title);
    place = place == SIZE_MAX ? text->size : place;
    buffer_reserve(text, lines.size);
    memmove(text->data + place + lines.size, text->data + place, text->size - place);
    bytes_put(text->data + place, lines);
    text->size += lines.size;
}

static bool needs_quotes(struct bytes value, bool is_list) {
    for (size_t i = 0; i < value.size; i++) {
        bool parts_words = is_list && i > 0 && i + 1 < value.size && value.data[i] == ' ' &&
                           value.data[i - 1] != ' ';
        if (!parts_words && words_need_quotes((struct bytes){value.data + i, 1}))
            return true;
    }
    return value.size == 0;
}

static void write_directive(struct rewrite *rewrite, const struct directive *directive,
                            enum placing placing) {
    struct buffer value = {0};
    struct buffer line = {0};
    config_format(rewrite->config, directive, &value);
    buffer_printf(&line, "%s ", directive->name);
    if (needs_quotes(buffer_bytes(&value), directive->type->is_list))
        words_quote(&line, buffer_bytes(&value));
    else
        buffer_append(&line, buffer_bytes(&value));
    buffer_append_byte(&line, '\n');
    size_t place = remove_lines(&rewrite->text, directive->name);
    insert_lines(&rewrite->text, placing == IN_PLACE ? place : SIZE_MAX, buffer_bytes(&line));
    buffer_free(&value);
    buffer_free(&line);
}

static bool is_outdated(const struct rewrite *rewrite, const struct directive *directive) {
    return !(directive->flags & DIRECTIVE_ONCE) &&
           !config_agrees(rewrite->config, &rewrite->outcome, directive);
}

static bool update_directives(struct rewrite *rewrite, enum placing placing) {
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (is_outdated(rewrite, directive))
            write_directive(rewrite, directive, placing);
    }
    return read_back(rewrite, false);
}

/* Appends the lines of the users that the text does not give as they are. Returns whether it gives
 * exactly the present ones. */
static bool compare_users(struct rewrite *rewrite, struct buffer *lines) {
    const struct acl *present = &rewrite->service->acl;
    struct acl given = {0};
    struct buffer problem = {0};
    bool is_read = user_lines_read(rewrite->service, &rewrite->outcome, &given, &problem);
    user_lines_write_directives(present, &given, lines);
    bool are_same = is_read && lines->size == 0 && given.count == present->count;
    acl_free(&given);
    buffer_free(&problem);
    return are_same;
}

static bool gives_present_users(struct rewrite *rewrite) {
    struct buffer lines = {0};
    bool are_same = compare_users(rewrite, &lines);
    buffer_free(&lines);
    return are_same;
}

static bool update_users(struct rewrite *rewrite) {
    if (*rewrite->config->aclfile || gives_present_users(rewrite))
        return true;
    size_t place = remove_lines(&rewrite->text, "user");
    if (!read_back(rewrite, false))
        return false;
    struct buffer lines = {0};
    compare_users(rewrite, &lines);
    insert_lines(&rewrite->text, place, buffer_bytes(&lines));
    buffer_free(&lines);
    if (!read_back(rewrite, false))
        return false;
    if (gives_present_users(rewrite))
        return true;
    buffer_printf(rewrite->problem, "a user from an included file has been changed or deleted; "
                                    "take that user's line out of the included file");
    return false;
}

static bool check_directives(struct rewrite *rewrite) {
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (is_outdated(rewrite, directive)) {
            buffer_printf(rewrite->problem, "the value of '%s' would not read back as it is",
                          directive->name);
            return false;
        }
    }
    return true;
}

static bool succeeds(struct rewrite *rewrite, const char *failure) {
    if (failure)
        buffer_printf(rewrite->problem, "%s", failure);
    return !failure;
}

/* A file that has been removed is made anew. */
static bool load(struct rewrite *rewrite) {
    struct stat status;
    if (stat(rewrite->path, &status) != 0)
        return errno == ENOENT || succeeds(rewrite, strerror(errno));
    struct buffer *text = &rewrite->text;
    if (!succeeds(rewrite, S_ISREG(status.st_mode) ? text_file_read(rewrite->path, text)
                                                   : "it is not a regular file"))
        return false;
    if (text->size > 0 && text->data[text->size - 1] != '\n')
        buffer_append_byte(text, '\n');
    return true;
}

bool config_rewrite(const char *path, const struct config *config, struct service *service,
                    struct buffer *problem) {
    struct config wanted = *config;
    struct rewrite rewrite = {path, &wanted, service, problem};
    config_init(&rewrite.outcome);
    bool is_read = load(&rewrite) && read_back(&rewrite, false);
    /* 'raft-bootstrap no' is added to the file while the node runs, and has to stay. */
    wanted.raft.bootstrap &= rewrite.outcome.raft.bootstrap;
    /* A line that is still outdated after the first round is overridden by a later include. */
    bool is_done = is_read && update_directives(&rewrite, IN_PLACE) &&
                   update_directives(&rewrite, AT_END) && update_users(&rewrite) &&
                   read_back(&rewrite, true) && check_directives(&rewrite) &&
                   succeeds(&rewrite, text_file_replace(path, buffer_bytes(&rewrite.text)));
    config_free(&rewrite.outcome);
    buffer_free(&rewrite.text);
    return is_done;
}
