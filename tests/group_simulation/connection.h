/* A client's connection to a machine. It holds replies back as src/server/group does. */
#pragma once

#include "books.h"

enum connection_stage {
    CONNECTION_IDLE,
    CONNECTION_SENT,     /* the request has yet to run */
    CONNECTION_HELD,     /* it has run, and the reply waits for the group */
    CONNECTION_ANSWERED, /* see `reply` */
    CONNECTION_BROKEN,
};

struct connection {
    struct machine *machine; /* NULL unless it is open */
    struct session session;
    enum connection_stage stage;
    bool takes_stale_reads;
    bool is_finishing;
    bool is_doomed;
    bool has_run;       /* the latest request */
    struct floor floor; /* as it ran, for it could have been sent that late */
    uint64_t round;
    struct buffer request; /* words, separated by spaces */
    struct buffer reply;   /* the same, as rig_run gives them */
};

extern struct connection connections[CLIENTS];

void connection_open(struct connection *connection, struct machine *machine,
                     bool takes_stale_reads);
void connection_close(struct connection *connection);

/* Sends what is in `request`. */
void connection_send(struct connection *connection);

/* For a machine's turn, and its end. */
void connections_run_requests(struct machine *machine);
void connections_release_replies(struct machine *machine);
void connections_drop(struct machine *machine);

/* A machine's on_doubt and on_resign. */
void connections_doubt(void *machine);
void connections_finish(void *machine);
