#include "server/web/worker_report.h"

#include "server/clients/client.h"
#include "server/web/txn_report.h"
#include "space/state_walk.h"
#include "txn/control/txn.h"
#include "txn/entries/browsing.h"
#include "txn/state/waiters.h"

enum { SHOWN_WORKERS = 25, EXAMINED_JOBS = 2000, EXAMINED_WAITS = 20000 };

struct worker {
    const struct txn *txn;
    size_t jobs;
    const struct client *client;
};

struct crew {
    struct worker workers[SHOWN_WORKERS];
    size_t count;
};

static void count_job(struct crew *crew, const struct txn *txn) {
    size_t i = 0;
    while (i < crew->count && crew->workers[i].txn != txn)
        i++;
    if (i == SHOWN_WORKERS)
        return;
    if (i == crew->count)
        crew->workers[crew->count++] = (struct worker){txn};
    crew->workers[i].jobs++;
}

static void gather(struct crew *crew, const struct inquiry *inquiry, const struct space *space) {
    struct state_walk walk;
    state_walk_begin(&walk, space, STATE_BIT(STATE_TAKEN), 0, NULL);
    const struct entry *entry = NULL;
    for (size_t i = 0; i < EXAMINED_JOBS && (entry = state_walk_next(&walk)); i++) {
        const struct txn *txn = taker_of(space, entry);
        if (txn && viewer_sees(&inquiry->visitor->user->viewer, txn->user))
            count_job(crew, txn);
    }
    CHAIN_EACH (client, &inquiry->server->clients.all, struct client, link) {
        for (struct worker *worker = crew->workers; worker < crew->workers + crew->count; worker++)
            if (!worker->txn->is_detached && worker->txn->client == client->session.id)
                worker->client = client;
    }
}

static void write_connection(const struct client *client, struct buffer *json) {
    document_word(json, "address", client->is_on_unix_socket ? "unix socket" : client->address);
    document_text(json, "clientName", client->name, LONGEST_SHOWN_NAME);
}

static void write_busy(struct inquiry *inquiry, const struct space *space) {
    struct buffer *json = &inquiry->answer;
    struct crew crew = {0};
    if (space)
        gather(&crew, inquiry, space);
    document_list(json, "busy");
    for (const struct worker *worker = crew.workers; worker < crew.workers + crew.count; worker++) {
        document_object(json, NULL);
        report_txn(json, worker->txn);
        document_count(json, "jobs", worker->jobs);
        if (worker->client)
            write_connection(worker->client, json);
        document_end_object(json);
    }
    document_end_list(json);
}

struct wait_search {
    const struct inquiry *inquiry;
    size_t examined;
    bool is_found;
};

static bool look_for_space(void *context, int database, struct bytes key) {
    struct wait_search *search = context;
    search->is_found = database == search->inquiry->database &&
                       bytes_equal(key, buffer_bytes(&search->inquiry->key));
    return !search->is_found && ++search->examined < EXAMINED_WAITS;
}

static void write_waiting(struct inquiry *inquiry) {
    struct buffer *json = &inquiry->answer;
    struct wait_search search = {inquiry};
    size_t shown = 0;
    document_list(json, "waiting");
    CHAIN_EACH (client, &inquiry->server->clients.all, struct client, link) {
        if (shown == SHOWN_WORKERS || search.examined >= EXAMINED_WAITS)
            break;
        const struct statement *statement =
            shown_statement(client, &inquiry->visitor->user->viewer);
        if (!statement || waiters_each_space(statement, look_for_space, &search) ||
            !search.is_found)
            continue;
        shown++;
        document_object(json, NULL);
        document_count(json, "client", client->session.id);
        write_connection(client, json);
        if (txn_is_explicit(statement->txn))
            document_text(json, "name", statement->txn->name, LONGEST_SHOWN_NAME);
        document_count(json, "age", (uint64_t)(statement->engine->steady - statement->arrived_at));
        document_end_object(json);
    }
    document_end_list(json);
}

void report_workers(struct inquiry *inquiry, const struct space *space) {
    write_busy(inquiry, space);
    write_waiting(inquiry);
}
