#include "client.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 15, RETRY_MICROSECONDS = 20000, MAX_REQUEST = 1024 };

struct setting setting;
static _Thread_local const struct client *current;

void client_open(struct client *client, unsigned seed) {
    *client = (struct client){.seed = seed};
    client->router = client_random(client, setting.router_count);
    current = client;
}

void client_close(struct client *client) {
    freeReplyObject(client->reply);
    for (int i = 0; i < setting.router_count; i++)
        redisFree(client->connections[i]);
    current = NULL;
}

void client_show_trace(void) {
    for (unsigned i = 0; current && i < TRACE_LINES; i++)
        printf("%s", current->trace[(current->traced + i) % TRACE_LINES]);
}

int client_random(struct client *client, int bound) {
    return rand_r(&client->seed) / 16 % bound;
}

long long number_in(const redisReply *reply) {
    return reply->str ? strtoll(reply->str, NULL, 10) : reply->integer;
}

static void change_router(struct client *client) {
    client->router = client_random(client, setting.router_count);
}

/* Whether the reply is a text or an error that begins so. */
static bool says(const struct client *client, const char *start) {
    return client->reply && client->reply->str &&
           strncmp(client->reply->str, start, strlen(start)) == 0;
}

static bool may_have_lost_commit_point(const struct client *client) {
    return client->removals % 2 == 1 || client->removals != setting.removals;
}

static void trace(struct client *client, const char *request) {
    const redisReply *reply = client->reply;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    (void)snprintf(client->trace[client->traced++ % TRACE_LINES], TRACE_WIDTH,
                   "%02d.%03d router %d: %.70s -> %.90s\n", (int)(now.tv_sec % 60),
                   (int)(now.tv_nsec / 1000000), client->router + 1, request,
                   reply ? (reply->str ? reply->str : "...") : "no reply");
}

static redisReply *exchange(struct client *client, const char *request) {
    redisContext **connection = &client->connections[client->router];
    if (!*connection) {
        *connection =
            redisConnect("127.0.0.1", (int)strtol(setting.ports[client->router], NULL, 10));
        if (!(*connection)->err)
            redisSetTimeout(*connection, (struct timeval){.tv_sec = PATIENCE_SECONDS});
    }
    time_t start = time(NULL);
    redisReply *reply = (*connection)->err ? NULL : redisCommand(*connection, request);
    REQUIRE(time(NULL) - start < PATIENCE_SECONDS, "router %d hangs at %s", client->router + 1,
            request);
    if (!reply) {
        redisFree(*connection);
        *connection = NULL;
    }
    return reply;
}

static bool is_excusable(const struct client *client) {
    if (says(client, "DEADLOCK "))
        return true;
    return !setting.is_calm &&
           (!client->reply || says(client, "UNAVAILABLE ") || says(client, "LOCKED ") ||
            says(client, "TXABORTED ") || says(client, "TXBUSY ") ||
            (says(client, "NOTXN ") && may_have_lost_commit_point(client)));
}

static bool send_request(struct client *client, const char *request) {
    freeReplyObject(client->reply);
    client->reply = exchange(client, request);
    trace(client, request);
    if (client->reply && client->reply->type != REDIS_REPLY_ERROR)
        return true;
    REQUIRE(is_excusable(client), "nothing explains the reply to %s", request);
    setting.deadlocks += says(client, "DEADLOCK ");
    if (!client->reply) {
        change_router(client);
        usleep(RETRY_MICROSECONDS);
    }
    return false;
}

bool ask(struct client *client, const char *format, ...) {
    char request[MAX_REQUEST];
    size_t size = 0;
    if (client->txn[0] && client->is_detached) {
        change_router(client);
        size = (size_t)snprintf(request, sizeof request, "TXSPACE.WITH %s ", client->txn);
    }
    va_list arguments;
    va_start(arguments, format);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): a false alarm
    (void)vsnprintf(request + size, sizeof request - size, format, arguments);
    va_end(arguments);
    return send_request(client, request);
}

