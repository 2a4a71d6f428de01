/* WATCH: which sessions have seen a commit to a key that they watch. */
#pragma once

#include "txn/engine.h"

struct session;

struct watches *watches_new(const struct engine *engine);
void watches_free(struct watches *watches);

/* The bytes that the session's watches occupy. */
size_t watches_size(const struct session *session);

void watches_add(struct session *session, struct bytes name);
void watches_leave(struct session *session);

/* Whether a key that it watches has been changed, or has expired. */
bool watches_are_broken(const struct session *session);

void watches_touch(struct watches *watches, int database, struct bytes key, bool has_expired);

/* Touches the keys that exist in the database, or in `other` unless that is -1. */
void watches_touch_database(struct watches *watches, int database, int other);
