/* How transactions ended, at one bit each; and whose they were, at two bytes more where that is
 * not the default user.
 *
 * Ids are given out in pages, and a page is logged before its first id is used. So after a crash
 * every id of a known page whose commit was not logged is known to have been aborted. */
#pragma once

#include "txn/record/record.h"

enum abort_cause {
    ABORT_ROLLBACK,
    ABORT_FAILED_COMMIT,
    ABORT_DISCONNECT,
    ABORT_LEASE,
    ABORT_DEADLOCK,
    ABORT_FLUSH,
    ABORT_STOP,
    ABORT_PARTITION, /* it has lost one, or its router */
    ABORT_CAUSES,
};

enum outcome { OUTCOME_UNKNOWN, OUTCOME_COMMITTED, OUTCOME_ABORTED };

enum { OUTCOME_PAGE_IDS = 4096, REMEMBERED_ABORTS = 1024 };

struct outcome_page {
    uint64_t first_id;
    bool follows_full_page;
    bool is_replayed; /* so the users of aborted ids may not be known */
    uint8_t committed[OUTCOME_PAGE_IDS / 8];
    struct buffer user_names; /* strings, as in base/codec.h */
    /* For each id two bytes, low first, that count from 1 into those names. 0, or none, is the
     * default user. */
    struct buffer user_numbers;
};

/* Zeroed, it knows nothing. */
struct outcomes {
    struct outcome_page **pages; /* oldest first */
    size_t page_count;
    size_t page_capacity;
    size_t full_pages;
    bool is_page_open;      /* ids may be given out of the last page */
    size_t used;            /* of that page */
    struct record unlogged; /* commits that changed nothing, to ride along with the next record */
    struct {
        uint64_t id;
        enum abort_cause cause;
    } aborts[REMEMBERED_ABORTS];
};

void outcomes_free(struct outcomes *outcomes);

/* 0 if a new page has to be opened first. */
uint64_t outcomes_next_id(struct outcomes *outcomes);

/* Describes the new page in `record`. Its ids are above all before. */
void outcomes_open_page(struct outcomes *outcomes, uint64_t first_id, struct record *record);

void outcomes_note_commit(struct outcomes *outcomes, uint64_t id);
void outcomes_note_abort(struct outcomes *outcomes, uint64_t id, enum abort_cause cause);

/* An empty `user` is the default one, which is neither noted nor described. */
void outcomes_note_user(struct outcomes *outcomes, uint64_t id, struct bytes user);
void outcomes_describe_user(uint64_t id, struct bytes user, struct record *record);

/* False if it is not known. That is so for a transaction that an earlier run of the server
 * aborted, unless a checkpoint or its PREPARE has kept the name. */
bool outcomes_find_user(const struct outcomes *outcomes, uint64_t id, struct bytes *user);

/* For a transaction that is not open. */
enum outcome outcomes_find(const struct outcomes *outcomes, uint64_t id);

/* ABORT_CAUSES if it has been forgotten. */
enum abort_cause outcomes_abort_cause(const struct outcomes *outcomes, uint64_t id);

void outcomes_describe_page(const struct outcome_page *page, struct record *record);

/* Repeat a PAGE or a PAGE_USERS operation. False if it is malformed. */
bool outcomes_replay_page(struct outcomes *outcomes, struct decoder *operands);
bool outcomes_replay_page_users(struct outcomes *outcomes, struct decoder *operands);
