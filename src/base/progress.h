/* Lets a server attend to its clients and to signals while it loads its data, which is one long
 * call. Like the logger it serves the whole process, and only the reactor thread may use it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Is told the bytes that have been loaded so far. It may look at the data, but not change it. */
typedef void progress_listener(void *context, uint64_t bytes);

/* There is one listener at most. NULL is none. */
void progress_listen(progress_listener *listener, void *context);

/* A small step of loading is done, and took in so many bytes. Every few steps, calls the listener.
 */
void progress_note(size_t bytes);
