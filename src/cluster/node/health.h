/* What has gone wrong: each failure is logged once, and shown for as long as it lasts. */
#pragma once

#include "cluster/node/state.h"

/* Sets `log.failure`, unless it is set. The node then says and stores nothing more. */
void health_fail(struct cluster *cluster, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Writes `identity` to its file. Until that has worked the node is mute. */
void health_save_identity(struct cluster *cluster);

/* Looks at the faults of the files. */
void health_review_storage(struct cluster *cluster);

/* The room on this node's disk. */
enum room health_room(const struct cluster *cluster);

/* Sets one of a peer's problems, and logs it if it is new. */
void health_note_problem(struct cluster *cluster, char problem[PROBLEM_SIZE], const char *format,
                         ...) __attribute__((format(printf, 3, 4)));
