/* A space that a statement has opened, and the way it is to be locked: that follows from the
 * command, its level and the space's settings. */
#pragma once

#include "txn/isolation/locking.h"
#include "txn/isolation/space_view.h"

enum space_use {
    USE_READ,
    USE_SURVEY, /* COUNT and SCAN, which are READ_COMMITTED on their own unless a level is named */
    USE_CHANGE,
};

struct space_access {
    struct statement *statement;
    int database;
    struct bytes key;
    struct space_view view; /* `view.space` is NULL while there is none */
    const struct space_settings *settings;
    bool has_deadline; /* the space's key */
    enum level level;
    bool takes_locks; /* or at least waits for them */
    struct claim claim;
    bool has_whole_space;    /* so its entries need no locks of their own */
    bool is_private;         /* its changes go to an overlay; see txn/entries/overlay.h */
    bool checks_reads;       /* what it reads privately is validated at commit */
    struct overlay *overlay; /* NULL until it is needed */
    uint64_t reveals_before; /* the transaction's, without this space */
};

/* Waits for a lock on the whole key. Fails on another type. */
bool space_access_open(struct space_access *access, struct statement *statement, int database,
                       struct bytes key, enum space_use use);

/* The same with a claim that is named, whatever the level and the strategy of locking. */
bool space_access_open_with(struct space_access *access, struct statement *statement, int database,
                            struct bytes key, struct claim claim);

/* Takes and checks no lock: for those who have all that they need. False on another type. */
bool space_access_open_locked(struct space_access *access, struct statement *statement,
                              int database, struct bytes key);

/* Makes the space if there is none. */
struct space *space_access_make(struct space_access *access);

/* For a space that the statement saw empty and has just written to: that is a new key. As a first
 * write waits for no other, this is the one change to a key that needs no lock on all of it. */
void space_access_drop_deadline(struct space_access *access);

/* The statement's record, aimed at the space; or NULL if it needs none. */
struct record *space_access_record(const struct space_access *access);

/* Takes the access's claim on an id, whether or not there is such an entry. */
bool space_access_lock(struct space_access *access, struct bytes id);
