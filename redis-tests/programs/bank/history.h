/* What the clients did and were told.
 *
 * A transfer adds its number to the ledger of each account that it changes, so the ledgers give the
 * order of the writes. An account's value is its balance plus VERSION_STEP for each change, so each
 * read tells which write it saw. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { ACCOUNTS = 12, VERSION_STEP = 1 << 30 };
enum deed { AUDIT, TRANSFER, RECEIPT, JOB, RESULT };
enum outcome { UNKNOWN, COMMITTED, REFUSED };

struct sighting {
    int account;
    long long value;
    bool is_own_write;
};

/* A transaction, or a command outside one. */
struct operation {
    int number;
    enum deed deed;
    enum outcome outcome;
    int began, ended; /* by a clock that all clients share */
    char txn[24];
    int accounts[2], amount; /* a transfer's: it goes from the first to the second */
    int job;                 /* a result's: the number of the operation that wrote the job */
    struct sighting sightings[ACCOUNTS];
    int sighting_count;
    int traces; /* how many of its writes are found in the end */
};

/* Prints it, and ends the program. */
__attribute__((format(printf, 1, 2))) _Noreturn void violation(const char *format, ...);
#define REQUIRE(condition, ...) ((condition) ? (void)0 : violation(__VA_ARGS__))

struct operation *history_begin(enum deed deed);
void history_saw(struct operation *operation, int account, long long value, bool is_own_write);
/* Returns whether it is committed. */
bool history_end(struct operation *operation, enum outcome outcome);

/* Operations are numbered from 1 to this. */
int history_count(void);
struct operation *history_find(long long number, enum deed deed);
struct operation *history_at(int number);

/* What a transfer adds to the value of one of its accounts. */
long long history_change(const struct operation *transfer, int account);
long long balance_of(long long value);
long long version_of(long long value);
