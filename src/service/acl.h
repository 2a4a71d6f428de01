/* The users of a server. */
#pragma once

#include "service/acl_user.h"

struct service;
struct session;

/* Zeroed, it has no user. */
struct acl {
    struct acl_user **users; /* in the order of their names */
    size_t count;
    size_t capacity;
    struct acl_user *default_user;
};

void acl_free(struct acl *acl);

struct acl_setting acl_setting_of(const struct service *service);

/* NULL if there is none. */
struct acl_user *acl_find(const struct acl *acl, struct bytes name);

/* Takes over the reference. The name must be new. */
void acl_add(struct acl *acl, struct acl_user *user);

/* Adds the default user as it is on a new server: it needs no password, and may do anything. */
void acl_add_default(struct acl *acl);

/* Not for the default user. Whoever still holds the user finds it without rights. */
void acl_delete(struct acl *acl, struct acl_user *user);

/* Makes the users those of `successor`, which has a default one, and frees that. A user that both
 * have stays at its address. */
void acl_replace(struct acl *acl, struct acl *successor);

/* Whether a new connection is the default user without having to log in. */
static inline bool acl_is_open(const struct acl *acl) {
    return acl->default_user->rights.is_on && acl->default_user->rights.needs_no_password;
}

/* Makes it the session's user. With NULL the session is as new: the default user if that is open,
 * and otherwise not logged in. */
void acl_log_in(struct session *session, struct acl_user *user);
