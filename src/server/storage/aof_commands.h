/* The commands of Redis's append-only files. */
#pragma once

#include "server/move/applier.h"
#include "txn/engine.h"

/* Runs commands on an engine that no client sees. */
struct aof_player {
    struct service *service;
    struct session session;
    struct applier applier;
    uint64_t commands;
};

/* `engine` is new. `model` lends its settings. The player must not move. */
void aof_player_open(struct aof_player *player, struct engine *engine, const struct service *model);
void aof_player_close(struct aof_player *player);

/* Runs the commands of one file, from `start` on. Only the last file may end in the middle of a
 * command or a MULTI, which is then left out with a warning. False, with the cause appended to
 * `problem`, if it cannot run them all. */
bool aof_player_play(struct aof_player *player, struct bytes file, size_t start, bool is_last,
                     struct buffer *problem);
