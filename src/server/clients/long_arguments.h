/* An argument that takes more than one read is received into a buffer of its own size, which a
 * string may then keep (store/gift.h). So most of a long value is never copied. */
#pragma once

#include "server/clients/client.h"

/* What to read next, when `received` bytes of a request have come and they end within a long
 * argument; otherwise 0. It is at most a few times what has come, whatever length was declared. */
size_t long_argument_read_size(const struct client *client, size_t received);

/* Brackets the running of the client's buffered requests. The second is called if the first
 * returned true, and may give the client another buffer. */
bool long_argument_offer(struct client *client);
void long_argument_end_offer(struct client *client);
