/* A client of several routers, which finds out what became of each of its transactions. */
#pragma once

#include "history.h"

#include <hiredis/hiredis.h>
#include <stdatomic.h>

enum { MAX_ROUTERS = 4, TRACE_LINES = 24, TRACE_WIDTH = 200 };

struct setting {
    char **ports;
    int router_count;
    bool is_calm;         /* nothing is injured, so the only excusable error is DEADLOCK */
    atomic_int removals;  /* goes up as a removal begins and as it ends, so is odd meanwhile */
    atomic_int in_doubt;  /* commits that got no reply */
    atomic_int forgotten; /* those whose commit point was removed before STATUS could tell */
    atomic_int deadlocks;
};
extern struct setting setting;

struct client {
    unsigned seed;
    int router;
    redisContext *connections[MAX_ROUTERS];
    redisReply *reply; /* the latest, or NULL if none came */
    char txn[64];      /* empty outside a transaction */
    bool is_detached;
    int removals; /* as the transaction began */
    char trace[TRACE_LINES][TRACE_WIDTH];
    unsigned traced;
};

/* Makes it the client whose latest requests are shown with a violation in this thread. */
void client_open(struct client *client, unsigned seed);
void client_close(struct client *client);
void client_show_trace(void);

int client_random(struct client *client, int bound);

/* Whether a reply came that is no error. An error that no fault can explain is a violation. In a
 * detached transaction, each request goes to a random router. */
__attribute__((format(printf, 2, 3))) bool ask(struct client *client, const char *format, ...);

/* Repeats a request outside a transaction until it succeeds. */
__attribute__((format(printf, 2, 3))) const redisReply *insist(struct client *client,
                                                               const char *format, ...);

/* The outcome of the latest request, as a transaction of its own. */
enum outcome client_outcome(const struct client *client);

bool client_begin(struct client *client, const char *options);
/* For the commands that name a detached transaction with TXN. */
bool client_ask_about_txn(struct client *client, const char *command);
enum outcome client_commit(struct client *client, bool prepares);
/* Rolls back without an attempt, so that any attempt is the doing of a fault. */
enum outcome client_give_up(struct client *client);

/* Nil is 0. */
long long number_in(const redisReply *reply);
