/* What service/watches.c and service/watch_marks.c share. */
#pragma once

#include "service/watches.h"

struct watches {
    const struct engine *engine;
    size_t count;
    struct random random;
    struct chain kept;   /* keys, by `kept_until` */
    struct table keys[]; /* for each database */
};

struct watched_key {
    int database;
    struct chain watches;
    struct link in_kept;
    int64_t kept_until; /* steady; 0 unless it stays without a watch */
    uint64_t changes;   /* counts from a random number */
    uint64_t removals;  /* by expiry or a flush; not among the changes */
    size_t size;
    char name[];
};

/* Makes it if need be. */
struct watched_key *watched_key_open(struct watches *watches, int database, struct bytes name);

/* Frees it, unless it is watched or kept. */
void watched_key_collect(struct watches *watches, struct watched_key *key);

/* It stays for a good while, even without a watch. */
void watched_key_keep(struct watches *watches, struct watched_key *key);
