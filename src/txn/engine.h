/* The engine as its host sees it: making, starting and ticking it. It does no I/O and reads no
 * clock. */
#pragma once

#include "txn/state/engine_state.h"

/* An engine that is not started takes engine_replay and plain reads, and changes nothing itself. */
struct engine *engine_new(int database_count);
void engine_free(struct engine *engine);

/* Starts to serve; set the time first. `journal` may be NULL. */
void engine_start(struct engine *engine, struct journal *journal);

/* Aborts every transaction that is not prepared, which counts as no attempt, and appends what the
 * journal still lacks. The engine may then be freed or started again. Stop it before closing the
 * sessions of a server that shuts down. */
void engine_stop(struct engine *engine);

/* Makes a stopped engine forget all data, libraries, prepared transactions and outcomes. */
void engine_clear(struct engine *engine);

/* A paused engine changes no data by itself: the leases of transactions stand still, what expires
 * is unseen but stays, and nothing is evicted or moved to the dead letters. Suspended writes stay
 * so. */
void engine_set_paused(struct engine *engine, bool is_paused);

/* Does a bounded amount of what is due. That may wake statements. */
void engine_tick(struct engine *engine);

/* Resumes the woken statement that arrived first. False if there is none. Call it between commands,
 * until it is false. */
bool engine_resume_next(struct engine *engine);

/* Milliseconds until something is due: 0 for now, -1 for never. Cheap. */
int64_t engine_idle_time(const struct engine *engine);

/* Sets its counters, and those of each space, back to 0. */
void engine_reset_stats(struct engine *engine);

struct database_summary {
    size_t keys;
    size_t expires;
    size_t expiring_hashes; /* those in which a field has a deadline */
};

struct database_summary engine_database_summary(const struct engine *engine, int database);

struct engine_summary {
    size_t open_txns; /* the prepared ones too */
    size_t prepared_txns;
    size_t locks;   /* names that are held or waited for */
    size_t shadows; /* keys and entries with an uncommitted version */
    size_t waiters; /* statements that wait for a lock or a match */
};

struct engine_summary engine_summary(const struct engine *engine);
