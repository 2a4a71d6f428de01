#include "server/config/redis_directives.h"

#include "base/memory.h"

/* clang-format off */
static const char *const harmless[] = {
    /* Redis's files */
    "aof-disable-auto-gc", "aof-load-truncated", "aof-rewrite-incremental-fsync",
    "aof-timestamp-enabled", "aof-use-rdb-preamble", "auto-aof-rewrite-min-size",
    "auto-aof-rewrite-percentage", "no-appendfsync-on-rewrite", "rdb-del-sync-files",
    "rdb-save-incremental-fsync", "rdbchecksum", "rdbcompression", "sanitize-dump-payload",
    "shutdown-on-sigint", "shutdown-on-sigterm", "shutdown-timeout", "stop-writes-on-bgsave-error",
    /* Tuning */
    "active-defrag-cycle-max", "active-defrag-cycle-min", "active-defrag-ignore-bytes",
    "active-defrag-max-scan-fields", "active-defrag-threshold-lower",
    "active-defrag-threshold-upper", "active-expire-effort", "activedefrag", "activerehashing",
    "aof_rewrite_cpulist", "bgsave_cpulist", "bio_cpulist", "disable-thp", "dynamic-hz", "hz",
    "io-threads", "io-threads-do-reads", "jemalloc-bg-thread", "lazyfree-lazy-eviction",
    "lazyfree-lazy-expire", "lazyfree-lazy-server-del", "lazyfree-lazy-user-del",
    "lazyfree-lazy-user-flush", "lfu-decay-time", "lfu-log-factor", "list-max-ziplist-entries",
    "list-max-ziplist-value", "maxmemory-eviction-tenacity", "oom-score-adj",
    "oom-score-adj-values", "server_cpulist",
    /* Reporting */
    "always-show-logo", "crash-log-enabled", "crash-memcheck-enabled", "ignore-warnings",
    "latency-monitor-threshold", "latency-tracking", "latency-tracking-info-percentiles",
    "locale-collate", "proc-title-template", "set-proc-title", "syslog-enabled", "syslog-facility",
    "syslog-ident",
    /* Features that are absent, or always off */
    "acl-pubsub-default", "acllog-max-len", "busy-reply-threshold", "enable-debug-command",
    "enable-module-command", "enable-protected-configs", "hll-sparse-max-bytes", "lua-time-limit",
    "stream-node-max-bytes", "stream-node-max-entries", "tracking-table-max-keys",
    /* Details of replication and Redis Cluster, which matter only once those are turned on */
    "bind-source-addr", "cluster-allow-pubsubshard-when-down", "cluster-allow-reads-when-down",
    "cluster-allow-replica-migration", "cluster-announce-bus-port", "cluster-announce-hostname",
    "cluster-announce-human-nodename", "cluster-announce-ip", "cluster-announce-port",
    "cluster-announce-tls-port", "cluster-config-file", "cluster-link-sendbuf-limit",
    "cluster-migration-barrier", "cluster-node-timeout", "cluster-port",
    "cluster-preferred-endpoint-type", "cluster-replica-no-failover",
    "cluster-replica-validity-factor", "cluster-require-full-coverage", "masterauth", "masteruser",
    "min-replicas-max-lag", "min-slaves-max-lag", "propagation-error-behavior",
    "repl-backlog-size", "repl-backlog-ttl", "repl-disable-tcp-nodelay", "repl-diskless-load",
    "repl-diskless-sync", "repl-diskless-sync-delay", "repl-diskless-sync-max-replicas",
    "repl-ping-replica-period", "repl-ping-slave-period", "repl-timeout", "replica-announce-ip",
    "replica-announce-port", "replica-announced", "replica-ignore-disk-write-errors",
    "replica-ignore-maxmemory", "replica-lazy-flush", "replica-priority", "replica-read-only",
    "replica-serve-stale-data", "slave-announce-ip", "slave-announce-port",
    "slave-ignore-maxmemory", "slave-lazy-flush", "slave-priority", "slave-read-only",
    "slave-serve-stale-data", "tls-client-cert-file", "tls-client-key-file",
    "tls-client-key-file-pass", "tls-cluster", "tls-replication",
};
/* clang-format on */

static const char no_users[] = "there are no ACL users, only requirepass";
static const char no_primary[] = "this server cannot follow a Redis primary, and would take writes";
static const char no_replicas[] = "writes would be taken without those replicas";

static const struct vital_directive vital[] = {
    {"aclfile", "", no_users},
    {"user", NULL, no_users},
    {"rename-command", NULL, "the command would stay open under its own name"},
    {"replicaof", "no one", no_primary},
    {"slaveof", "no one", no_primary},
    {"min-replicas-to-write", "0", no_replicas},
    {"min-slaves-to-write", "0", no_replicas},
    {"cluster-enabled", "no", "this server cannot join a Redis Cluster"},
    {"loadmodule", NULL, "Redis's modules cannot be loaded"},
    {"socket-mark-id", "0", "firewall rules would not see the mark"},
};

bool redis_directive_is_harmless(struct bytes name) {
    for (size_t i = 0; i < COUNT_OF(harmless); i++) {
        if (bytes_is(name, harmless[i]))
            return true;
    }
    return false;
}

const struct vital_directive *redis_directive_find_vital(struct bytes name) {
    for (size_t i = 0; i < COUNT_OF(vital); i++) {
        if (bytes_is(name, vital[i].name))
            return &vital[i];
    }
    return NULL;
}
