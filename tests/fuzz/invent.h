#pragma once

#include "base/buffer.h"
#include "base/random.h"

/* Appends a line for script.h: a random command of the table, filled in after its syntax. */
void invent_line(struct random *random, struct buffer *line);
