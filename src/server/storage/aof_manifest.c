#include "server/storage/aof_manifest.h"

#include "base/file.h"
#include "base/number.h"
#include "resp/words.h"
#include "server/config/text_file.h"

#include <sys/stat.h>

static const char SUFFIX[] = ".manifest";
static const char DAMAGED[] = "its manifest is damaged";

static bool is_manifest(const char *name) {
    size_t size = strlen(name);
    return size > strlen(SUFFIX) && strcmp(name + size - strlen(SUFFIX), SUFFIX) == 0;
}

struct manifest {
    struct bytes directory; /* with its slash, or empty */
    struct buffer base;
    struct buffer increments;
    uint64_t sequence; /* of the latest increment */
};

static bool take_file(struct manifest *manifest, const struct words *words) {
    struct bytes name = {0};
    struct bytes type = {0};
    uint64_t sequence = 0;
    for (size_t i = 0; i + 1 < words->count; i += 2) {
        if (bytes_is(words->items[i], "file"))
            name = words->items[i + 1];
        else if (bytes_is(words->items[i], "type"))
            type = words->items[i + 1];
        else if (bytes_is(words->items[i], "seq"))
            (void)number_parse_uint(words->items[i + 1], &sequence);
    }
    if (words->count % 2 != 0 || name.size == 0 || memchr(name.data, '/', name.size) ||
        memchr(name.data, '\0', name.size))
        return false;
    if (bytes_is(type, "h")) /* replaced by the base, and about to be deleted */
        return true;
    bool is_base = bytes_is(type, "b") && manifest->base.size == 0;
    if (!is_base && (!bytes_is(type, "i") || sequence <= manifest->sequence))
        return false;
    manifest->sequence = is_base ? manifest->sequence : sequence;
    struct buffer *list = is_base ? &manifest->base : &manifest->increments;
    buffer_append(list, manifest->directory);
    buffer_append(list, name);
    buffer_append_byte(list, '\0');
    return true;
}

static bool take_line(struct manifest *manifest, struct bytes line) {
    struct words words = {0};
    struct buffer storage = {0};
    bool is_sound =
        bytes_start_with(line, BYTES("#")) ||
        (words_split(&words, line, &storage) && (words.count == 0 || take_file(manifest, &words)));
    words_free(&words);
    buffer_free(&storage);
    return is_sound;
}

static const char *read_manifest(const char *path, struct buffer *files) {
    const char *slash = strrchr(path, '/');
    struct manifest manifest = {{path, slash ? (size_t)(slash - path) + 1 : 0}};
    struct buffer text = {0};
    const char *problem = text_file_read(path, &text);
    for (size_t start = 0; !problem && start < text.size;) {
        const char *end = memchr(text.data + start, '\n', text.size - start);
        size_t size = end ? (size_t)(end - text.data) - start : text.size - start;
        if (!take_line(&manifest, (struct bytes){text.data + start, size}))
            problem = DAMAGED;
        start += size + 1;
    }
    buffer_append(files, buffer_bytes(&manifest.base));
    buffer_append(files, buffer_bytes(&manifest.increments));
    buffer_free(&manifest.base);
    buffer_free(&manifest.increments);
    buffer_free(&text);
    return !problem && files->size == 0 ? DAMAGED : problem;
}

struct search {
    const char *directory;
    struct buffer path;
    size_t count;
};

static void note_manifest(void *context, const char *name) {
    struct search *search = context;
    if (is_manifest(name) && strncmp(name, "temp-", strlen("temp-")) != 0 && search->count++ == 0)
        buffer_printf(&search->path, "%s/%s", search->directory, name);
}

static const char *list_directory(const char *path, const struct config *config,
                                  struct buffer *files) {
    struct directory *directory = NULL;
    struct search search = {path};
    int error = directory_open(path, DIRECTORY_UNLOCKED, &directory);
    if (error)
        return strerror(error);
    error = directory->list(directory, note_manifest, &search);
    directory_close(directory);
    const char *inner =
        file_exists(path, config->appenddirname) ? config->appenddirname : config->appendfilename;
    const char *problem = NULL;
    if (error) {
        problem = strerror(error);
    } else if (search.count > 1) {
        problem = "it has several manifests; name one";
    } else if (search.count == 1) {
        problem = read_manifest(search.path.data, files);
    } else if (*inner && *inner != '.' && file_exists(path, inner)) {
        buffer_printf(&search.path, "%s/%s", path, inner);
        problem = aof_list_files(search.path.data, config, files);
    } else {
        problem = "it has no manifest and no append-only file";
    }
    buffer_free(&search.path);
    return problem;
}

const char *aof_list_files(const char *path, const struct config *config, struct buffer *files) {
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return list_directory(path, config, files);
    if (is_manifest(path))
        return read_manifest(path, files);
    if (strstr(path, ".incr.aof") || strstr(path, ".base.aof") || strstr(path, ".base.rdb"))
        return "it is only one of several files; name their directory";
    buffer_append(files, (struct bytes){path, strlen(path) + 1});
    return NULL;
}
