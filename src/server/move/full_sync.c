/* The source's RDB file is received into a file without a name, checked, and only then put in the
 * place of the data, a slice at a time and through the log. */
#include "base/number.h"
#include "script/scripts.h"
#include "server/move/move.h"
#include "server/move/move_state.h"
#include "txn/keys/copying.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

enum { STEPS_IN_SLICE = 256 };

/* An earlier copy is served until the new one has arrived. Having none must not pass for one. */
void full_sync_begin(struct move *move, const struct origin *origin) {
    struct engine *engine = move->server->engine;
    move->link.sync = (struct full_sync){*origin, .file = -1, .size = -1};
    move->phase = MOVE_RECEIVING;
    if (engine->origin.stage != ORIGIN_PARTIAL && !move_has_data(engine))
        copying_note_origin(engine, origin_in_stage(*origin, ORIGIN_PARTIAL));
    logger_write(LOGGER_NOTICE, "A full sync from %s:%d begins", origin->host, origin->port);
}

/* In memory where the data is too, or where the file system has no files without names. */
static int open_nameless_file(const struct server *server) {
    int file = server->log ? open(server->config.dir, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600) : -1;
    return file >= 0 ? file : memfd_create("txspace-sync", MFD_CLOEXEC);
}

/* "$" and the size; or from a source that writes no file, "$EOF:" and the bytes that end it. */
static bool read_preamble(struct full_sync *sync, struct bytes line) {
    struct bytes prefix = BYTES("$EOF:");
    if (bytes_start_with(line, prefix) && line.size == prefix.size + END_MARK_SIZE) {
        memcpy(sync->end_mark, line.data + prefix.size, END_MARK_SIZE);
        return true;
    }
    return bytes_start_with(line, BYTES("$")) &&
           number_parse_int((struct bytes){line.data + 1, line.size - 1}, &sync->size) &&
           sync->size > 0;
}

static bool store(struct full_sync *sync, struct bytes piece) {
    for (size_t done = 0; done < piece.size;) {
        ssize_t count = write(sync->file, piece.data + done, piece.size - done);
        if (count < 0)
            return false;
        done += (size_t)count;
    }
    sync->received += piece.size;
    return true;
}

static const char *take_key(void *context, const struct rdb_key *key) {
    struct engine *engine = ((struct move *)context)->server->engine;
    if (key->database >= (uint64_t)engine->database_count)
        return "cannot be taken: there is no database of that number; raise 'databases'";
    if (!engine_can_log(engine, engine->gathered.bytes.size + object_memory(key->value)))
        return "does not fit on the disk";
    /* One whose time is up stays too, as the commands that follow may build on it. */
    int64_t deadline = key->deadline > 0 ? key->deadline : 1;
    bool is_new = copying_put_key(engine, (int)key->database, key->name, key->value,
                                  key->has_deadline ? deadline : NO_DEADLINE);
    return is_new ? NULL : "is in the file twice";
}

static const char *take_library(void *context, struct bytes code) {
    struct full_sync *sync = &((struct move *)context)->link.sync;
    bool is_taken = shipment_add(&sync->libraries, code, false, &sync->library_error);
    return is_taken ? NULL : sync->library_error.data;
}

static void warn_of_omission(void *context, const char *omission) {
    (void)context;
    logger_write(LOGGER_WARNING, "In the full sync, %s", omission);
}

static int64_t begin_loading(struct move *move) {
    struct full_sync *sync = &move->link.sync;
    void *contents = mmap(NULL, sync->received, PROT_READ, MAP_PRIVATE, sync->file, 0);
    if (contents == MAP_FAILED) // NOLINT(performance-no-int-to-ptr)
        return move_stop(move, "the source's file cannot be read: %s", strerror(errno));
    sync->contents = (struct bytes){contents, sync->received};
    sync->size = (int64_t)sync->received;
    sync->visitor = (struct rdb_visitor){move, take_key, take_library, warn_of_omission};
    sync->libraries.catalog = catalog_empty(&scripts_of(move->server->service)->interpreter);
    sync->reader = rdb_reader_open(sync->contents, &sync->visitor, &sync->refusal);
    move->phase = MOVE_LOADING;
    return AT_ONCE;
}

