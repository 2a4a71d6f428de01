#include "clients.h"

#include "books.h"
#include "connection.h"
#include "support/rig.h"
#include "tally.h"
#include "trace.h"

#include <inttypes.h>
#include <stdlib.h>

enum { ID_SIZE = 48, LARGEST_BALLAST = 600 };

struct client;

/* Takes the reply to a request, or NULL if the connection has ended without one. */
typedef void sequel(struct client *client, const char *reply);

struct client {
    int number;
    bool has_committed_lately;
    struct connection *connection;
    int64_t due_at; /* of its next step, or of giving up on a reply */
    sequel *on_reply;
    void (*next)(struct client *client); /* while it waits for no reply; NULL once it is done */
    char committed_id[ID_SIZE];          /* of an earlier transaction */

    /* Of the task in hand. */
    struct deed deed;
    char id[ID_SIZE];
    int64_t count;      /* its counter, as the transaction has raised it; or 0 */
    struct buffer seen; /* the reply to READ_ALL in the transaction, if there was one */
    struct floor floor; /* for that */
    bool is_unsynced;
    bool may_be_prepared;
    bool is_prepared; /* and has yet to be told how to end */
};

static struct client clients[CLIENTS];
static int64_t longest_pause;
static bool is_winding_down;

static void begin_task(struct client *client);

__attribute__((format(printf, 3, 4))) static void ask(struct client *client, sequel *on_reply,
                                                      const char *format, ...) {
    struct connection *connection = client->connection;
    va_list arguments;
    va_start(arguments, format);
    connection->request.size = 0;
    buffer_vprintf(&connection->request, format, arguments);
    va_end(arguments);
    TRACE(connection->machine, "client %d: %.70s", client->number, connection->request.data);
    client->on_reply = on_reply;
    client->due_at =
        world.now + world.timeout + below(one_in(2) ? world.timeout : 6 * world.timeout);
    connection_send(connection);
}

static void later(struct client *client, void (*next)(struct client *client), int64_t longest) {
    client->next = next;
    client->due_at = world.now + 1 + below(longest);
}

/* If there is no leader, `retry` comes later. */
static bool reach_leader(struct client *client, void (*retry)(struct client *client)) {
    struct connection *connection = client->connection;
    struct machine *leader = world_find_leader();
    if (!leader) {
        later(client, retry, world.timeout / 2);
    } else if (leader != connection->machine || connection->takes_stale_reads ||
               connection->is_finishing) {
        connection_close(connection);
        connection_open(connection, leader, false);
    }
    return leader != NULL;
}

static bool is_error(const char *reply) {
    bool is_foreseen = strncmp(reply, "-LOCKED", 7) == 0 || strncmp(reply, "-MISCONF", 8) == 0;
    bool is_number = reply[1] >= '0' && reply[1] <= '9';
    REQUIRE(*reply != '-' || is_foreseen || is_number, "reply: %s", reply);
    return is_foreseen;
}

static void end_task(struct client *client) {
    later(client, begin_task, is_winding_down || one_in(2) ? MILLISECOND : longest_pause);
}

/* What a transaction has read must hold if it commits. */
static void check_what_was_seen(struct client *client) {
    if (client->count)
        books_check_increment(client->number, client->count);
    if (client->seen.size > 0)
        (void)books_check_read(client->number, client->seen.data, &client->floor);
    client->count = 0;
    client->seen.size = 0;
}

static void settle(struct client *client, bool is_committed) {
    if (is_committed)
        check_what_was_seen(client);
    if (is_committed && *client->id)
        memcpy(client->committed_id, client->id, ID_SIZE);
    client->has_committed_lately |= is_committed;
    books_settle(client->number, &client->deed, is_committed);
    end_task(client);
}

/* Transactions, from their end to their beginning. */

static void ask_status(struct client *client);

static void doubt(struct client *client) {
    if (client->connection->has_run)
        tally_feat(FEAT_DOUBT);
    ask_status(client);
}

static void on_commit(struct client *client, const char *reply) {
    if (reply)
        settle(client, !is_error(reply));
    else
        doubt(client);
}

static void on_rollback(struct client *client, const char *reply) {
    if (reply && !is_error(reply))
        settle(client, false);
    else
        ask_status(client);
}

static void decide(struct client *client) {
    client->is_prepared = false;
    if (one_in(4)) {
        ask(client, on_rollback, "TXSPACE.ROLLBACK TXN %s", client->id);
        return;
    }
    books_propose(client->number);
    ask(client, on_commit, "TXSPACE.COMMIT TXN %s", client->id);
}

