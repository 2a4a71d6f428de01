#include "connection.h"

#include "machine.h"
#include "support/rig.h"
#include "trace.h"
#include "txn/control/txn.h"

struct connection connections[CLIENTS];

#define EACH_CONNECTION_TO(connection, to)                                                         \
    for (struct connection * (connection) = connections; (connection) < connections + CLIENTS;     \
         (connection)++)                                                                           \
        if ((connection)->machine == (to))

void connection_open(struct connection *connection, struct machine *machine,
                     bool takes_stale_reads) {
    connection->machine = machine;
    connection->stage = CONNECTION_IDLE;
    connection->takes_stale_reads = takes_stale_reads;
    connection->is_finishing = connection->is_doomed = false;
    connection->round = 0;
    session_open(&connection->session, machine->service);
    rig_run_line(&connection->session, BYTES("TXSPACE.SESSION NOWAIT"));
    connection->session.reveals = 0;
}

void connection_close(struct connection *connection) {
    if (connection->machine) {
        world.current = connection->machine;
        connection->machine->wakes_at = world.now;
        session_close(&connection->session);
    }
    connection->machine = NULL;
    connection->stage = CONNECTION_BROKEN;
}

void connection_send(struct connection *connection) {
    connection->has_run = false;
    connection->stage = connection->machine ? CONNECTION_SENT : CONNECTION_BROKEN;
    if (connection->machine)
        connection->machine->wakes_at = world.now;
}

static void run_request(struct connection *connection) {
    struct machine *machine = connection->machine;
    struct session *session = &connection->session;
    uint64_t records_before = machine->engine->records;
    rig_run_line(session, buffer_bytes(&connection->request));
    REQUIRE(!session_is_suspended(session), "a command waits in spite of NOWAIT");
    connection->stage = CONNECTION_HELD;
    connection->has_run = true;
    connection->floor = connection->takes_stale_reads ? (struct floor){0} : books_floor();
    const struct txn *txn = session->attached;
    bool is_unsynced = txn && txn->is_unsynced && txn_is_working(txn);
    if (session->reveals <= records_before && !is_unsynced && !connection->takes_stale_reads)
        connection->round = cluster_fence(machine->cluster);
}

void connections_run_requests(struct machine *machine) {
    EACH_CONNECTION_TO (connection, machine) {
        if (connection->stage != CONNECTION_SENT)
            continue;
        if (connection->takes_stale_reads ? cluster_is_readable(machine->cluster)
                                          : !connection->is_finishing)
            run_request(connection);
        else
            connection_close(connection);
    }
}

static bool is_held(const struct connection *connection) {
    const struct log *log = cluster_log(connection->machine->cluster);
    return connection->session.reveals > log->durable || connection->round > log->confirmed;
}

void connections_release_replies(struct machine *machine) {
    EACH_CONNECTION_TO (connection, machine) {
        if (connection->is_doomed) {
            connection_close(connection);
        } else if (connection->stage == CONNECTION_HELD && !is_held(connection)) {
            connection->reply.size = 0;
            rig_put_as_words(&connection->reply, buffer_bytes(&connection->session.reply.buffer));
            connection->stage = CONNECTION_ANSWERED;
        }
    }
}

void connections_drop(struct machine *machine) {
    EACH_CONNECTION_TO (connection, machine) {
        enum connection_stage stage = connection->stage;
        connection_close(connection);
        if (stage == CONNECTION_ANSWERED || stage == CONNECTION_IDLE)
            connection->stage = stage;
    }
}

void connections_doubt(void *machine) {
    EACH_CONNECTION_TO (connection, machine)
        connection->is_doomed |= connection->stage == CONNECTION_HELD && is_held(connection);
}

void connections_finish(void *machine) {
    EACH_CONNECTION_TO (connection, machine)
        connection->is_finishing = true;
}
