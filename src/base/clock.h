/* The system's clocks. The engine never reads them: its host passes the time in. */
#pragma once

#include <stdint.h>

int64_t clock_unix_microseconds(void);

/* Never jumps. Its zero means nothing. */
int64_t clock_steady_nanoseconds(void);

/* Nanoseconds for timing short stretches of work, cheap enough to read around every command. After
 * clock_calibrate it is the processor's cycle counter, where that is steady; its rate may then be
 * off by a part in a thousand, so it is not for deadlines. For the reactor thread only. */
uint64_t clock_stopwatch(void);

/* Takes a millisecond. Call it once, before any thread is started. */
void clock_calibrate(void);
