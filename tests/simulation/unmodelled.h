/* Commands whose replies the model does not know. An episode that sends them is checked for all the
 * rest: waits, cycles, leftovers, recovery and the same replies with and without indexes. */
#pragma once

int unmodelled_count(void);

/* In the notation of operation.c. */
const char *unmodelled_form(int number);
