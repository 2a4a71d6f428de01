#include "rdb/file_writer.h"

#include "rdb/format.h"
#include "rdb/input.h"
#include "rdb/output.h"
#include "rdb/payload.h"

#include <errno.h>
#include <unistd.h>

enum { WRITE_SIZE = 256 * 1024 };

static void write_pending_at(struct rdb_writer *writer, uint64_t offset) {
    for (size_t done = 0; done < writer->pending.size && !writer->error;) {
        ssize_t count = pwrite(writer->file, writer->pending.data + done,
                               writer->pending.size - done, (off_t)(offset + done));
        if (count < 0)
            writer->error = errno;
        else
            done += (size_t)count;
    }
    writer->pending.size = 0;
}

static void write_pending(struct rdb_writer *writer) {
    uint64_t offset = writer->size;
    writer->size += writer->pending.size;
    write_pending_at(writer, offset);
}

static void add_header(struct rdb_writer *writer) {
    buffer_printf(&writer->pending, "REDIS%04d", writer->version);
}

struct rdb_writer rdb_writer_begin(int file) {
    struct rdb_writer writer = {file, .version = RDB_USUAL_FILE_VERSION, .database = -1};
    add_header(&writer);
    return writer;
}

void rdb_writer_add_library(struct rdb_writer *writer, struct bytes code) {
    payload_add_library(&writer->pending, code);
}

/* An item is a DUMP payload without its footer, and with the key after the type. */
int rdb_writer_add_key(struct rdb_writer *writer, int database, struct bytes key,
                       const struct object *value, int64_t deadline) {
    struct buffer *output = &writer->pending;
    if (database != writer->database) {
        buffer_append_byte(output, RDB_DATABASE);
        rdb_write_length(output, (uint64_t)database);
        writer->database = database;
    }
    if (deadline != NO_DEADLINE) {
        buffer_append_byte(output, RDB_DEADLINE_MILLISECONDS);
        rdb_write_unsigned(output, (uint64_t)deadline, sizeof deadline);
    }
    payload_write(value, &writer->payload);
    struct decoder payload = {buffer_bytes(&writer->payload)};
    buffer_append_byte(output, decode_byte(&payload));
    rdb_write_string(output, key);
    buffer_append(output,
                  decode_raw(&payload, payload.rest.size - RDB_VERSION_SIZE - RDB_CHECKSUM_SIZE));
    int version = (int)rdb_read_unsigned(&payload, RDB_VERSION_SIZE);
    if (version > writer->version)
        writer->version = version;
    if (output->size >= WRITE_SIZE)
        write_pending(writer);
    return version;
}

static uint64_t checksum_of_file(struct rdb_writer *writer) {
    uint64_t checksum = 0;
    char *room = buffer_reserve(&writer->pending, WRITE_SIZE);
    for (uint64_t done = 0; done < writer->size && !writer->error;) {
        ssize_t count = pread(writer->file, room, WRITE_SIZE, (off_t)done);
        if (count <= 0) {
            writer->error = count < 0 ? errno : EIO;
        } else {
            checksum = rdb_checksum_more(checksum, (struct bytes){room, (size_t)count});
            done += (uint64_t)count;
        }
    }
    return checksum;
}

/* The version is known only now, and the checksum covers it. */
int rdb_writer_end(struct rdb_writer *writer) {
    buffer_append_byte(&writer->pending, RDB_END);
    write_pending(writer);
    add_header(writer);
    write_pending_at(writer, 0);
    uint64_t checksum = checksum_of_file(writer);
    rdb_write_unsigned(&writer->pending, checksum, RDB_CHECKSUM_SIZE);
    write_pending(writer);
    if (!writer->error && fsync(writer->file) != 0)
        writer->error = errno;
    buffer_free(&writer->pending);
    buffer_free(&writer->payload);
    return writer->error;
}
