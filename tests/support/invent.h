#pragma once

#include "base/buffer.h"
#include "base/random.h"
#include "service/command.h"

/* Appends the command with random arguments, filled in after its syntax. */
void invent_request(struct random *random, const struct command *command, struct buffer *line);

/* Appends a line for fuzz/script.h, with a random command of the table. */
void invent_line(struct random *random, struct buffer *line);
