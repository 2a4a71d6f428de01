/* A user: a name, passwords and selectors. */
#pragma once

#include "service/acl_selector.h"
#include "txn/state/viewer.h"

#define ACL_DEFAULT_NAME BYTES("default")

enum { ACL_HASH_SIZE = 64 }; /* SHA-256, in hexadecimal */

/* All that rules can change. */
struct acl_rights {
    bool is_on;
    bool needs_no_password;
    bool skips_sanitizing; /* only shown: every payload is checked */
    struct buffer hashes;
    struct acl_selector *selectors; /* the first is the root, which is always there */
    size_t selector_count;
};

/* It stays at its address while its rights change, and after it is deleted has none. */
struct acl_user {
    bool is_unrestricted; /* so nothing has to be checked */
    bool is_deleted;
    size_t references;
    struct bytes name;
    struct viewer viewer;
    struct acl_rights rights;
};

/* What rules are read against. */
struct acl_setting {
    const struct registry *registry;
    bool starts_with_all_channels; /* acl-pubsub-default */
};

/* It is off and may do nothing. The caller holds the one reference. */
struct acl_user *acl_user_new(struct bytes name, struct acl_setting setting);

static inline struct acl_user *acl_user_retain(struct acl_user *user) {
    user->references++;
    return user;
}

void acl_user_release(struct acl_user *user);

/* NULL, or what is wrong with the name. */
const char *acl_user_check_name(struct bytes name);

/* What is wrong with a list of rules. */
struct acl_problem {
    const char *reason; /* NULL for a selector that is never closed */
    struct bytes rule;  /* release it with bytes_free */
};

/* Applies all of the rules, or none and returns false. A selector may span several of them. */
bool acl_user_change(struct acl_user *user, struct acl_setting setting, const struct bytes *rules,
                     size_t count, struct acl_problem *problem);

void acl_user_swap_rights(struct acl_user *a, struct acl_user *b);

/* Makes that its only password; with an empty one it needs none. */
void acl_user_set_password(struct acl_user *user, struct bytes password);

/* Whether it is on, and takes that password. `user` may be NULL; that takes as long to refuse. */
bool acl_user_accepts(const struct acl_user *user, struct bytes password);

/* Appends "user name rule ...", as ACL LIST shows it. */
void acl_user_describe(const struct acl_user *user, struct buffer *text);
