/* Whether a user may make a request. */
#pragma once

#include "service/acl_log.h"
#include "service/acl_user.h"

struct call;

struct acl_verdict {
    enum acl_reason reason;
    struct bytes object; /* what is denied: a command's name, or one of the arguments */
};

/* Logs nothing. An unknown command is denied. */
struct acl_verdict acl_judge(const struct registry *registry, const struct acl_user *user,
                             size_t argc, const struct bytes *argv);

/* As ACL DRYRUN: the same, and for TXSPACE.WITH also of the command in it. */
struct acl_verdict acl_judge_whole(const struct registry *registry, const struct acl_user *user,
                                   size_t argc, const struct bytes *argv);

/* Appends a sentence that names the user, and what is denied. */
void acl_explain(const struct acl_user *user, struct acl_verdict verdict, struct buffer *text);

/* Each is true if any selector allows it, with whatever commands. */
bool acl_allows_key(const struct acl_user *user, struct bytes key, unsigned access);
bool acl_allows_channel(const struct acl_user *user, struct bytes channel, bool is_pattern);

/* Whether a selector that allows the call may also read every key. */
bool acl_allows_any_reads(const struct call *call);

/* Both log a denial, reply its error and return false. The second is for a key that the call leads
 * to without naming it. */
bool acl_admit(struct call *call);
bool acl_admit_key(struct call *call, struct bytes key, unsigned access);

/* Logs a denial of the call, to the user of that name. */
void acl_log_call(const struct call *call, struct acl_verdict verdict, struct bytes user);
