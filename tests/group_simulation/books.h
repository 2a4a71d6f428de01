/* What the clients know of the data from their replies alone, and what that lets a read say.
 *
 * Each commit of a client also adds one to that client's counter. A client learns the outcome of
 * one before it begins the next, so every counter is known to within one. */
#pragma once

#include "world.h"

enum { ACCOUNTS = 4 };

#define READ_ALL "MGET count:0 count:1 count:2 account:0 account:1 account:2 account:3"

/* What one commit does besides counting. */
struct deed {
    int from, to; /* accounts */
    int64_t amount;
    int64_t added_job; /* each is 0 for none */
    int64_t taken_job;
};

/* The least that each counter can be, at some moment. */
struct floor {
    int64_t counts[CLIENTS];
};

void books_open(void);
struct floor books_floor(void);
int64_t books_new_job(void);

/* From now on the client's next commit may show. */
void books_propose(int client);

/* Its outcome has become known. */
void books_settle(int client, const struct deed *deed, bool is_committed);

/* Checks a counter as the client's own commit has raised it. */
void books_check_increment(int client, int64_t count);

/* Checks the reply to READ_ALL, which was sent at `floor`. Returns the client's own counter, less
 * what it is known to have committed. */
int64_t books_check_read(int client, const char *reply, const struct floor *floor);

/* For when no commit is under way or in doubt: the replies to READ_ALL and to counting the jobs. */
void books_audit(const char *all, const char *jobs);
