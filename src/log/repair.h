/* Readies a directory that was found sound for a new run. */
#pragma once

#include "log/segments.h"
#include "log/survey.h"

/* Trims a torn tail, makes all that was replayed durable, removes what is no longer needed and
 * makes what is not there yet. Fills `segments`, which is new, from the end of the log on. It may
 * be cut short by a crash at any point. */
bool repair_directory(const struct survey *survey, struct segments *segments, struct fault *fault);

/* Removes the segments that end at or before `position`, which is the start of one. Any thread may
 * call it. What it fails to remove does no harm, and goes the next time. */
void remove_segments_before(struct directory *directory, uint64_t position);
