/* Connecting to a host by name. A thread does it, as looking up a name can only block. */
#pragma once

#include "base/buffer.h"

struct dialer *dialer_open(const char *host, int port);

/* The connected socket, which never blocks and is now the caller's; or TRANSPORT_LATER; or
 * TRANSPORT_BROKEN, with the cause appended to `problem`. */
int dialer_take(struct dialer *dialer, struct buffer *problem);

/* At any time, and without waiting. Takes NULL too. */
void dialer_close(struct dialer *dialer);