static void wait_to_retry(time_t start, const char *subject) {
    REQUIRE(time(NULL) - start < PATIENCE_SECONDS, "%s gets nowhere", subject);
    usleep(RETRY_MICROSECONDS);
}

const redisReply *insist(struct client *client, const char *format, ...) {
    char request[MAX_REQUEST];
    va_list arguments;
    va_start(arguments, format);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): a false alarm
    (void)vsnprintf(request, sizeof request, format, arguments);
    va_end(arguments);
    for (time_t start = time(NULL); !send_request(client, request);)
        wait_to_retry(start, request);
    return client->reply;
}

enum outcome client_outcome(const struct client *client) {
    if (!client->reply)
        return UNKNOWN;
    int type = client->reply->type;
    return type == REDIS_REPLY_ERROR || type == REDIS_REPLY_NIL ? REFUSED : COMMITTED;
}

bool client_begin(struct client *client, const char *options) {
    client->is_detached = strstr(options, "DETACHED") != NULL;
    client->removals = setting.removals;
    if (ask(client, "TXSPACE.BEGIN %s", options)) {
        (void)snprintf(client->txn, sizeof client->txn, "%s", client->reply->str);
        return true;
    }
    if (client->reply && !client->is_detached)
        (void)send_request(client, "TXSPACE.ROLLBACK");
    return false;
}

static bool send_by_id(struct client *client, const char *command) {
    char request[MAX_REQUEST];
    (void)snprintf(request, sizeof request, "%s %s", command, client->txn);
    change_router(client);
    return send_request(client, request);
}

/* Commits it if it is prepared. An attached one that is still open has to end by itself. */
static enum outcome settle(struct client *client) {
    for (time_t start = time(NULL);; wait_to_retry(start, client->txn)) {
        if (!send_by_id(client, "TXSPACE.STATUS"))
            continue;
        if (says(client, "committed"))
            return COMMITTED;
        if (says(client, "aborted"))
            return REFUSED;
        if (says(client, "unknown")) {
            REQUIRE(may_have_lost_commit_point(client), "%s is forgotten", client->txn);
            setting.forgotten++;
            return UNKNOWN;
        }
        if (says(client, "prepared"))
            (void)send_by_id(client, "TXSPACE.COMMIT TXN");
        else if (client->is_detached)
            (void)send_by_id(client, "TXSPACE.ROLLBACK NOATTEMPT TXN");
    }
}

/* Holds STATUS to what the client has been told. */
static enum outcome confirm(struct client *client, enum outcome told) {
    enum outcome status = settle(client);
    REQUIRE(status == told || status == UNKNOWN, "STATUS contradicts a reply about %s",
            client->txn);
    return told;
}

bool client_ask_about_txn(struct client *client, const char *command) {
    if (!client->is_detached)
        return send_request(client, command);
    char with_id[MAX_REQUEST / 2];
    (void)snprintf(with_id, sizeof with_id, "%s TXN", command);
    return send_by_id(client, with_id);
}

static enum outcome commit(struct client *client, bool prepares) {
    if (client_ask_about_txn(client, prepares ? "TXSPACE.PREPARE" : "TXSPACE.COMMIT")) {
        bool has_committed = !prepares || send_by_id(client, "TXSPACE.COMMIT TXN");
        return has_committed ? COMMITTED : confirm(client, COMMITTED);
    }
    if (client->reply)
        return confirm(client, REFUSED);
    setting.in_doubt++;
    return settle(client);
}

enum outcome client_commit(struct client *client, bool prepares) {
    enum outcome outcome = commit(client, prepares);
    client->txn[0] = '\0';
    return outcome;
}

enum outcome client_give_up(struct client *client) {
    bool is_cut_off = !client->reply && !client->is_detached;
    if (is_cut_off || !client_ask_about_txn(client, "TXSPACE.ROLLBACK NOATTEMPT"))
        confirm(client, REFUSED);
    client->txn[0] = '\0';
    return REFUSED;
}
