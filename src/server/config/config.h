/* The server's settings. The table in directives.c says how each is named, written and bounded. */
#pragma once

#include "base/logger.h"
#include "log/log.h"
#include "net/tls.h"
#include "service/service.h"

enum client_class { CLIENT_NORMAL, CLIENT_REPLICA, CLIENT_PUBSUB, CLIENT_CLASSES };

/* 0 is no limit. */
struct output_limit {
    int64_t hard;
    int64_t soft;
    int64_t soft_seconds;
};

enum supervision { SUPERVISED_NO, SUPERVISED_SYSTEMD, SUPERVISED_AUTO };

struct raft_options {
    char *address;
    char *bind;
    char *peers;
    bool bootstrap;
    char *secret;
    char *name;
    char *client_address;
    int64_t election_timeout;
    bool recover;
};

/* The Redis that is being moved in. */
struct source_options {
    char *address; /* "host port"; follows REPLICAOF */
    char *user;
    char *password;
    bool uses_tls;
    int64_t timeout; /* seconds */
};

/* For txspace-router. */
struct router_options {
    char *partitions; /* for each its name and addresses; commas part them */
    int64_t timeout;
    char *user;
    char *password;
    bool uses_tls;
};

/* Settings of Redis that tools set and read back, and that change nothing here. */
struct inert_options {
    char *save;
    int64_t hash_entries;
    int64_t hash_value;
    int64_t list_size;
    int64_t list_compress_depth;
    int64_t set_intset_entries;
    int64_t set_entries;
    int64_t set_value;
    int64_t zset_entries;
    int64_t zset_value;
};

/* Texts are owned and never NULL; "" is unset. */
struct config {
    char *bind;
    int64_t port;
    char *unixsocket;
    int64_t unixsocketperm;
    int64_t tcp_backlog;
    int64_t tcp_keepalive;
    int64_t timeout;
    char *http_bind;
    int64_t http_port;
    bool http_actions;

    bool protected_mode;
    char *requirepass;
    char *aclfile;
    struct buffer users; /* a line for each `user` directive, with its words in quotes */
    struct tls_options tls;

    bool daemonize;
    enum supervision supervised;
    char *pidfile;
    enum logger_level loglevel;
    char *logfile;
    int64_t slowlog_log_slower_than;
    int64_t slowlog_max_len;
    int64_t latency_monitor_threshold;

    char *dir;
    bool appendonly;
    enum sync_policy appendfsync;
    char *import_rdb;
    char *import_aof;
    char *dbfilename;
    char *appendfilename;
    char *appenddirname;
    int64_t databases;
    struct raft_options raft;
    struct source_options source;
    struct router_options router;

    int64_t maxclients;
    int64_t maxmemory_clients;
    int64_t proto_max_arguments;
    int64_t client_query_buffer_limit;
    struct output_limit output_limits[CLIENT_CLASSES];

    struct engine_options engine;
    struct service_options service;
    struct inert_options inert;
};

enum directive_flag {
    DIRECTIVE_FIXED = 1 << 0,  /* CONFIG SET cannot change it */
    DIRECTIVE_PATH = 1 << 1,   /* nor this, for safety */
    DIRECTIVE_SECRET = 1 << 2, /* its value is never quoted in a message */
    DIRECTIVE_ONCE = 1 << 3,   /* is for one start, so CONFIG REWRITE leaves it as it is */
};

struct directive {
    const char *name;
    const struct value_type *type;
    size_t offset;       /* in struct config */
    const char *initial; /* NULL where the engine or the service has the default */
    const char *summary;
    unsigned flags;             /* enum directive_flag */
    int64_t least;              /* of a number */
    int64_t most;               /* 0 is no bound */
    const char *const *choices; /* in the order of their enum, and then NULL */
    const char *alias;
    const char *heading; /* in --help, of the group that this directive begins; or NULL */
};

/* Ends with a zeroed one. */
extern const struct directive directives[];

/* By name or alias, ignoring case; or NULL. */
const struct directive *directive_find(struct bytes name);

static inline bool config_names_source(const struct config *config) {
    return *config->source.address && !bytes_is(bytes_of(config->source.address), "no one");
}

/* Gives every setting its default. */
void config_init(struct config *config);
void config_copy(struct config *copy, const struct config *original);
void config_free(struct config *config);

/* False, with nothing changed and the reason appended to `problem`, if the value is wrong. */
bool config_set(struct config *config, const struct directive *directive, struct bytes value,
                struct buffer *problem);

/* Whether both have the same value for it. */
bool config_agrees(const struct config *config, const struct config *other,
                   const struct directive *directive);

/* Appends the value as CONFIG GET shows it. */
void config_format(const struct config *config, const struct directive *directive,
                   struct buffer *text);
