/* A server that follows a Redis. For this folder.
 *
 *   resting -> dialing -> securing -> greeting -+-> receiving -> loading -+-> streaming
 *                                               +------- partial sync ----+
 *
 * Trouble with the connection leads back to resting. Trouble with the data leads to stopped, which
 * only an operator ends. */
#pragma once

#include "rdb/file.h"
#include "script/catalog.h"
#include "server/clients/client.h"
#include "server/move/applier.h"

enum move_phase {
    MOVE_RESTING,
    MOVE_DIALING,
    MOVE_SECURING,
    MOVE_GREETING,
    MOVE_RECEIVING,
    MOVE_LOADING,
    MOVE_STREAMING,
    MOVE_STOPPED,
};

/* Each phase's step returns the milliseconds after which it is to be called again, if no input
 * comes. With AT_ONCE nothing is read until then. */
enum { AT_ONCE = 0, SHORTLY = 1, WITHIN_A_SECOND = 1000 };

/* About what one step adds to the log. */
enum { MOVE_SLICE_SIZE = 64 * 1024 };

enum { END_MARK_SIZE = 40 };

/* The RDB file of a full sync, from its first byte to its last key. */
struct full_sync {
    struct origin origin; /* what the data will be a copy of */
    int file;             /* has no name; -1 until the transfer begins */
    int64_t size;         /* -1 while it is not known */
    uint64_t received;
    char end_mark[END_MARK_SIZE];
    struct bytes contents;
    struct rdb_visitor visitor;
    struct rdb_reader *reader;
    bool has_dropped_data;
    struct shipment libraries;
    struct buffer refusal;
    struct buffer library_error;
};

/* The source is told only of offsets that are durable here. */
struct acknowledgement {
    uint64_t offset;
    uint64_t next_offset; /* takes its place once `next_records` records are durable */
    uint64_t next_records;
    int64_t interval; /* milliseconds after which it is told unasked */
    bool is_asked;
    uint64_t asked_offset;
};

/* All that ends with a connection. */
struct source_link {
    struct dialer *dialer;
    struct transport transport; /* its socket is -1 if there is none */
    struct event readable;
    struct buffer input;
    struct buffer output;
    bool is_held_up;  /* what has come is not dealt with yet, so nothing more is read */
    int64_t heard_at; /* steady milliseconds */
    int64_t spoke_at;
    int greeting; /* the request whose reply is awaited */
    struct full_sync sync;
    struct applier applier;
    struct client client;   /* has only a session and an address */
    size_t incomplete_size; /* of the input, when it last held no whole command */
    uint64_t queued_size;   /* of the commands since MULTI */
    struct acknowledgement ack;
};

struct move {
    struct server *server;
    enum move_phase phase;
    struct source_link link;
    struct event timer;
    int64_t rest;          /* milliseconds before the next attempt */
    int64_t down_since;    /* steady milliseconds; 0 if it has never been up */
    struct buffer problem; /* the latest, until the link is up again */
    uint64_t full_syncs;
    uint64_t partial_syncs;
};

/* source_link.c */

/* Begins to connect, soon. */
struct move *move_new(struct server *server);
void move_free(struct move *move);

void move_send(struct move *move, size_t argc, const struct bytes *argv);

/* Sets `line` to the first line of the input that is not empty, without its end, and returns the
 * bytes to consume with it; 0 if there is none yet. */
size_t move_peek_line(struct move *move, struct bytes *line);

/* Both end the connection, and return when to go on: the first with another, the second never. */
int64_t move_retry(struct move *move, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
int64_t move_stop(struct move *move, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Whether the log can take a slice now, and so many bytes more. If not, returns false with the time
 * to wait in `delay`. */
bool move_has_room(struct move *move, size_t size, int64_t *delay);

/* Ends the waits of all clients, as the data that they wait for is about to be another's. */
void move_unblock_clients(struct server *server);

/* greeting.c */

void greeting_begin(struct move *move);
int64_t greeting_step(struct move *move);

/* full_sync.c */

void full_sync_begin(struct move *move, const struct origin *origin);
int64_t full_sync_receive(struct move *move);
int64_t full_sync_load(struct move *move);
void full_sync_free(struct full_sync *sync);

/* command_stream.c */

void command_stream_begin(struct move *move);
int64_t command_stream_step(struct move *move);
