/* Channels, patterns and shard channels. */
#pragma once

#include "base/bytes.h"

struct service;
struct session;
struct statement;

enum subscription_kind { SUBSCRIBED_CHANNEL, SUBSCRIBED_PATTERN, SUBSCRIBED_SHARD };

/* What one session may hold, over all kinds. */
enum { MAX_SUBSCRIPTIONS = 1000000, MAX_SUBSCRIPTION_BYTES = 64 << 20 };

struct pubsub *pubsub_new(void);
void pubsub_free(struct pubsub *pubsub);

/* Sends a message to a channel or shard channel when `statement` commits, or now if it is NULL. */
void pubsub_publish(struct service *service, struct statement *statement,
                    enum subscription_kind kind, struct bytes channel, struct bytes message);

/* Sends each subscriber of a channel, now, the message that `word` gives for it. */
void pubsub_publish_to_each(struct service *service, struct bytes channel,
                            struct bytes (*word)(void *context, struct session *session),
                            void *context);

/* Sends what pubsub_publish put in the effects of a transaction that has now committed. */
void pubsub_deliver(struct service *service, struct bytes effects);

/* To follow any message that is written to a session. It leaves once all commits are durable. */
void pubsub_note_message(struct session *session);

/* Drops all of a session's subscriptions, without a reply. */
void pubsub_leave(struct session *session);

size_t pubsub_session_count(const struct session *session, enum subscription_kind kind);

/* The number of names of that kind that have a subscriber. */
size_t pubsub_count(const struct pubsub *pubsub, enum subscription_kind kind);

/* Whether the session's limit on subscriptions leaves room for all of these names. */
bool pubsub_has_room(const struct session *session, enum subscription_kind kind,
                     const struct bytes *names, size_t count);

/* Each does nothing if it is so already. */
void pubsub_subscribe(struct session *session, enum subscription_kind kind, struct bytes name);
void pubsub_unsubscribe(struct session *session, enum subscription_kind kind, struct bytes name);

/* The name of the session's oldest subscription of that kind, which must exist. */
struct bytes pubsub_oldest(const struct session *session, enum subscription_kind kind);

/* Visits a session's subscriptions. Returns false if the visitor has stopped it by doing so. */
bool pubsub_each_subscription(const struct session *session,
                              bool (*visit)(const struct session *session,
                                            enum subscription_kind kind, struct bytes name));

/* The number of sessions that are subscribed to exactly that name. */
size_t pubsub_subscribers(const struct pubsub *pubsub, enum subscription_kind kind,
                          struct bytes name);

/* How many copies of a message to that channel would be sent now, those for patterns included. */
size_t pubsub_audience(const struct pubsub *pubsub, enum subscription_kind kind,
                       struct bytes channel);

/* Visits the names of that kind that have a subscriber. */
void pubsub_each_name(const struct pubsub *pubsub, enum subscription_kind kind,
                      void (*visit)(void *context, struct bytes name), void *context);

/* The rest is for routers. In a partition, a session may stand in for `count` listeners of one
 * name; 0 ends that. It gets each message once, as an array: the Unix time in microseconds, the
 * kind, the name, the channel and the text. */
void pubsub_stand_in(struct session *session, enum subscription_kind kind, struct bytes name,
                     size_t count);

/* Sends such a message to those who are subscribed to exactly that name. */
void pubsub_pass_on(struct service *service, enum subscription_kind kind, struct bytes name,
                    struct bytes channel, struct bytes text);

/* Is told whenever the number of a name's subscribers has changed. NULL is nobody. */
typedef void audience_observer(void *context, enum subscription_kind kind, struct bytes name,
                               size_t count);
void pubsub_observe(struct pubsub *pubsub, audience_observer *observer, void *context);
