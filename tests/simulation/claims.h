/* The contract's rules of locking, as a trial applies them. */
#pragma once

#include "trial.h"

enum certainty { NO, MAYBE, SURELY };

static inline enum certainty certainty_max(enum certainty a, enum certainty b) {
    return a > b ? a : b;
}

/* The level and lock of a command, after inheritance. */
struct read_policy claims_policy(const struct trial *trial, const struct operation *operation);

/* The lock that a read takes under a policy. */
enum strength claims_read_strength(struct read_policy policy);

/* A certain claim of this command. `id` is NO_ID unless the scope is an entry. */
struct claim claim_of(const struct trial *trial, const struct operation *operation, int key,
                      enum scope scope, int id, enum strength strength);

/* Whether others keep the transaction from a lock. Notes who they are. */
enum certainty claims_obstruct(struct trial *trial, const struct claim *wanted);

/* Whether others' templates keep it from making or removing this version. */
enum certainty claims_predicate_lock(struct trial *trial, int key, const struct item *item);

/* Notes a reason to wait, and forbids a reply in spite of a sure one. */
void claims_meet(struct trial *trial, enum certainty obstruction, const char *why);

/* Takes the lock, which the contract must allow. */
void claims_take(struct trial *trial, struct claim wanted);
/* Only notes that it may be held. */
void claims_suspect(struct trial *trial, struct claim wanted);

/* Whether the transaction itself holds a lock in this scope, at least as strong. */
enum certainty claims_held(const struct trial *trial, int key, enum scope scope, int id,
                           enum strength strength);

/* The same, counting what this errand has taken so far. */
enum certainty claims_held_now(const struct trial *trial, const struct claim *like);

/* True if the command, which wants more than a shared lock, ends here with NOUPGRADE. */
bool claims_refuse_upgrade(struct trial *trial, int key, int id);
void claims_check_thawed(struct trial *trial, int key);

/* Whether a key (`item` is NULL) or an entry that expired at `moment` stays for the transaction. */
bool claims_outlast(struct trial *trial, int key, const struct item *item, int64_t moment);
/* Whether it stays for some other transaction. */
bool claims_keep_expired(const struct trial *trial, int key, const struct item *item,
                         int64_t moment);

/* Whether a claim surely or maybe keeps a key or an entry as it is. */
bool claim_covers(const struct claim *claim, int key, const struct item *item);

/* Ends a command that has found nothing and has BLOCK. True if that is an error. */
bool claims_await_match(struct trial *trial, enum certainty shuts_writer_out);
