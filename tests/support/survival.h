/* Checks each reply against what would survive a crash at the moment that it may leave.
 *
 * It plays a log that syncs late. A twin engine replays each record as it is appended, which shows
 * the facts that a crash before that record would take back. A reply must wait for every record
 * that changed a fact which it may rest on. The engine's own account of that is not used. */
#pragma once

#include "service/call.h"
#include "txn/engine.h"

/* The engine is about to start. Give survival_replay the records that it was recovered from. */
struct survival *survival_new(struct engine *engine, uint64_t seed);
void survival_free(struct survival *survival);
void survival_replay(struct survival *survival, struct bytes record);

/* For the journal's `append`, and the host's `admit`. */
void survival_note_record(struct survival *survival, struct bytes record);
void survival_note_request(struct survival *survival, struct call *call);

/* For the host's `on_command`, with the reply at the start of the session's buffer; and for a
 * session that has just been sent a message. Each returns NULL, or a fact that the client could be
 * shown and that a crash would then take back. */
const char *survival_check_reply(struct survival *survival, const struct call *call);
const char *survival_check_message(struct survival *survival, const struct session *session);
