/* Pipelined reads that go to several partitions at once, for router/routes/relay.c.
 *
 * They may run in any order, so a client could see a write and then miss an earlier one. Hence each
 * partition also says for how long the slots that were read have not changed. If that covers the
 * whole exchange, all replies were true when it began. Otherwise the reads are done again, in turn.
 */
#pragma once

#include "router/errands/route.h"

enum { MOST_VOLLEY_READS = 256 };

enum volley_outcome { VOLLEY_GOES_ON, VOLLEY_IS_SOUND, VOLLEY_HAS_FAILED };

/* Sets the route's `volley`. `began_at` is steady nanoseconds, from before its first read was sent.
 */
void volley_begin(struct route *route, int64_t began_at);

/* The wire for another read of a partition that is ready, or NULL if that has to wait. */
struct wire *volley_find_wire(struct route *route, struct remote *remote);

/* Notes a read that has been sent. */
void volley_add(struct volley *volley, struct wire *wire, unsigned slot);

/* At the end of the loop's turn: those that were begun in it take no more reads. */
void volleys_close(struct router *router);

enum volley_outcome volley_take_news(struct volley *volley, struct wire *wire);

/* The replies of a sound one, in order. */
struct bytes volley_next_reply(struct volley *volley);

/* Replies that have yet to come are dropped. Does nothing if the route has no volley. */
void volley_end(struct route *route);
