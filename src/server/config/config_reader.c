#include "server/config/config_reader.h"

#include "base/utf8.h"
#include "resp/words.h"
#include "server/config/config_value.h"
#include "server/config/redis_directives.h"
#include "server/config/text_file.h"

#include <ctype.h>
#include <glob.h>

enum { DEEPEST_INCLUDE = 8, MOST_FILES = 1000 };

/* One directive as it was written. */
struct setting {
    struct bytes name;
    struct bytes value; /* its words, joined by spaces and followed by a NUL */
    const struct bytes *words;
    size_t word_count;
    const char *file; /* NULL on the command line */
    size_t line;
};

static bool refuse(struct config_reader *reader, const struct setting *setting, const char *format,
                   ...) __attribute__((format(printf, 3, 4)));

static bool refuse(struct config_reader *reader, const struct setting *setting, const char *format,
                   ...) {
    if (setting->file)
        buffer_printf(&reader->problem, "%s, line %zu: ", setting->file, setting->line);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&reader->problem, format, arguments);
    va_end(arguments);
    return false;
}

static bool include(struct config_reader *reader, const struct setting *setting) {
    if (reader->include_depth == DEEPEST_INCLUDE || reader->files_read >= MOST_FILES)
        return refuse(reader, setting, "too many includes; does a file include itself?");
    glob_t matches;
    bool is_read = true;
    reader->include_depth++;
    if (glob(setting->value.data, GLOB_NOMAGIC, NULL, &matches) == 0) {
        for (size_t i = 0; is_read && i < matches.gl_pathc; i++)
            is_read = config_read_file(reader, matches.gl_pathv[i]);
    }
    globfree(&matches);
    reader->include_depth--;
    return is_read;
}

static void note_ignored(struct buffer *ignored, struct bytes name) {
    struct buffer entry = {0};
    buffer_printf(&entry, " %.*s ", BYTES_SHOWN(name));
    buffer_printf(ignored, " ");
    if (strcasestr(ignored->data, entry.data))
        ignored->data[--ignored->size] = '\0';
    else
        buffer_printf(ignored, "%.*s", BYTES_SHOWN(name));
    buffer_free(&entry);
}

static bool judge_foreign(struct config_reader *reader, const struct setting *setting) {
    const struct vital_directive *vital = redis_directive_find_vital(setting->name);
    if (vital && !(vital->harmless_value && bytes_is(setting->value, vital->harmless_value)))
        return refuse(reader, setting, "'%s' is not supported: %s. Remove it to start without it",
                      vital->name, vital->loss);
    if (vital || redis_directive_is_harmless(setting->name)) {
        note_ignored(&reader->ignored, setting->name);
        return true;
    }
    struct buffer name = {0};
    words_quote(&name, setting->name); /* shows characters that an editor hides */
    refuse(reader, setting, "unknown directive %.*s; txspace-server --help lists them",
           BYTES_SHOWN(buffer_bytes(&name)));
    buffer_free(&name);
    return false;
}

/* As in "-p", which other programs take. A lone "-" is standard input. */
static bool is_short_option(struct bytes word) {
    return word.size > 1 && word.data[0] == '-' && isalpha((unsigned char)word.data[1]);
}

static bool refuse_short_option(struct config_reader *reader, struct bytes word) {
    return refuse(reader, &(struct setting){0},
                  "there is no option '%.*s'; write a directive in full after two dashes, as in "
                  "--port 7000. --help lists them",
                  BYTES_SHOWN(word));
}

/* A single value may begin with #, as a password can. No item of a list has one anywhere. */
static bool has_comment(const struct setting *setting, const struct directive *directive) {
    if (directive->type->is_list)
        return strchr(setting->value.data, '#') != NULL;
    for (size_t i = 1; i < setting->word_count; i++) {
        if (bytes_start_with(setting->words[i], BYTES("#")))
            return true;
    }
    return false;
}

