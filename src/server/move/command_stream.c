/* The source's writes, as they come. Each slice of them is one record, which holds the offset that
 * it reaches. A MULTI counts only with its EXEC. */
#include "base/number.h"
#include "server/move/move_state.h"
#include "txn/keys/copying.h"

#include <inttypes.h>

enum { FIRST_ACK_INTERVAL = 20 };

void command_stream_begin(struct move *move) {
    struct server *server = move->server;
    struct source_link *link = &move->link;
    const struct origin *origin = &server->engine->origin;
    if (origin->database >= server->engine->database_count) {
        move_stop(move, "the source uses database %d; raise 'databases'", origin->database);
        return;
    }
    link->client.server = server;
    socket_peer_text(link->transport.socket, link->client.address);
    applier_open(&link->applier, &link->client.session, server->service);
    link->client.session.database = origin->database;
    /* A source that wrote no file sends nothing until it is answered, and misses an answer that
     * comes before its child process has ended. So the first few follow each other closely. */
    link->ack = (struct acknowledgement){.next_offset = origin->offset,
                                         .next_records = server->engine->records,
                                         .interval = FIRST_ACK_INTERVAL,
                                         .is_asked = true,
                                         .asked_offset = origin->offset};
    move->phase = MOVE_STREAMING;
    move->problem.size = 0;
    logger_write(LOGGER_NOTICE, "Following the writes of %s:%d from offset %" PRIu64, origin->host,
                 origin->port, origin->offset);
}

static bool is_durable(const struct server *server, uint64_t records) {
    return !server->log || server->log->durable >= records;
}

/* Returns when to look again. */
static int64_t acknowledge(struct move *move) {
    struct server *server = move->server;
    struct engine *engine = server->engine;
    struct acknowledgement *ack = &move->link.ack;
    uint64_t before = ack->offset;
    if (is_durable(server, ack->next_records)) {
        ack->offset =
            is_durable(server, engine->records) ? engine->origin.offset : ack->next_offset;
        ack->next_offset = engine->origin.offset;
        ack->next_records = engine->records;
    }
    bool is_answered = ack->is_asked && ack->offset >= ack->asked_offset;
    if (is_answered || (ack->is_asked && ack->offset > before) ||
        engine->steady - move->link.spoke_at >= ack->interval) {
        char room[NUMBER_TEXT_SIZE];
        struct bytes offset = number_format_uint(ack->offset, room);
        struct bytes words[] = {BYTES("REPLCONF"), BYTES("ACK"), offset, BYTES("FACK"), offset};
        bool is_synced = server->log && server->config.appendfsync == SYNC_ALWAYS;
        move_send(move, is_synced ? 5 : 3, words);
        ack->interval = 2 * ack->interval < WITHIN_A_SECOND ? 2 * ack->interval : WITHIN_A_SECOND;
    }
    ack->is_asked &= !is_answered;
    return ack->is_asked ? SHORTLY : move->link.spoke_at + ack->interval - engine->steady;
}

static enum applier_outcome apply_next(struct source_link *link, struct origin *origin,
                                       struct bytes *rest) {
    size_t size = rest->size;
    enum applier_outcome outcome = applier_run_next(&link->applier, rest);
    if (outcome >= APPLIER_INCOMPLETE)
        return outcome;
    if (outcome == APPLIER_ASKS_FOR_ACK) {
        link->ack.asked_offset = origin->offset;
        link->ack.is_asked = true;
    }
    link->queued_size += size - rest->size;
    if (!applier_is_queueing(&link->applier)) {
        origin->offset += link->queued_size;
        origin->database = link->client.session.database;
        link->queued_size = 0;
    }
    return APPLIER_DONE;
}

static enum applier_outcome apply_slice(struct move *move) {
    struct source_link *link = &move->link;
    struct engine *engine = move->server->engine;
    struct bytes rest = buffer_bytes(&link->input);
    enum applier_outcome outcome = APPLIER_DONE;
    copying_begin(engine);
    while (outcome == APPLIER_DONE && engine->gathered.bytes.size < MOVE_SLICE_SIZE)
        outcome = apply_next(link, &engine->origin, &rest);
    if (outcome == APPLIER_FAILED_HALFWAY)
        copying_set_origin(engine, origin_in_stage(engine->origin, ORIGIN_PARTIAL));
    copying_end(engine);
    if (rest.size == 0)
        buffer_reset(&link->input);
    else if (rest.size < link->input.size)
        buffer_consume(&link->input, link->input.size - rest.size);
    return outcome;
}

int64_t command_stream_step(struct move *move) {
    struct source_link *link = &move->link;
    int64_t delay = WITHIN_A_SECOND;
    bool has_news = link->input.size > link->incomplete_size;
    if (has_news && move_has_room(move, link->input.size + link->queued_size, &delay)) {
        enum applier_outcome outcome = apply_slice(move);
        if (outcome >= APPLIER_FAILED)
            return move_stop(move, "%s", link->applier.problem.data);
        bool has_more = outcome == APPLIER_DONE;
        link->incomplete_size = has_more ? 0 : link->input.size;
        delay = has_more ? AT_ONCE : WITHIN_A_SECOND;
    }
    int64_t next_ack = acknowledge(move);
    return next_ack < delay ? next_ack : delay;
}
