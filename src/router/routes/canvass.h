/* One request to many partitions at once. All of these wait, and fail as steps do
 * (router/errands/steps.h). */
#pragma once

#include "router/errands/steps.h"

struct answer {
    struct remote *remote;
    struct wire *wire;
    struct bytes reply;
};

/* In the order of the partitions' numbers. */
struct answers {
    struct answer *items;
    struct answer *end;
};

/* Empty, with room for so many. */
struct answers canvass_room(struct errand *errand, size_t most);

/* The partitions that have slots, without replies. This one does not wait. */
struct answers canvass_list(struct errand *errand);

/* Asks all of those, under one map and outside any transaction. The replies may be errors. */
bool canvass_all(struct errand *errand, size_t argc, const struct bytes *argv,
                 struct answers *answers);

/* As canvass_all, but in the errand's transaction or atomic steps, if there are any. */
bool canvass_steps(struct errand *errand, const struct order *order, struct answers *answers);

/* Asks the partitions that are in reach, and fails only if none is. The replies may be errors. */
bool canvass_reachable(struct errand *errand, size_t argc, const struct bytes *argv,
                       struct answers *answers);

/* Fails with the first error among the replies. */
bool canvass_accept(struct errand *errand, const struct answers *answers);

/* The main wire to a partition, once that is in reach, for a request that is no step; or NULL. */
struct wire *canvass_wire(struct errand *errand, struct remote *remote, bool wants_proof);

int64_t canvass_sum(const struct answers *answers);
