/* An interpreter with the scripts' libraries, a limit on memory and one on polls, but no sandbox.
 */
#pragma once

#include "base/bytes.h"

#include <lua.h>

struct library_rig {
    lua_State *lua;
    size_t memory, memory_limit;
    size_t polls, poll_limit; /* the poll after the last raises the error "stopped" */
};

void library_rig_open(struct library_rig *rig);

/* Aborts if any memory is left. */
void library_rig_close(struct library_rig *rig);

/* Runs a chunk named "test" with `argument` as its `...`, and says whether it ended without an
 * error. Its result or its error is then alone on the stack. */
bool library_rig_run(struct library_rig *rig, const char *source, struct bytes argument);
