/* Running a script or a function as a command: one batch, whose steps are its calls. */
#pragma once

#include "script/interpreter.h"
#include "service/call.h"

/* In EVAL, FCALL and their kin: the argument after the number of keys. */
enum { FIRST_KEY_POSITION = 3 };

/* Replies, or makes the statement wait. The request has at least `key_count` keys. */
void run_program(struct interpreter *interpreter, struct call *call, const struct program *program,
                 size_t key_count);
