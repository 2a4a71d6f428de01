#include "script/flags.h"

#include "base/memory.h"
#include "resp/words.h"

/* In the order of their bits. */
static const char *const flag_names[] = {
    "no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys", "rollback"};

unsigned flag_named(struct bytes name) {
    for (size_t i = 0; i < COUNT_OF(flag_names); i++) {
        if (bytes_is(name, flag_names[i]))
            return 1U << i;
    }
    return 0;
}

void flags_reply(struct reply *reply, unsigned flags) {
    reply_set(reply, (size_t)__builtin_popcount(flags & ~(unsigned)SCRIPT_DECLARES));
    for (size_t i = 0; i < COUNT_OF(flag_names); i++) {
        if (flags & 1U << i)
            reply_status(reply, flag_names[i]);
    }
}

static bool has_shebang(struct bytes source) {
    return bytes_start_with(source, BYTES("#!"));
}

static struct bytes after(struct bytes text, size_t skipped) {
    return (struct bytes){text.data + skipped, text.size - skipped};
}

/* All of the text if the byte is not in it. */
static struct bytes before(struct bytes text, char byte) {
    const char *found = memchr(text.data, byte, text.size);
    return (struct bytes){text.data, found ? (size_t)(found - text.data) : text.size};
}

struct bytes shebang_skip(struct bytes source) {
    return has_shebang(source) ? after(source, before(source, '\n').size) : source;
}

static bool refuse(struct buffer *error, const char *problem, struct bytes word) {
    buffer_printf(error, "ERR %s%.*s", problem, BYTES_SHOWN(word));
    return false;
}

static bool read_flag_list(struct bytes list, unsigned *flags, struct buffer *error) {
    while (list.size > 0) {
        struct bytes name = before(list, ',');
        if (flag_named(name) == 0)
            return refuse(error, "Unexpected flag in script shebang: ", name);
        *flags |= flag_named(name);
        list = after(list, name.size + (name.size < list.size));
    }
    return true;
}

static bool read_script_words(const struct words *words, unsigned *flags, struct buffer *error) {
    if (!bytes_equal(words->items[0], BYTES("#!lua")))
        return refuse(error, "Unexpected engine in script shebang: ", words->items[0]);
    for (size_t i = 1; i < words->count; i++) {
        if (!bytes_start_with(words->items[i], BYTES("flags=")))
            return refuse(error, "Unknown lua shebang option: ", words->items[i]);
        if (!read_flag_list(after(words->items[i], strlen("flags=")), flags, error))
            return false;
    }
    return true;
}

bool shebang_read_flags(struct bytes source, unsigned *flags, struct buffer *error) {
    *flags = has_shebang(source) ? SCRIPT_DECLARES : 0;
    if (!has_shebang(source))
        return true;
    struct bytes line = before(source, '\n');
    if (line.size == source.size)
        return refuse(error, "Invalid script shebang", BYTES(""));
    struct words words = {0};
    struct buffer storage = {0};
    bool is_read = words_split(&words, line, &storage)
                       ? read_script_words(&words, flags, error)
                       : refuse(error, "Invalid engine in script shebang", BYTES(""));
    words_free(&words);
    buffer_free(&storage);
    return is_read;
}

static bool read_library_words(const struct words *words, struct bytes *name,
                               struct buffer *error) {
    const struct bytes *naming = NULL;
    for (size_t i = 1; i < words->count; i++) {
        if (words->items[i].size < strlen("name=") ||
            !bytes_is((struct bytes){words->items[i].data, strlen("name=")}, "name="))
            return refuse(error, "Invalid metadata value given: ", words->items[i]);
        if (naming)
            return refuse(error, "Invalid metadata value, name argument was given multiple times",
                          BYTES(""));
        naming = &words->items[i];
    }
    if (!naming)
        return refuse(error, "Library name was not given", BYTES(""));
    struct bytes engine = after(words->items[0], strlen("#!"));
    if (!bytes_is(engine, "lua")) {
        buffer_printf(error, "ERR Engine '%.*s' not found", BYTES_SHOWN(engine));
        return false;
    }
    *name = bytes_clone(after(*naming, strlen("name=")));
    return true;
}

bool shebang_read_library(struct bytes source, struct bytes *name, struct buffer *error) {
    if (!has_shebang(source))
        return refuse(error, "Missing library metadata", BYTES(""));
    struct bytes line = before(source, '\n');
    struct words words = {0};
    struct buffer storage = {0};
    bool is_read = line.size < source.size && words_split(&words, line, &storage)
                       ? read_library_words(&words, name, error)
                       : refuse(error, "Invalid library metadata", BYTES(""));
    words_free(&words);
    buffer_free(&storage);
    return is_read;
}
