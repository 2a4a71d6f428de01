/* Moving in: a single server as the read-only copy of a live Redis. Whether it is one is stored
 * with the data (txn/record/origin.h), so a move goes on after a restart. */
#pragma once

#include "server/state/server_state.h"

/* Begins or resumes the move that the directive or the data calls for. False, with the cause
 * logged, if the server must not start. */
bool move_open(struct server *server);
void move_close(struct server *server);

/* Whether the engine has keys or functions. */
bool move_has_data(const struct engine *engine);

/* Each returns false, with nothing written, for a server that follows no Redis. */
bool move_write_info(const struct server *server, struct buffer *text);
bool move_reply_role(struct call *call);
