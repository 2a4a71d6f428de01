#include "tools/check_export.h"

#include "base/file.h"
#include "base/memory.h"
#include "rdb/file_writer.h"
#include "resp/words.h"
#include "store/stream.h"
#include "txn/engine.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Redis's defaults. */
static const struct stream_limits BLOCK_LIMITS = {100, 4096};

struct export {
    const struct engine *engine;
    struct rdb_writer writer;
    int database;
    size_t keys;
    size_t spaces;
    size_t newer_keys; /* that need more than the usual version */
    struct buffer notes;
};

/* The committed entries of a space that have not expired, in write order. */
struct entry_list {
    const struct entry **entries;
    size_t count;
    size_t delayed;
    size_t leased;
};

static int by_place(const void *a, const void *b) {
    return entry_compare_places(*(const void *const *)a, *(const void *const *)b);
}

static struct entry_list list_entries(const struct space *space, int64_t now) {
    struct entry_list list = {memory_alloc((space->entries.count + 1) * sizeof(void *))};
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        struct btree_cursor cursor = btree_seek(&space->lanes[lane], 0);
        for (const struct btree_item *item = NULL;
             lane_is_committed(lane) && (item = btree_next(&cursor));) {
            if (entry_has_expired(item->value, now))
                continue;
            list.entries[list.count++] = item->value;
            list.delayed += entry_delay_end(item->value) > now;
            list.leased += entry_meta(item->value).expires != 0;
        }
    }
    qsort((void *)list.entries, list.count, sizeof(void *), by_place);
    return list;
}

static bool has_field(const struct entry_list *list, struct bytes name) {
    struct bytes value;
    for (size_t i = 0; i < list->count; i++) {
        if (entry_get(list->entries[i], name, &value))
            return true;
    }
    return false;
}

/* "id", after as many underscores as keep it apart from the entries' own fields. */
static void name_id_field(const struct entry_list *list, struct buffer *name) {
    buffer_printf(name, "id");
    while (has_field(list, buffer_bytes(name))) {
        name->size -= strlen("id");
        buffer_printf(name, "_id");
    }
}

static void append_entry(struct edit *stream, struct stream_id id, struct bytes id_field,
                         const struct entry *entry) {
    struct field_reader fields = entry_fields(entry);
    size_t count = fields.remaining + 1;
    struct bytes *texts = memory_alloc(2 * count * sizeof *texts);
    struct bytes *next = texts;
    struct field field = {id_field, entry_id(entry)};
    do {
        *next++ = field.name;
        *next++ = field.value;
    } while (field_next(&fields, &field));
    stream_append(stream, &(struct stream_addition){id, texts, count}, BLOCK_LIMITS);
    memory_free(texts);
}

static void note_space(struct export *export, struct bytes key, const struct entry_list *list,
                       const char *id_field) {
    struct buffer *notes = &export->notes;
    buffer_printf(notes, "The space ");
    words_quote(notes, key);
    buffer_printf(notes, " of db%d became a stream of %zu entries, with their ids in the field %s",
                  export->database, list->count, id_field);
    if (list->delayed > 0)
        buffer_printf(notes, "; %zu lost a delay", list->delayed);
    if (list->leased > 0)
        buffer_printf(notes, "; %zu lost a lease", list->leased);
    buffer_printf(notes, ".\n");
    export->spaces++;
}

/* The caller frees it. */
static struct object *stream_of_space(struct export *export, const struct object *object) {
    int64_t now = export->engine->now;
    struct entry_list list = list_entries(space_of(object), now);
    struct buffer id_field = {0};
    name_id_field(&list, &id_field);
    struct edit stream = edit_scratch();
    stream_create(&stream);
    for (size_t i = 0; i < list.count; i++)
        append_entry(&stream, (struct stream_id){(uint64_t)now, i}, buffer_bytes(&id_field),
                     list.entries[i]);
    note_space(export, object_key(object), &list, id_field.data);
    buffer_free(&id_field);
    memory_free((void *)list.entries);
    return stream.object;
}

static void export_key(void *context, void *item) {
    struct export *export = context;
    const struct object *object = item;
    const struct space *space = space_of(object);
    if ((object->has_deadline && object_deadline(object) < export->engine->now) ||
        (space && !space_has_substance(space)))
        return;
    struct object *stream = space ? stream_of_space(export, object) : NULL;
    int version = rdb_writer_add_key(&export->writer, export->database, object_key(object),
                                     stream ? stream : object, object_deadline(object));
    object_free(stream);
    export->keys++;
    export->newer_keys += version > RDB_USUAL_FILE_VERSION;
}

static int write_file(struct export *export, int file) {
    const struct engine *engine = export->engine;
    export->writer = rdb_writer_begin(file);
    CHAIN_EACH (library, &engine->libraries.all, struct stored_library, link)
        rdb_writer_add_library(&export->writer, library->code);
    for (export->database = 0; export->database < engine->database_count; export->database++)
        table_each(&engine->databases[export->database]->objects, export_key, export);
    return rdb_writer_end(&export->writer);
}

static int publish(const char *draft, const char *path) {
    if (rename(draft, path) != 0)
        return errno;
    struct directory *directory = NULL;
    struct bytes copy = bytes_clone(bytes_of(path));
    int error = directory_open(dirname((char *)copy.data), DIRECTORY_UNLOCKED, &directory);
    if (!error) {
        error = directory->sync_names(directory);
        directory_close(directory);
    }
    bytes_free(copy);
    return error;
}

static void report(const struct export *export, const char *path) {
    printf("Exported %zu keys and %zu libraries of functions to %s, in RDB version %d.\n",
           export->keys, export->engine->libraries.by_name.count, path, export->writer.version);
    if (export->newer_keys > 0)
        printf("%zu hashes have fields that expire, so it needs Redis 7.4 or later. For Valkey, "
               "HPERSIST those fields and export again.\n",
               export->newer_keys);
    if (export->spaces > 0)
        printf("%sEach stream is in write order. The spaces' settings and indexes, and their "
               "entries' versions, attempts, delays and leases, do not carry over.\n",
               export->notes.data);
    size_t prepared = engine_summary(export->engine).prepared_txns;
    if (prepared > 0)
        printf("%zu prepared transactions do not carry over: the file is as if they had rolled "
               "back. To keep their changes, commit them and export again.\n",
               prepared);
}

const char *export_rdb(const struct engine *engine, const char *path) {
    if (engine->origin.stage == ORIGIN_PARTIAL)
        return "nothing was exported, as the data is only part of a copy of a Redis";
    struct stat status;
    if (lstat(path, &status) == 0 && (!S_ISREG(status.st_mode) || status.st_size > 0))
        return "it is there already; remove it or choose another name";
    struct export export = {engine};
    struct buffer draft = {0};
    buffer_printf(&draft, "%s.XXXXXX", path);
    int file = mkstemp(draft.data);
    int error = file < 0 ? errno : write_file(&export, file);
    if (file >= 0)
        (void)close(file);
    if (!error)
        error = publish(draft.data, path);
    if (!error)
        report(&export, path);
    else if (file >= 0)
        (void)unlink(draft.data);
    buffer_free(&draft);
    buffer_free(&export.notes);
    return error ? strerror(error) : NULL;
}
