/* TXSPACE.NOTIFY: the events that a subscriber is owed for the entries of one space with g = 1. */
#pragma once

#include "data.h"

enum { WATCHED_KEY = SPACE_A };

struct events {
    int owed[4]; /* by kind */
    int last_seq;
    bool is_open; /* the contract does not say what is owed */
};

extern const char EVENTS_REGISTRATION[];

/* Notes the net effect of a commit. */
void events_owe(struct events *events, const struct value *before, const struct value *after,
                int64_t now);
void events_owe_expiry(struct events *events, const struct item *item);

/* Compares what is owed with the messages, in RESP, that have come since the last call. */
void events_settle(struct events *events, struct bytes messages);