static void on_status(struct client *client, const char *reply) {
    if (!reply) {
        later(client, ask_status, MILLISECOND);
    } else if (strcmp(reply, "prepared") == 0 && client->may_be_prepared) {
        decide(client);
    } else {
        bool is_committed = strcmp(reply, "committed") == 0;
        REQUIRE(!client->is_prepared, "lost: the prepared %s is %s", client->id, reply);
        REQUIRE(is_committed || strcmp(reply, "aborted") == 0, "status: %s is %s", client->id,
                reply);
        settle(client, is_committed);
    }
}

static void ask_status(struct client *client) {
    if (reach_leader(client, ask_status))
        ask(client, on_status, "TXSPACE.STATUS %s", client->id);
}

static void on_prepare(struct client *client, const char *reply) {
    if (!reply) {
        doubt(client);
    } else if (is_error(reply)) {
        settle(client, false);
    } else {
        check_what_was_seen(client);
        client->is_prepared = true;
        later(client, ask_status, one_in(4) ? 2 * world.timeout : MILLISECOND);
    }
}

/* Whether the transaction can go on. If not, it is being ended. */
static bool goes_on(struct client *client, const char *reply) {
    if (!reply && client->is_unsynced)
        settle(client, false);
    else if (!reply)
        ask_status(client);
    else if (is_error(reply))
        ask(client, on_rollback, "TXSPACE.ROLLBACK");
    else
        return true;
    return false;
}

static void on_count(struct client *client, const char *reply) {
    if (!goes_on(client, reply))
        return;
    client->count = strtoll(reply, NULL, 10);
    if (!client->is_unsynced)
        check_what_was_seen(client);
    client->may_be_prepared = one_in(4);
    if (client->may_be_prepared) {
        ask(client, on_prepare, "TXSPACE.PREPARE");
    } else {
        books_propose(client->number);
        ask(client, on_commit, "TXSPACE.COMMIT");
    }
}

static void on_work(struct client *client, const char *reply) {
    if (goes_on(client, reply))
        ask(client, on_count, "INCR count:%d", client->number);
}

static void on_debit(struct client *client, const char *reply) {
    if (goes_on(client, reply))
        ask(client, on_work, "INCRBY account:%d %" PRId64, client->deed.to, client->deed.amount);
}

static void on_take(struct client *client, const char *reply) {
    if (reply && strstr(reply, " job "))
        client->deed.taken_job = strtoll(strstr(reply, " job ") + strlen(" job "), NULL, 10);
    on_work(client, reply);
}

static void on_look(struct client *client, const char *reply) {
    client->floor = client->connection->floor;
    if (reply && !is_error(reply))
        buffer_printf(&client->seen, "%s", reply);
    on_work(client, reply);
}

static void on_begin(struct client *client, const char *reply) {
    struct deed *deed = &client->deed;
    if (!reply || is_error(reply)) {
        connection_close(client->connection);
        end_task(client);
        return;
    }
    (void)snprintf(client->id, sizeof client->id, "%s", reply);
    int64_t choice = below(8);
    if (choice < 3) {
        deed->from = (int)below(ACCOUNTS);
        deed->to = (int)below(ACCOUNTS);
        deed->amount = 1 + below(99);
        ask(client, on_debit, "DECRBY account:%d %" PRId64, deed->from, deed->amount);
    } else if (choice == 3 && (deed->added_job = books_new_job())) {
        ask(client, on_work, "TXSPACE.WRITE jobs * FIELDS 1 job %" PRId64, deed->added_job);
    } else if (choice <= 5) {
        ask(client, on_take, "TXSPACE.TAKE jobs");
    } else if (choice == 6) {
        ask(client, on_look, READ_ALL);
    } else {
        ask(client, on_work, "SET ballast:%d %0*d", client->number, (int)below(LARGEST_BALLAST), 0);
    }
}

/* A write outside a transaction has no id, so only a read tells what became of it. */

static void read_back(struct client *client);

static void on_read_back(struct client *client, const char *reply) {
    if (reply)
        settle(client, books_check_read(client->number, reply, &client->connection->floor) == 1);
    else
        later(client, read_back, MILLISECOND);
}

static void read_back(struct client *client) {
    if (reach_leader(client, read_back))
        ask(client, on_read_back, READ_ALL);
}

static void on_plain_write(struct client *client, const char *reply) {
    if (!reply) {
        read_back(client);
        return;
    }
    if (!is_error(reply))
        books_check_increment(client->number, strtoll(reply, NULL, 10));
    settle(client, !is_error(reply));
}

