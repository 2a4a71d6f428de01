/* How another program takes over the requests of this server's clients, as the router does. It
 * sets a client's `is_held` to get no more of them, and writes the replies to the session. */
#pragma once

#include "server/clients/client.h"

struct proxy {
    /* `text` is the request as it came, or empty for an inline one. Returns false, having held the
     * client, to be given the request again later. */
    bool (*take)(struct client *client, size_t argc, const struct bytes *argv, struct bytes text);
    /* Whether all requests so far have their replies. If not, it holds the client. */
    bool (*has_caught_up)(struct client *client);
    /* The client has hung up. Whether it may be finished now; if not, this is asked again. */
    bool (*lets_go)(struct client *client);
    /* As its session ends. */
    void (*on_end)(struct client *client);
    /* CLIENT UNBLOCK, for a client that has `waits_elsewhere`. */
    void (*unblock)(struct client *client, bool with_error);
    /* In each turn of the loop: before the runnable clients have theirs, and after. */
    void (*work)(struct server *server);
    void (*flush)(struct server *server);
    /* Appends its metrics, in place of those of the data. */
    void (*write_metrics)(const struct server *server, struct buffer *text);
    /* The bytes of replies that it has for the client, and has not yet written to the session. */
    size_t (*count_replies)(const struct client *client);
};
