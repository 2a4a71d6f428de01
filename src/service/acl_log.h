/* ACL LOG: the latest requests and logins that were denied. */
#pragma once

#include "base/bytes.h"
#include "base/chain.h"

struct service;

/* If each selector denies a request for another reason, the latest of these is given. */
enum acl_reason { ACL_ALLOWED, ACL_COMMAND, ACL_KEY, ACL_AUTH, ACL_CHANNEL, ACL_REASONS };

struct acl_denial {
    enum acl_reason reason;
    const char *context; /* a literal: "toplevel", "multi", "lua" or "http" */
    struct bytes object; /* the command, key or channel */
    struct bytes user;
    struct bytes client;
};

/* A run of like denials. */
struct acl_log_entry {
    struct link link;
    struct acl_denial denial; /* the latest, with long texts cut */
    uint64_t id;
    uint64_t count;
    int64_t created_at;
    int64_t updated_at;
};

struct acl_log {
    struct chain entries; /* newest first */
    size_t count;
    uint64_t next_id;
};

/* Counts it for INFO too. */
void acl_log_add(struct service *service, struct acl_denial denial);

/* Drops all but the newest `count`. */
void acl_log_trim(struct acl_log *log, size_t count);
