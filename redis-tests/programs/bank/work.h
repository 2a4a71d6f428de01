/* The kinds of work. Each function does one piece, and returns whether that succeeded. */
#pragma once

#include "client.h"

enum { RECEIPT_COPIES = 3, RESULT_LISTS = 4, COINS = 6 };

/* accounts.c */
bool transfer_attached(struct client *client);
bool transfer_detached(struct client *client);
bool transfer_in_multi(struct client *client);
bool audit_in_transaction(struct client *client);
bool audit_by_mget(struct client *client);
bool read_accounts(struct client *client);
/* A receipt is one MSET of new keys. */
bool write_receipt(struct client *client);
bool read_receipt(struct client *client);
int count_copies(const redisReply *values);

/* jobs.c. The space `jobs` is ordinary. `spread` and `coins` are PARTITIONED. */
void set_up_spaces(struct client *client);
bool write_job(struct client *client);
bool do_job(struct client *client);
/* Swaps an entry for a new one, mostly in another part, so their number stays the same. */
bool swap_coin(struct client *client);
bool count_coins(struct client *client);
/* The number of the job in an entry WITHMETA, which must have had no attempt. */
int job_in(const redisReply *entry);

/* check.c. Compares the history with the data, once all work has ended. */
void check_history(struct client *client);
