/* One running server: its settings, its data, its sockets and its clients. */
#pragma once

#include "resp/request.h"
#include "server/config/config.h"
#include "server/state/latency.h"
#include "server/state/slowlog.h"
#include "server/state/sync_pacing.h"
#include "service/call.h"
#include "service/version.h"

/* Counters only: zero them to start afresh. */
struct server_stats {
    uint64_t connections;
    uint64_t rejected_connections;
    uint64_t reads;
    uint64_t writes;
    uint64_t input_bytes;
    uint64_t output_bytes;
    uint64_t input_limit_closures;
    uint64_t output_limit_closures;
    uint64_t evicted_clients;
    size_t peak_memory;
};

enum { HISTORY_SECONDS = 120 };

/* Commands in each of the latest seconds. */
struct history {
    uint64_t commands[HISTORY_SECONDS]; /* the newest is last */
    uint64_t counted;                   /* the service's count when that was taken */
    int64_t counted_at;                 /* steady milliseconds */
};

/* All clients, and the queues that server/clients/client.h puts them in. */
struct clients {
    struct chain all;
    size_t count;
    size_t buffered; /* the sum of their `buffered` */
    struct chain monitors;
    struct chain tunnels;     /* see server/clients/tunnel.h */
    size_t channel_count;     /* the clients that are in those */
    size_t waiting_elsewhere; /* the clients that have `waits_elsewhere` */
    struct client *current;   /* whose requests are being run, or NULL */

    struct chain runnable; /* have requests that can run without another read */
    struct chain paused;   /* by CLIENT PAUSE */
    struct chain saving;   /* wait in SAVE */
    struct chain ending;   /* their sessions are to be closed */

    struct chain unflushed; /* have new output, or are to be freed */
    struct chain held;      /* have output that waits for the log */
    struct chain gathering; /* have output that waits briefly for more; the oldest first */
    struct sync_pacing pacing;
    uint64_t durable; /* these two as of the latest look at `held` */
    uint64_t confirmed;
};

enum pause_mode { PAUSE_NONE, PAUSE_WRITES, PAUSE_ALL };

enum { READ_SIZE = 64 * 1024, RUN_ID_SIZE = 40 };

struct server {
    struct config config;
    const char *config_file; /* or NULL */
    struct event_base *events;
    struct engine *engine;
    struct service *service;
    struct log *log;         /* NULL if the data is in memory only */
    struct cluster *cluster; /* NULL outside a group; otherwise it is the log */
    struct move *move;       /* NULL unless it follows a Redis */
    uint64_t doubts;         /* how often the group has put undurable records in doubt */
    struct proxy *proxy;     /* NULL, except in a router */
    struct listeners *listeners;
    struct http *http;      /* NULL without http-port */
    struct tls *tls;        /* NULL without tls-port */
    struct tls *source_tls; /* NULL without tls-replication */

    struct clients clients;
    struct request_parser parser;
    char read_room[READ_SIZE]; /* so that an idle client needs no input buffer */
    enum pause_mode pause;
    int64_t pause_ends_at; /* steady milliseconds */
    bool is_stopping;
    bool is_loading; /* see server/storage/loading.h */
    uint64_t loaded_bytes;

    uint64_t busy;         /* nanoseconds spent in commands so far */
    uint64_t busy_at_now;  /* the same when the clocks were last read */
    int64_t started_at;    /* steady milliseconds */
    size_t startup_memory; /* before any data or client */
    char run_id[RUN_ID_SIZE + 1];
    struct server_stats stats;
    struct history history;
    struct slowlog slowlog;
    struct latency_monitor latency;
};

/* Puts the settings that can change at run time into effect. */
void server_apply_config(struct server *server);

/* Gives the engine the present time. Not to be called from within a command; within a busy
 * script it does nothing. */
void server_read_clocks(struct server *server);

void server_reset_stats(struct server *server);

/* Sets `is_stopping` if SIGTERM or SIGINT has come. */
void server_heed_stop_signal(struct server *server);

/* A refused BEGIN leaves a failed transaction, which the connection must be able to end even where
 * no transaction may run. Tells whether the call does that. */
bool server_ends_refused_txn(const struct call *call);

static inline struct server *server_of(const struct call *call) {
    return call->service->host.context;
}
