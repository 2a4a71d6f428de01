/* No reply leaves before the commits that it reveals are durable. The test plays the log and the
 * reactor, over socket pairs. */
#include "server/clients/client.h"
#include "server/server.h"
#include "support/unit.h"

#include <sys/socket.h>
#include <unistd.h>

struct peer {
    struct client *client;
    int socket;
};

struct stage {
    struct server *server;
    struct log log;
    struct peer writer;
    struct peer other;
};

static const char *never_refuse(struct journal *journal, size_t size) {
    (void)journal, (void)size;
    return NULL;
}

static void forget(struct journal *journal, struct bytes record) {
    (void)journal, (void)record;
}

static bool fail_to_close(struct log *log) {
    (void)log;
    return false;
}

static struct peer connect_peer(struct server *server) {
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
    client_open(server, (struct transport){.socket = ends[0]}, true);
    return (struct peer){CHAIN_ITEM(server->clients.all.last, struct client, link), ends[1]};
}

static int set_up(void **state) {
    struct config config;
    config_init(&config);
    config.port = 0;
    config.appendonly = false;
    config.loglevel = LOGGER_NOTHING;
    struct stage *stage = memory_zalloc(sizeof *stage);
    struct server *server = stage->server = server_open(&config, NULL);
    assert_non_null(server);
    stage->log = (struct log){.journal = {never_refuse, forget}, .close = fail_to_close};
    server->log = &stage->log;
    engine_stop(server->engine);
    engine_start(server->engine, &stage->log.journal);
    stage->log.durable = server->engine->records;
    stage->writer = connect_peer(server);
    stage->other = connect_peer(server);
    *state = stage;
    return 0;
}

static int tear_down(void **state) {
    struct stage *stage = *state;
    if (stage->server)
        server_close(stage->server);
    close(stage->writer.socket);
    close(stage->other.socket);
    memory_free(stage);
    return 0;
}

/* Returns the number of records so far. */
static uint64_t request(const struct peer *peer, const char *text) {
    struct server *server = peer->client->server;
    assert_int_equal(write(peer->socket, text, strlen(text)), strlen(text));
    client_read(peer->client);
    clients_run_backlog(server);
    clients_flush(server);
    return server->engine->records;
}

static void make_durable(struct stage *stage, uint64_t records) {
    stage->log.durable = records;
    clients_flush(stage->server);
}

static void assert_received(const struct peer *peer, const char *expected) {
    char text[256] = "";
    ssize_t size = read(peer->socket, text, sizeof text - 1);
    text[size > 0 ? size : 0] = '\0';
    assert_string_equal(text, expected);
}

static void a_write_and_a_read_of_it_wait_for_the_log(void **state) {
    struct stage *stage = *state;
    uint64_t records = request(&stage->writer, "SET k v\n");
    request(&stage->other, "PING\n");
    assert_received(&stage->other, "+PONG\r\n");
    request(&stage->other, "GET k\n");
    assert_received(&stage->writer, "");
    assert_received(&stage->other, "");
    make_durable(stage, records);
    assert_received(&stage->writer, "+OK\r\n");
    assert_received(&stage->other, "$1\r\nv\r\n");
}

static void a_client_that_keeps_writing_is_not_starved(void **state) {
    struct stage *stage = *state;
    uint64_t first = request(&stage->writer, "INCR n\n");
    uint64_t second = request(&stage->writer, "INCR n\n");
    make_durable(stage, first);
    assert_received(&stage->writer, ":1\r\n");
    uint64_t third = request(&stage->writer, "INCR n\n");
    make_durable(stage, second);
    assert_received(&stage->writer, ":2\r\n");
    make_durable(stage, third);
    assert_received(&stage->writer, ":3\r\n");
}

static void a_woken_client_waits_for_the_log(void **state) {
    struct stage *stage = *state;
    request(&stage->other, "BLPOP l 0\n");
    uint64_t records = request(&stage->writer, "RPUSH l x\n");
    make_durable(stage, records - 1);
    assert_received(&stage->other, "");
    make_durable(stage, records);
    assert_received(&stage->other, "*2\r\n$1\r\nl\r\n$1\r\nx\r\n");
}

static void a_message_of_a_commit_waits_for_the_log(void **state) {
    struct stage *stage = *state;
    request(&stage->other, "SUBSCRIBE c\n");
    assert_received(&stage->other, "*3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n");
    uint64_t records =
        request(&stage->writer, "TXSPACE.BEGIN\nPUBLISH c m\nSET k v\nTXSPACE.COMMIT\n");
    assert_received(&stage->other, "");
    make_durable(stage, records);
    assert_received(&stage->other, "*3\r\n$7\r\nmessage\r\n$1\r\nc\r\n$1\r\nm\r\n");
}

static void a_client_that_quits_is_answered_afterwards(void **state) {
    struct stage *stage = *state;
    uint64_t records = request(&stage->writer, "INCR n\nQUIT\n");
    assert_received(&stage->writer, "");
    make_durable(stage, records);
    assert_received(&stage->writer, ":1\r\n+OK\r\n");
    assert_int_equal(stage->server->clients.count, 1);
}

static void held_replies_never_leave_if_the_log_fails(void **state) {
    struct stage *stage = *state;
    request(&stage->writer, "SET k v\n");
    assert_false(server_close(stage->server));
    stage->server = NULL;
    assert_received(&stage->writer, "");
}

#define STAGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        STAGED(a_write_and_a_read_of_it_wait_for_the_log),
        STAGED(a_client_that_keeps_writing_is_not_starved),
        STAGED(a_woken_client_waits_for_the_log),
        STAGED(a_message_of_a_commit_waits_for_the_log),
        STAGED(a_client_that_quits_is_answered_afterwards),
        STAGED(held_replies_never_leave_if_the_log_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
