/* An engine in memory that plays scripts. A line of a script is one of these:
 *
 *   B: COMMAND arg ...   a request of session A, B or C; without the prefix, of the one before
 *   B: close             the session ends, and a new one takes its place
 *   B: wait 100          that many milliseconds pass
 *
 * An argument @ stands for the id that TXSPACE.BEGIN gave last. */
#pragma once

#include "service/service.h"

/* Not started, with limits that keep every input quick and small. */
struct engine *script_engine_new(void);

/* Starts the engine, plays the script and stops it again. If `records` is not NULL, all that goes
 * to the journal is appended to it, as strings of base/codec.h. */
void script_play(struct engine *engine, struct bytes script, struct buffer *records);

/* Replays such strings, and returns whether all were taken. */
bool script_replay(struct engine *engine, struct bytes records);

/* Appends the records of a snapshot in the same way. */
void script_snapshot(struct engine *engine, struct buffer *records);
