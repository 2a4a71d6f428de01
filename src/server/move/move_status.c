/* ROLE and INFO replication during a move, in Redis's words. */
#include "server/move/move.h"
#include "server/move/move_state.h"
#include "server/state/info_text.h"

#include <inttypes.h>

static const struct {
    const char *in_role;
    const char *in_info;
} phase_names[] = {
    [MOVE_RESTING] = {"connect", "connecting"},    [MOVE_DIALING] = {"connecting", "connecting"},
    [MOVE_SECURING] = {"handshake", "connecting"}, [MOVE_GREETING] = {"handshake", "connecting"},
    [MOVE_RECEIVING] = {"sync", "receiving"},      [MOVE_LOADING] = {"sync", "loading"},
    [MOVE_STREAMING] = {"connected", "streaming"}, [MOVE_STOPPED] = {"none", "stopped"},
};

bool move_reply_role(struct call *call) {
    const struct server *server = server_of(call);
    const struct origin *origin = &server->engine->origin;
    if (!server->move)
        return false;
    reply_array(call->reply, 5);
    reply_text(call->reply, "slave");
    reply_text(call->reply, origin->host);
    reply_integer(call->reply, origin->port);
    reply_text(call->reply, phase_names[server->move->phase].in_role);
    reply_integer(call->reply, *origin->history ? (int64_t)origin->offset : -1);
    return true;
}

static void write_signed(struct buffer *text, const char *name, int64_t value) {
    buffer_printf(text, "%s:%" PRId64 "\r\n", name, value);
}

static void write_percent(struct buffer *text, const char *name, uint64_t part, int64_t whole) {
    buffer_printf(text, "%s:%.2f\r\n", name, whole > 0 ? 100 * (double)part / (double)whole : 0);
}

static void write_sync(const struct full_sync *sync, int64_t silence, struct buffer *text) {
    write_signed(text, "master_sync_total_bytes", sync->size);
    info_number(text, "master_sync_read_bytes", sync->received);
    write_signed(text, "master_sync_left_bytes",
                 sync->size < 0 ? -1 : sync->size - (int64_t)sync->received);
    write_percent(text, "master_sync_perc", sync->received, sync->size);
    write_signed(text, "master_sync_last_io_seconds_ago", silence);
    write_percent(text, "loading_loaded_perc", sync->reader ? rdb_reader_position(sync->reader) : 0,
                  sync->size);
}

bool move_write_info(const struct server *server, struct buffer *text) {
    const struct move *move = server->move;
    if (!move)
        return false;
    const struct origin *origin = &server->engine->origin;
    const struct source_link *link = &move->link;
    int64_t steady = server->engine->steady;
    int64_t silence = (steady - link->heard_at) / 1000;
    bool is_up = move->phase == MOVE_STREAMING;
    bool is_syncing = move->phase == MOVE_RECEIVING || move->phase == MOVE_LOADING;
    info_text(text, "role", "slave");
    info_text(text, "master_host", origin->host);
    write_signed(text, "master_port", origin->port);
    info_text(text, "master_link_status", is_up ? "up" : "down");
    write_signed(text, "master_last_io_seconds_ago", is_up ? silence : -1);
    info_number(text, "master_sync_in_progress", is_syncing);
    info_number(text, "slave_read_repl_offset",
                origin->offset + (is_up ? link->queued_size + link->input.size : 0));
    info_number(text, "slave_repl_offset", origin->offset);
    if (is_syncing)
        write_sync(&link->sync, silence, text);
    if (!is_up)
        write_signed(text, "master_link_down_since_seconds",
                     move->down_since ? (steady - move->down_since) / 1000 : -1);
    info_number(text, "slave_read_only", 1);
    info_number(text, "connected_slaves", 0);
    info_text(text, "master_replid", origin->history);
    info_number(text, "master_repl_offset", origin->offset);
    info_text(text, "move_state", phase_names[move->phase].in_info);
    info_text(text, "move_error", move->problem.size > 0 ? move->problem.data : "");
    info_number(text, "move_full_syncs", move->full_syncs);
    info_number(text, "move_partial_syncs", move->partial_syncs);
    return true;
}
