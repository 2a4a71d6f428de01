/* Channels, patterns and shard channels. */
#pragma once

#include "base/bytes.h"

struct service;
struct session;
struct statement;

enum subscription_kind { SUBSCRIBED_CHANNEL, SUBSCRIBED_PATTERN, SUBSCRIBED_SHARD };

struct pubsub *pubsub_new(void);
void pubsub_free(struct pubsub *pubsub);

/* Sends a message to a channel or shard channel when `statement` commits, or now if it is NULL. */
void pubsub_publish(struct service *service, struct statement *statement,
                    enum subscription_kind kind, struct bytes channel, struct bytes message);

/* Sends what pubsub_publish put in the effects of a transaction that has now committed. */
void pubsub_deliver(struct service *service, struct bytes effects);

/* Drops all of a session's subscriptions, without a reply. */
void pubsub_leave(struct session *session);

size_t pubsub_session_count(const struct session *session, enum subscription_kind kind);

/* The number of names of that kind that have a subscriber. */
size_t pubsub_count(const struct pubsub *pubsub, enum subscription_kind kind);
