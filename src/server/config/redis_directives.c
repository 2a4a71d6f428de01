#include "server/config/redis_directives.h"

#include "base/memory.h"

/* clang-format off */
static const char *const harmless[] = {
    /* Redis's files */
    "backup-sealed-ttl", "backupdirname", "loading-process-events-interval-bytes",
    "no-appendfsync-on-rewrite", "rdbchecksum", "rdbcompression", "sanitize-dump-payload",
    "shutdown-on-sigint", "shutdown-on-sigterm", "shutdown-timeout", "stop-writes-on-bgsave-error",
    /* Tuning */
    "active-expire-effort", "activedefrag", "activerehashing", "aof_rewrite_cpulist",
    "bgsave-cpulist", "bgsave_cpulist", "bio-cpulist", "bio_cpulist", "disable-thp", "dynamic-hz",
    "events-per-io-thread", "hash-max-template-entries", "hash-min-template-entries", "hz",
    "io-threads", "io-threads-do-reads", "jemalloc-bg-thread", "lfu-decay-time", "lfu-log-factor",
    "list-max-ziplist-entries", "list-max-ziplist-value", "lookahead",
    "max-new-connections-per-cycle", "max-new-tls-connections-per-cycle",
    "maxmemory-eviction-tenacity", "min-io-threads-avoid-copy-reply",
    "min-string-size-avoid-copy-reply", "min-string-size-avoid-copy-reply-threaded", "mptcp",
    "oom-score-adj", "oom-score-adj-values", "prefetch-batch-max-size", "server-cpulist",
    "server_cpulist",
    /* Reporting */
    "always-show-logo", "availability-zone", "crash-log-enabled", "crash-memcheck-enabled",
    "extended-redis-compatibility", "hide-user-data-from-log", "ignore-warnings",
    "key-memory-histograms", "locale-collate", "log-format", "log-timestamp-format",
    "proc-title-template", "set-proc-title", "slowlog-entry-max-argc",
    "slowlog-entry-max-string-len",
    /* Features that are absent, or always off */
    "enable-debug-command",
    "enable-module-command", "enable-protected-configs",
    "lua-enable-deprecated-api", "lua-enable-insecure-api",
    "stream-idmp-duration", "stream-idmp-maxsize",
    "unixsocketgroup",
    /* Details of replication and Redis Cluster, which matter only once those are turned on */
    "bind-source-addr", "dual-channel-replication-enabled", "min-replicas-max-lag",
    "min-slaves-max-lag", "propagation-error-behavior", "slot-migration-max-failover-repl-bytes",
    "tls-cluster", "tls-expected-peer-name",
};

/* The same for all that begin so, since each release of Redis or Valkey adds to these. */
static const char *const harmless_families[] = {
    "active-defrag-", "aof-", "array-", "auto-aof-", "cluster-", "commandlog-", "hash-rdb-load-",
    "latency-", "lazyfree-", "rdb-", "rdma-", "repl-", "replica-", "slave-", "syslog-",
    /* Of the modules that come with Redis 8 */
    "bf-", "cf-", "search-", "ts-",
};
/* clang-format on */

static const char no_replicas[] = "writes would be taken without those replicas";

static const struct vital_directive vital[] = {
    {"tls-auth-clients-user", "off", "a certificate does not log a client in"},
    {"rename-command", NULL, "the command would stay open under its own name"},
    {"min-replicas-to-write", "0", no_replicas},
    {"min-slaves-to-write", "0", no_replicas},
    {"cluster-enabled", "no", "this server cannot join a Redis Cluster"},
    {"loadmodule", NULL, "Redis's modules cannot be loaded"},
    {"preload-file", "", "the file would not be loaded; see import-rdb"},
    {"import-mode", "no", "keys would go on expiring"},
    {"socket-mark-id", "0", "firewall rules would not see the mark"},
};

bool redis_directive_is_harmless(struct bytes name) {
    for (size_t i = 0; i < COUNT_OF(harmless); i++) {
        if (bytes_is(name, harmless[i]))
            return true;
    }
    for (size_t i = 0; i < COUNT_OF(harmless_families); i++) {
        size_t size = strlen(harmless_families[i]);
        if (name.size > size && bytes_is((struct bytes){name.data, size}, harmless_families[i]))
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