static bool check_words(struct config_reader *reader, const struct setting *setting,
                        const struct directive *directive) {
    const char *form = directive->type->form;
    if (setting->word_count == 0)
        return refuse(reader, setting, "'%s' needs a value", directive->name);
    if (has_comment(setting, directive))
        return refuse(reader, setting,
                      "'%s' has a # after its value; give a comment a line of its own",
                      directive->name);
    if (setting->word_count == 1 || directive->type->is_list)
        return true;
    if (!setting->file && is_short_option(setting->words[1]))
        return refuse_short_option(reader, setting->words[1]);
    return refuse(reader, setting, "'%s' takes one value; %s%s", directive->name,
                  form ? "write " : "quote one that has spaces", form ? form : "");
}

static void add_quoted(struct buffer *line, struct bytes word) {
    buffer_append_byte(line, ' ');
    words_quote(line, word);
}

/* Its rules can be judged only once the commands are known. See server/config/user_lines.h. */
static bool note_user(struct config_reader *reader, const struct setting *setting) {
    if (setting->word_count == 0)
        return refuse(reader, setting, "'user' needs a name, and then rules");
    struct buffer *lines = &reader->config->users;
    buffer_append(lines, BYTES("user"));
    /* On the command line, one argument may hold the name and all of the rules. */
    if (!setting->file && setting->word_count == 1) {
        for (struct bytes rest = setting->value, word; bytes_next_word(&rest, &word);)
            add_quoted(lines, word);
    } else {
        for (size_t i = 0; i < setting->word_count; i++)
            add_quoted(lines, setting->words[i]);
    }
    buffer_append_byte(lines, '\n');
    return true;
}

static bool apply(struct config_reader *reader, const struct setting *setting) {
    if (bytes_is(setting->name, "include"))
        return include(reader, setting);
    if (bytes_is(setting->name, "user"))
        return note_user(reader, setting);
    const struct directive *directive = directive_find(setting->name);
    if (!directive)
        return judge_foreign(reader, setting);
    if (!check_words(reader, setting, directive))
        return false;
    struct buffer reason = {0};
    bool is_set = config_set(reader->config, directive, setting->value, &reason);
    if (!is_set) {
        struct bytes shown = directive->flags & DIRECTIVE_SECRET ? BYTES("...") : setting->value;
        if (directive->type->form)
            buffer_printf(&reason, "; write %s", directive->type->form);
        refuse(reader, setting, "'%s %.*s': %s", directive->name, BYTES_SHOWN(shown), reason.data);
    }
    buffer_free(&reason);
    return is_set;
}

static bool apply_words(struct config_reader *reader, const struct words *words,
                        struct setting setting) {
    struct buffer value = {0};
    for (size_t i = 1; i < words->count; i++) {
        if (i > 1)
            buffer_append_byte(&value, ' ');
        buffer_append(&value, words->items[i]);
    }
    *buffer_reserve(&value, 1) = '\0';
    setting.name = words->items[0];
    setting.value = buffer_bytes(&value);
    setting.words = words->items + 1;
    setting.word_count = words->count - 1;
    bool is_applied = apply(reader, &setting);
    buffer_free(&value);
    return is_applied;
}

/* Word processors put these in, and a password or path would silently take them along. */
static bool has_typographic_character(const struct words *words, struct bytes line) {
    static const char *const characters[] = {"\u2018", "\u2019", "\u201c", "\u201d",
                                             "\u201e", "\u00a0", "\u200b", "\ufeff"};
    bool is_quoted = memchr(line.data, '"', line.size) || memchr(line.data, '\'', line.size);
    for (size_t i = 0; !is_quoted && i < words->count; i++) {
        for (size_t j = 0; j < COUNT_OF(characters); j++) {
            if (strstr(words->items[i].data, characters[j]))
                return true;
        }
    }
    return false;
}

