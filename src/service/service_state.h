/* What all sessions share: the engine, the command registry and Pub/Sub. */
#pragma once

#include "base/table.h"
#include "service/acl.h"
#include "service/acl_log.h"
#include "service/registry.h"
#include "txn/engine.h"

struct call;
struct session;

/* How the service calls back. Any function may be NULL. None may close a session, and only
 * `on_busy` may run one. */
struct host {
    void *context;
    /* A session got output other than from its own session_run: a message, or the reply that ends
     * its suspension, after which it takes requests again. */
    void (*on_output)(void *context, struct session *session);
    /* Asked before each command, also in EXEC and when it runs again. To refuse it, reply an error
     * and return false. */
    bool (*admit)(void *context, struct call *call);
    /* A command has replied. `nanoseconds` leaves out its waits. */
    void (*on_command)(void *context, const struct call *call, uint64_t nanoseconds);
    /* Asked before `admit`, once for each request: in a partition, and of an internal command. To
     * refuse it, reply and return false. */
    bool (*screen)(void *context, struct call *call);
    /* Replies to a router's request that has waited, and has now to go by another map. */
    void (*turn_away)(struct call *call);
    /* Keys have been evicted to make room for a command. */
    void (*on_eviction)(void *context, uint64_t nanoseconds);
    /* A script is busy. The host is to run other sessions' requests, which get `busy_error`, and
     * must leave the engine's time alone. Returns false to have the script killed. */
    bool (*on_busy)(void *context);
    /* A script is running. Called about once a millisecond; it must leave the engine alone. */
    void (*on_long_run)(void *context);
    /* Appends what CLIENT INFO would say of the session, for ACL LOG. */
    void (*describe)(struct session *session, struct buffer *text);
    /* Any steady clock, to time commands with. */
    uint64_t (*nanoseconds)(void);
};

enum acl_pubsub_default { ACL_NO_CHANNELS, ACL_ALL_CHANNELS };

struct service_options {
    enum acl_pubsub_default acl_pubsub_default;
    int64_t acl_log_max_len;
    unsigned keyspace_events; /* see service/keyspace_events.h */
    int64_t max_conditions;
    int64_t max_registrations;
    int64_t max_string_size;  /* at most STRING_MAX_SIZE */
    int64_t max_multi_bytes;  /* the commands queued in one MULTI, and the keys of one WATCH */
    int64_t max_tracked_keys; /* 0 is no limit */
    int64_t hll_sparse_max_bytes;
    int64_t stream_node_max_entries;
    int64_t stream_node_max_bytes;
    int64_t busy_reply_threshold; /* milliseconds; 0 is never */
    int64_t script_time_limit;    /* the same */
    int64_t script_memory_limit;
};

struct error_count {
    uint64_t count;
    char code[];
};

struct service_stats {
    uint64_t commands;
    uint64_t errors;
    uint64_t keyspace_hits;
    uint64_t keyspace_misses;
    uint64_t denials[ACL_REASONS];
    uint64_t evicted_scripts;
};

struct service {
    struct engine *engine;
    struct host host;
    struct service_options options; /* may be changed between commands */
    struct service_stats stats;
    struct table error_counts; /* of struct error_count */
    struct registry *registry;
    struct acl acl;
    struct acl_log acl_log;
    struct pubsub *pubsub;
    struct watches *watches;
    struct notifier *notifier;
    struct tracking *tracking;       /* see service/tracking.h */
    struct slot_clocks *slot_clocks; /* NULL until a router asks */
    struct random random;
    uint64_t last_session_id;
    size_t suspended_sessions;
    struct session *running; /* the one in session_run, or NULL */
    struct session *acting; /* the one whose command is running, at once or after a wait; or NULL */
    struct buffer outbox;   /* see service/outbox.h */

    struct scripts *scripts; /* NULL until one is needed; see script/scripts.h */
    void (*close_scripts)(struct scripts *scripts);
    const char *busy_error; /* NULL except within `on_busy` */
};