/* Reads. */

static void on_read(struct client *client, const char *reply) {
    if (reply)
        (void)books_check_read(client->number, reply, &client->connection->floor);
    end_task(client);
}

static void on_old_status(struct client *client, const char *reply) {
    REQUIRE(!reply || strcmp(reply, "committed") == 0, "lost: the committed %s is %s",
            client->committed_id, reply);
    end_task(client);
}

static bool read_from_follower(struct client *client) {
    struct machine *machine = &world.machines[below(MACHINES)];
    if (!machine->cluster || machine->is_occupied || machine->dossier.group != world.group)
        return false;
    connection_close(client->connection);
    connection_open(client->connection, machine, true);
    ask(client, on_read, READ_ALL);
    return true;
}

static void begin_task(struct client *client) {
    if (is_winding_down && client->has_committed_lately) {
        connection_close(client->connection);
        client->next = NULL;
        client->due_at = NEVER;
        return;
    }
    client->deed = (struct deed){0};
    client->count = 0;
    client->seen.size = 0;
    client->may_be_prepared = false;
    *client->id = '\0';
    int64_t choice = below(12);
    if ((choice == 0 && read_from_follower(client)) || !reach_leader(client, begin_task))
        return;
    if (choice == 1 && *client->committed_id) {
        ask(client, on_old_status, "TXSPACE.STATUS %s", client->committed_id);
    } else if (choice < 5) {
        ask(client, on_read, READ_ALL);
    } else if (choice < 8) {
        books_propose(client->number);
        ask(client, on_plain_write, "INCR count:%d", client->number);
    } else {
        client->is_unsynced = one_in(2);
        ask(client, on_begin, "TXSPACE.BEGIN%s", client->is_unsynced ? " UNSYNCED" : "");
    }
}

void clients_begin(int64_t pause) {
    longest_pause = pause;
    is_winding_down = false;
    books_open();
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = (struct client){i, .connection = &connections[i], .next = begin_task};
}

void clients_free(void) {
    for (int i = 0; i < CLIENTS; i++) {
        connection_close(&connections[i]);
        buffer_free(&connections[i].request);
        buffer_free(&connections[i].reply);
        buffer_free(&clients[i].seen);
    }
}

static int64_t due_at(const struct client *client) {
    enum connection_stage stage = client->connection->stage;
    bool has_news = stage == CONNECTION_ANSWERED || stage == CONNECTION_BROKEN;
    return client->on_reply && has_news ? world.now : client->due_at;
}

int64_t clients_due_at(void) {
    int64_t due = NEVER;
    for (int i = 0; i < CLIENTS; i++)
        due = sooner(due, due_at(&clients[i]));
    return due;
}

static void take_reply(struct client *client) {
    struct connection *connection = client->connection;
    sequel *on_reply = client->on_reply;
    const char *reply = connection->stage == CONNECTION_ANSWERED ? connection->reply.data : NULL;
    TRACE(connection->machine, "client %d gets %s", client->number, reply ? reply : "no reply");
    if (!reply)
        connection_close(connection);
    connection->stage = CONNECTION_IDLE;
    client->on_reply = NULL;
    on_reply(client, reply);
}

void clients_step(void) {
    for (struct client *client = clients; client < clients + CLIENTS; client++)
        if (due_at(client) <= world.now)
            (client->on_reply ? take_reply : client->next)(client);
}

void clients_wind_down(void) {
    is_winding_down = true;
    for (int i = 0; i < CLIENTS; i++)
        clients[i].has_committed_lately = false;
}

void clients_resume(void) {
    is_winding_down = false;
    for (int i = 0; i < CLIENTS; i++)
        if (!clients[i].next)
            later(&clients[i], begin_task, MILLISECOND);
}

bool clients_are_done(void) {
    for (int i = 0; i < CLIENTS; i++)
        if (clients[i].next)
            return false;
    return true;
}

void clients_audit(struct machine *leader) {
    struct session session;
    struct buffer all = {0};
    struct buffer jobs = {0};
    session_open(&session, leader->service);
    rig_run_line(&session, BYTES(READ_ALL));
    rig_put_as_words(&all, buffer_bytes(&session.reply.buffer));
    rig_run_line(&session, BYTES("TXSPACE.COUNT jobs"));
    rig_put_as_words(&jobs, buffer_bytes(&session.reply.buffer));
    session_close(&session);
    books_audit(all.data, jobs.data);
    buffer_free(&all);
    buffer_free(&jobs);
}
