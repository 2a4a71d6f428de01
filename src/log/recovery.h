#pragma once

#include "log/survey.h"

struct engine;

/* Replays a directory into a new engine, and tells the operator how it went. False if the server
 * must not start. Free `survey` either way. */
bool recover_engine(struct engine *engine, struct directory *directory, struct survey *survey);