static bool read_line(struct config_reader *reader, const char *line, struct setting setting) {
    line += strspn(line, " \t");
    if (*line == '#')
        return true;
    if (!utf8_is_valid(bytes_of(line)))
        return refuse(reader, &setting,
                      "this is not UTF-8; save the file as that, or write bytes as \"\\xHH\"");
    struct words words = {0};
    struct buffer storage = {0};
    bool is_read = true;
    if (!words_split(&words, bytes_of(line), &storage))
        is_read = refuse(reader, &setting, "a quote is not closed, or no space follows it");
    else if (has_typographic_character(&words, bytes_of(line)))
        is_read = refuse(reader, &setting,
                         "there is a curly quote or a special space; retype it, or put the value "
                         "in \"straight quotes\" if it is meant");
    else if (words.count > 0)
        is_read = apply_words(reader, &words, setting);
    words_free(&words);
    buffer_free(&storage);
    return is_read;
}

bool config_read_text(struct config_reader *reader, const char *path, struct bytes text) {
    struct bytes copy = bytes_clone(text);
    char *rest = (char *)copy.data;
    bool is_read = true;
    reader->files_read++;
    for (size_t line = 1; is_read && rest; line++)
        is_read =
            read_line(reader, strsep(&rest, "\n"), (struct setting){.file = path, .line = line});
    bytes_free(copy);
    return is_read;
}

bool config_read_file(struct config_reader *reader, const char *path) {
    struct buffer text = {0};
    const char *problem = text_file_read(path, &text);
    if (problem)
        buffer_printf(&reader->problem, "cannot read %s: %s", path, problem);
    bool is_read = !problem && config_read_text(reader, path, buffer_bytes(&text));
    buffer_free(&text);
    return is_read;
}

static bool is_flag(const char *argument) {
    return strncmp(argument, "--", 2) == 0;
}

/* Reads the flag at `*next` and its values. The first value may look like a flag. */
static bool read_flag(struct config_reader *reader, char *const **next, char *const *end) {
    const char *flag = *(*next)++;
    if (is_short_option(bytes_of(flag)))
        return refuse_short_option(reader, bytes_of(flag));
    if (!is_flag(flag))
        return refuse(reader, &(struct setting){0},
                      "'%s' is not a --directive; only the first argument may name a file", flag);
    struct words words = {0};
    const char *name = flag + 2;
    size_t name_size = strcspn(name, "= ");
    words_add(&words, (struct bytes){name, name_size});
    if (name[name_size])
        words_add(&words, bytes_of(name + name_size + 1));
    else if (*next < end && !(is_flag(**next) && directive_find(bytes_of(**next + 2))))
        words_add(&words, bytes_of(*(*next)++));
    while (*next < end && !is_flag(**next))
        words_add(&words, bytes_of(*(*next)++));
    bool is_read = apply_words(reader, &words, (struct setting){0});
    words_free(&words);
    return is_read;
}

static const char *contradiction(const struct config *config) {
    if (!config->appendonly && *config->inert.save)
        return "'save' asks for data on disk, but 'appendonly no' means memory only here; set "
               "'appendonly yes', or 'save \"\"' to keep nothing";
    if ((!*config->bind || (config->port == 0 && config->tls.port == 0)) && !*config->unixsocket)
        return "there is nothing to listen on; set 'bind' and 'port', or 'unixsocket'";
    if (*config->aclfile && config->users.size > 0)
        return "there are both 'user' directives and an 'aclfile'; move the users into that file";
    if (!*config->dir)
        return "'dir' is empty; name a directory for the data";
    return NULL;
}

bool config_check(struct config_reader *reader) {
    const char *problem = contradiction(reader->config);
    return !problem || refuse(reader, &(struct setting){0}, "%s", problem);
}

bool config_read_arguments(struct config_reader *reader, int count, char *const *arguments) {
    char *const *end = arguments + count;
    if (count > 0 && !is_flag(*arguments) && !is_short_option(bytes_of(*arguments))) {
        reader->file = *arguments++;
        if (!config_read_file(reader, reader->file))
            return false;
    }
    while (arguments < end) {
        if (!read_flag(reader, &arguments, end))
            return false;
    }
    return config_check(reader);
}

void config_reader_free(struct config_reader *reader) {
    buffer_free(&reader->problem);
    buffer_free(&reader->ignored);
}