int64_t full_sync_receive(struct move *move) {
    struct full_sync *sync = &move->link.sync;
    struct buffer *input = &move->link.input;
    if (sync->file < 0) {
        struct bytes line;
        size_t size = move_peek_line(move, &line);
        if (size == 0)
            return WITHIN_A_SECOND;
        if (!read_preamble(sync, line))
            return move_retry(move, "the source sent no file, but %.*s", BYTES_SHOWN(line));
        buffer_consume(input, size);
        sync->file = open_nameless_file(move->server);
    }
    struct bytes piece = buffer_bytes(input);
    const char *mark =
        sync->size < 0 ? memmem(piece.data, piece.size, sync->end_mark, END_MARK_SIZE) : NULL;
    if (mark)
        piece.size = (size_t)(mark - piece.data);
    else if (sync->size < 0)
        piece.size -= piece.size < END_MARK_SIZE ? piece.size : END_MARK_SIZE;
    else if (piece.size > (uint64_t)sync->size - sync->received)
        piece.size = (uint64_t)sync->size - sync->received;
    if (sync->file < 0 || !store(sync, piece))
        return move_stop(move, "the source's file cannot be stored: %s", strerror(errno));
    buffer_consume(input, piece.size + (mark ? END_MARK_SIZE : 0));
    return mark || sync->received == (uint64_t)sync->size ? begin_loading(move) : WITHIN_A_SECOND;
}

/* The mark of a partial copy is in the record that drops the old one, and goes in the record of the
 * last key. */
static enum rdb_phase load_slice(struct move *move) {
    struct full_sync *sync = &move->link.sync;
    struct engine *engine = move->server->engine;
    if (!sync->has_dropped_data)
        move_unblock_clients(move->server);
    copying_begin(engine);
    if (!sync->has_dropped_data) {
        copying_set_origin(engine, origin_in_stage(sync->origin, ORIGIN_PARTIAL));
        copying_drop_all(engine);
        sync->has_dropped_data = true;
    }
    size_t limit = rdb_reader_position(sync->reader) + MOVE_SLICE_SIZE;
    enum rdb_phase phase = RDB_READING;
    for (int i = 0;
         i < STEPS_IN_SLICE && phase == RDB_READING && rdb_reader_position(sync->reader) < limit;
         i++)
        phase = rdb_reader_step(sync->reader);
    if (phase == RDB_DONE) {
        uint64_t database = rdb_reader_stream_database(sync->reader);
        sync->origin.stage = ORIGIN_FOLLOWED;
        sync->origin.database = database < INT32_MAX ? (int)database : INT32_MAX;
        copying_put_libraries(engine, &sync->libraries.texts);
        copying_set_origin(engine, sync->origin);
    }
    copying_end(engine);
    service_settle(move->server->service);
    return phase;
}

int64_t full_sync_load(struct move *move) {
    struct source_link *link = &move->link;
    struct full_sync *sync = &link->sync;
    int64_t steady = move->server->engine->steady;
    /* The source takes an empty line for a sign of life. */
    if (steady - link->spoke_at >= WITHIN_A_SECOND) {
        buffer_append_byte(&link->output, '\n');
        link->spoke_at = steady;
    }
    int64_t delay = AT_ONCE;
    if (!move_has_room(move, 0, &delay))
        return delay;
    enum rdb_phase phase = sync->has_dropped_data ? RDB_READING : RDB_CHECKING;
    for (int i = 0; i < STEPS_IN_SLICE && phase == RDB_CHECKING; i++)
        phase = rdb_reader_step(sync->reader);
    if (phase == RDB_READING)
        phase = load_slice(move);
    if (phase == RDB_FAILED)
        return move_stop(move, "the source's file cannot be loaded: %.*s", (int)sync->refusal.size,
                         sync->refusal.data);
    if (phase == RDB_DONE) {
        logger_write(LOGGER_NOTICE, "The full sync is done, after %" PRIu64 " bytes",
                     sync->received);
        full_sync_free(sync);
        move->full_syncs++;
        command_stream_begin(move);
    }
    return AT_ONCE;
}

void full_sync_free(struct full_sync *sync) {
    if (sync->reader) {
        rdb_reader_close(sync->reader);
        shipment_free(&sync->libraries);
        (void)munmap((void *)sync->contents.data, sync->contents.size);
    }
    if (sync->file >= 0)
        (void)close(sync->file);
    buffer_free(&sync->refusal);
    buffer_free(&sync->library_error);
    *sync = (struct full_sync){.file = -1};
}
