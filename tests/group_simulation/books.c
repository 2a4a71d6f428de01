#include "books.h"

#include "tally.h"
#include "trace.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MOST_JOBS = 1 << 14 };

struct job_record {
    bool is_refused;
    bool is_taken;
};

static struct books {
    int64_t committed[CLIENTS];
    bool is_proposed[CLIENTS];
    struct floor floor; /* what was acknowledged, or has been read */
    int64_t balances[ACCOUNTS];
    int64_t waiting_jobs;
    int64_t job_count;
    struct job_record jobs[MOST_JOBS];
} books;

void books_open(void) {
    memset(&books, 0, sizeof books);
}

struct floor books_floor(void) {
    return books.floor;
}

int64_t books_new_job(void) {
    return books.job_count + 1 < MOST_JOBS ? ++books.job_count : 0;
}

void books_propose(int client) {
    books.is_proposed[client] = true;
}

static void take_job(int64_t number) {
    REQUIRE(number > 0 && number <= books.job_count && !books.jobs[number].is_refused,
            "refused: job %" PRId64 " was done, and never committed", number);
    REQUIRE(!books.jobs[number].is_taken, "jobs: job %" PRId64 " was done twice", number);
    books.jobs[number].is_taken = true;
    books.waiting_jobs--;
}

void books_settle(int client, const struct deed *deed, bool is_committed) {
    REQUIRE(books.is_proposed[client] || !is_committed,
            "refused: client %d has a commit that it never asked for", client);
    books.is_proposed[client] = false;
    if (!is_committed) {
        REQUIRE(books.floor.counts[client] == books.committed[client] &&
                    !(deed->added_job && books.jobs[deed->added_job].is_taken),
                "refused: a commit of client %d has been seen, and is said to have failed", client);
        books.jobs[deed->added_job].is_refused = true;
        return;
    }
    tally_feat(FEAT_COMMIT);
    books.floor.counts[client] = ++books.committed[client];
    books.balances[deed->from] -= deed->amount;
    books.balances[deed->to] += deed->amount;
    books.waiting_jobs += deed->added_job != 0;
    if (deed->taken_job)
        take_job(deed->taken_job);
}

void books_check_increment(int client, int64_t count) {
    REQUIRE(count == books.committed[client] + 1,
            "%s: client %d has made %" PRId64 " commits, and the next counts as number %" PRId64,
            count > books.committed[client] ? "refused" : "lost", client, books.committed[client],
            count);
}

/* A key that is missing counts as 0. */
static int64_t take_number(const char **words) {
    int64_t number = strtoll(*words, NULL, 10);
    *words += strcspn(*words, " ");
    *words += **words == ' ';
    return number;
}

int64_t books_check_read(int client, const char *reply, const struct floor *floor) {
    int64_t counts[CLIENTS];
    tally_feat(FEAT_READ);
    for (int i = 0; i < CLIENTS; i++) {
        counts[i] = take_number(&reply);
        REQUIRE(counts[i] >= floor->counts[i],
                "stale: client %d reads %" PRId64 " commits of client %d, after %" PRId64, client,
                counts[i], i, floor->counts[i]);
        REQUIRE(counts[i] <= books.committed[i] + books.is_proposed[i],
                "refused: client %d reads %" PRId64 " commits of client %d, which made %" PRId64,
                client, counts[i], i, books.committed[i]);
        if (counts[i] > books.floor.counts[i])
            books.floor.counts[i] = counts[i];
    }
    int64_t total = 0;
    for (int i = 0; i < ACCOUNTS; i++)
        total += take_number(&reply);
    REQUIRE(total == 0, "whole: the accounts add up to %" PRId64, total);
    return counts[client] - books.committed[client];
}

void books_audit(const char *all, const char *jobs) {
    for (int i = 0; i < CLIENTS; i++)
        REQUIRE(take_number(&all) == books.committed[i], "audit: counter %d is wrong", i);
    for (int i = 0; i < ACCOUNTS; i++)
        REQUIRE(take_number(&all) == books.balances[i], "audit: account %d is wrong", i);
    REQUIRE(take_number(&jobs) == books.waiting_jobs, "audit: there should be %" PRId64 " jobs",
            books.waiting_jobs);
}
