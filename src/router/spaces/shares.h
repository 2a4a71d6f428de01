/* A command's share in one partition: a step that runs in a manner (service/manner.h). All that
 * returns false has failed the errand, or found that it must start again. */
#pragma once

#include "router/errands/steps.h"
#include "service/manner.h"

/* The partitions that have a part of each PARTITIONED space, in the order of their numbers. */
struct parts {
    struct remote **remotes;
    size_t count;
};

struct parts shares_list_parts(struct errand *errand);

/* The word that carries it. It lasts as long as the errand. */
struct bytes shares_encode(struct errand *errand, struct manner manner);

/* As steps_run. */
bool shares_run(struct errand *errand, struct remote *remote, struct manner manner, size_t argc,
                const struct bytes *argv, struct bytes *reply);

/* Sends it on a wire of no transaction. */
void shares_send(struct errand *errand, struct wire *wire, struct manner manner, size_t argc,
                 const struct bytes *argv);

/* Runs it outside any transaction, also if the errand is in one. An error reply is a failure. */
bool shares_run_aside(struct errand *errand, struct remote *remote, struct manner manner,
                      size_t argc, const struct bytes *argv, struct bytes *reply);

/* A field of the reply to TXSPACE.INFO, or nothing. */
struct bytes shares_field(struct bytes map, const char *name);

/* Waits for all parts to have just been heard from. */
bool shares_reach_all(struct errand *errand, const struct parts *parts);

/* Whether a partition answers now. It waits only until that is known, not for it to come back. */
bool shares_is_at_hand(struct errand *errand, struct remote *remote);
