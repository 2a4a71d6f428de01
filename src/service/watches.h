/* WATCH: which sessions have seen a commit to a key that they watch. */
#pragma once

#include "txn/engine.h"

struct session;
struct statement;

struct watches *watches_new(const struct engine *engine);
void watches_free(struct watches *watches);

/* The bytes that the session's watches occupy. */
size_t watches_size(const struct session *session);

void watches_add(struct session *session, struct bytes name);
void watches_leave(struct session *session);

/* Whether a key that it watches has been changed, or has expired. */
bool watches_are_broken(const struct session *session);

/* In a partition: waits for the sealed changes of the keys that it watches. False if it has to. */
bool watches_await_seals(const struct session *session, struct statement *statement);

void watches_touch(struct watches *watches, int database, struct bytes key, bool has_expired);

/* Touches the keys that exist in the database, or in `other` unless that is -1. */
void watches_touch_database(struct watches *watches, int database, int other);

/* In a partition a watch may have to go on elsewhere. For that a watched key has a mark, which
 * changes with it, and goes along with its slot. */

/* As watches_add. Returns the mark that the key had when the watch began. */
uint64_t watches_mark(struct session *session, struct bytes name);

/* As watches_add. False unless the key is known to have that mark still. */
bool watches_resume(struct session *session, struct bytes name, uint64_t mark);

/* The marks of the keys that the session watches are to outlast its watches. */
void watches_keep(struct session *session);

typedef bool watch_filter(const void *context, struct bytes key);

/* The chosen keys with their marks; and keeping those in another partition. */
void watches_describe(const struct watches *watches, watch_filter *chooses, const void *context,
                      struct buffer *marks);
void watches_inherit(struct watches *watches, struct bytes marks);

/* For the chosen keys; and for those that have been kept for an hour. */
void watches_stop_keeping(struct watches *watches, watch_filter *chooses, const void *context);
void watches_expire(struct watches *watches);
