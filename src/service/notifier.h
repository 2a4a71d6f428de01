/* TXSPACE.NOTIFY: registrations, and the messages that commits cause for them. */
#pragma once

#include "space/template.h"

struct acl_user;
struct service;
struct session;

enum entry_event { ENTRY_WRITTEN, ENTRY_UPDATED, ENTRY_TAKEN, ENTRY_EXPIRED, ENTRY_EVENTS };

extern const char *const entry_event_names[ENTRY_EVENTS];

struct interest {
    struct bytes key; /* in the session's database */
    struct bytes channel;
    const struct template *template;
    unsigned events;      /* a bit for each */
    int64_t lease;        /* 0 for as long as the session */
    struct bytes request; /* strings: the arguments that make it again; only in a partition */
};

struct notifier *notifier_new(struct service *service);
void notifier_free(struct notifier *notifier);

size_t notifier_count(const struct notifier *notifier);

/* Returns its id, which is not 0. */
uint64_t notifier_register(struct session *session, const struct interest *interest);

/* False if there is none with that id that is the session's user's to end. */
bool notifier_unregister(const struct session *session, uint64_t id);

/* Drops the registrations that their users could no longer make. */
void notifier_drop_forbidden(struct notifier *notifier);

/* The same for a router's user, whose registrations have only a copy of it, by the same name. */
void notifier_drop_forbidden_to(struct notifier *notifier, const struct acl_user *user);

/* Drops the session's registrations that have no lease. */
void notifier_leave(struct session *session);

/* As the engine's on_entry. */
void notifier_tell(struct notifier *notifier, int database, struct bytes key,
                   const struct entry *before, const struct entry *after, bool expired);

/* The rest is for slots that move between partitions. */

typedef bool key_filter(const void *context, struct bytes key);

/* Appends, for each registration on those keys, its id, its count, the rest of its lease or 0, its
 * user's name and its request. */
void notifier_describe(const struct notifier *notifier, key_filter *filter, const void *context,
                       struct buffer *text);
void notifier_drop_on(struct notifier *notifier, key_filter *filter, const void *context);

/* The id of the newest registration. There is one. */
uint64_t notifier_latest(const struct notifier *notifier);

struct registration_past {
    uint64_t id;
    uint64_t seq;
    int64_t lease;
    struct acl_user *user; /* is taken over */
};

/* Makes a new registration go on from another. */
void notifier_restore(struct notifier *notifier, uint64_t id, const struct registration_past *past);

/* Makes it last as long as the session. False if there is none with that id. */
bool notifier_claim(struct session *session, uint64_t id);
