/* Works a group while a test injures it, remembers what it was told, and holds the group to that.
 *
 * Usage: witness HOST PORT [HOST PORT ...]
 * Each line on standard input is answered with "served N" once every kind of client has got
 * something done after it. The line "check" compares the history with the data, and ends the run.
 */
#include <hiredis/hiredis.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_NODES = 9, ACCOUNTS = 8, MAX_NUMBERS = 1 << 22, TIMEOUT_MICROSECONDS = 500000 };
enum kind { TRANSFER, PRODUCE, CONSUME, COUNT, READ, KINDS };

static struct {
    char **nodes;
    size_t node_count;
    atomic_bool is_over;
    atomic_llong done[KINDS];
    atomic_llong in_doubt;
    atomic_llong numbers; /* given to transfers and jobs */
    atomic_llong counter; /* the highest that was acknowledged or read */
    atomic_llong token;   /* likewise */
    atomic_llong balances[ACCOUNTS];
    /* By number: how often that was committed. */
    atomic_schar transferred[MAX_NUMBERS], produced[MAX_NUMBERS], consumed[MAX_NUMBERS];
} history;

struct client {
    pthread_t thread;
    enum kind kind;
    size_t node;
    redisContext *connection;
    redisReply *reply;
    char txn[64];
};

__attribute__((format(printf, 2, 3))) static void require(bool holds, const char *format, ...) {
    if (holds)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("violation: ");
    vprintf(format, arguments); // NOLINT(clang-analyzer-valist.Uninitialized): a false alarm
    va_end(arguments);
    printf("\n");
    _exit(EXIT_FAILURE);
}

/* A reader stays with its node, to be there when that is a leader no longer. */
static void hang_up(struct client *client) {
    redisFree(client->connection);
    client->connection = NULL;
    if (client->kind != READ)
        client->node = (client->node + 1) % history.node_count;
    usleep(10000);
}

/* Whether a reply came that is no error. `reply` is NULL if none came at all. */
static bool ask(struct client *client, const char *format, ...) {
    struct timeval timeout = {0, TIMEOUT_MICROSECONDS};
    freeReplyObject(client->reply);
    client->reply = NULL;
    if (!client->connection) {
        char **node = history.nodes + 2 * client->node;
        client->connection =
            redisConnectWithTimeout(node[0], (int)strtol(node[1], NULL, 10), timeout);
        if (!client->connection->err)
            redisSetTimeout(client->connection,
                            client->kind == KINDS ? (struct timeval){10} : timeout);
    }
    va_list arguments;
    va_start(arguments, format);
    if (!client->connection->err)
        client->reply = redisvCommand(client->connection, format, arguments);
    va_end(arguments);
    if (client->reply && client->reply->type != REDIS_REPLY_ERROR)
        return true;
    require(!client->reply || strncmp(client->reply->str, "READONLY ", 9) == 0 ||
                strncmp(client->reply->str, "LOADING ", 8) == 0 ||
                strncmp(client->reply->str, "LOCKED ", 7) == 0 ||
                strncmp(client->reply->str, "TXABORTED ", 10) == 0,
            "%s got %s", format, client->reply ? client->reply->str : "");
    hang_up(client);
    return false;
}

static long long number_in(const redisReply *reply) {
    return reply->str ? strtoll(reply->str, NULL, 10) : reply->integer;
}

static void raise_to(atomic_llong *highest, long long value) {
    long long known = *highest;
    while (known < value && !atomic_compare_exchange_weak(highest, &known, value))
        continue;
}

static long long next_number(void) {
    long long number = ++history.numbers;
    require(number < MAX_NUMBERS, "the history is full");
    return number;
}

static bool begin(struct client *client) {
    if (!ask(client, "TXSPACE.BEGIN"))
        return false;
    (void)snprintf(client->txn, sizeof client->txn, "%s", client->reply->str);
    return true;
}

/* Believes an error, and settles silence by asking. */
static bool commit(struct client *client) {
    if (ask(client, "TXSPACE.COMMIT"))
        return true;
    if (client->reply)
        return false;
    history.in_doubt++;
    while (!ask(client, "TXSPACE.STATUS %s", client->txn) ||
           strcmp(client->reply->str, "active") == 0)
        usleep(5000);
    const char *status = client->reply->str;
    require(strcmp(status, "committed") == 0 || strcmp(status, "aborted") == 0,
            "transaction %s is %s", client->txn, status);
    return strcmp(status, "committed") == 0;
}

static bool transfer(struct client *client) {
    long long number = next_number();
    long long from = number % (ACCOUNTS / 2);
    long long to = ACCOUNTS / 2 + number / 7 % (ACCOUNTS / 2);
    long long floor = history.token;
    if (!begin(client) || !ask(client, "TXSPACE.LOCK account:%lld EXCLUSIVE", from))
        return false;
    long long token = number_in(client->reply);
    require(token > floor, "fencing token %lld came after %lld", token, floor);
    raise_to(&history.token, token);
    if (!ask(client, "DECRBY account:%lld %lld", from, number) ||
        !ask(client, "INCRBY account:%lld %lld", to, number) ||
        !ask(client, "RPUSH transfers %lld", number) || !commit(client))
        return false;
    history.balances[from] -= number;
    history.balances[to] += number;
    history.transferred[number]++;
    return true;
}

static bool produce(struct client *client) {
    long long number = next_number();
    if (!begin(client) || !ask(client, "TXSPACE.WRITE jobs * FIELDS 1 n %lld", number) ||
        !commit(client))
        return false;
    history.produced[number]++;
    return true;
}

static long long job_in(const redisReply *entry) {
    return number_in(entry->element[1]->element[1]);
}

static bool consume(struct client *client) {
    if (!begin(client) || !ask(client, "TXSPACE.TAKE jobs BLOCK 100"))
        return false;
    if (client->reply->type == REDIS_REPLY_NIL) {
        (void)ask(client, "TXSPACE.ROLLBACK");
        return false;
    }
    long long number = job_in(client->reply);
    if (!ask(client, "RPUSH results %lld", number) || !commit(client))
        return false;
    require(history.consumed[number]++ == 0, "the result of job %lld was committed twice", number);
    return true;
}

static bool watch_counter(struct client *client) {
    long long floor = history.counter + (client->kind == COUNT);
    if (!ask(client, client->kind == COUNT ? "INCR counter" : "GET counter"))
        return false;
    long long value = number_in(client->reply);
    require(value >= floor, "node %zu said %lld where %lld or more was due", client->node, value,
            floor);
    raise_to(&history.counter, value);
    return true;
}

static void close_client(struct client *client) {
    freeReplyObject(client->reply);
    redisFree(client->connection);
}

static void *work(void *context) {
    static bool (*const steps[KINDS])(struct client *) = {transfer, produce, consume, watch_counter,
                                                          watch_counter};
    struct client *client = context;
    while (!history.is_over) {
        history.done[client->kind] += steps[client->kind](client);
        usleep(1000);
    }
    close_client(client);
    return NULL;
}

static const redisReply *insist(struct client *client, const char *format, int argument) {
    while (!ask(client, format, argument))
        continue;
    return client->reply;
}

/* Takes what the reply lists off the counts. */
static void strike(atomic_schar *counts, const redisReply *list) {
    for (size_t i = 0; i < list->elements; i++) {
        const redisReply *item = list->element[i];
        counts[item->type == REDIS_REPLY_ARRAY ? job_in(item) : number_in(item)]--;
    }
}

static void require_struck(const atomic_schar *counts, const char *what) {
    for (long long number = 0; number <= history.numbers; number++)
        require(counts[number] == 0, "%s %lld %s", what, number,
                counts[number] > 0 ? "is lost" : "is there more often than it was committed");
}

static void check(void) {
    struct client client = {.kind = KINDS};
    strike(history.transferred, insist(&client, "LRANGE transfers 0 -1", 0));
    strike(history.consumed, insist(&client, "LRANGE results 0 -1", 0));
    strike(history.produced, client.reply);
    strike(history.produced, insist(&client, "TXSPACE.READ jobs COUNT ALL", 0));
    require_struck(history.transferred, "transfer");
    require_struck(history.consumed, "result");
    require_struck(history.produced, "job");
    for (int i = 0; i < ACCOUNTS; i++)
        require(number_in(insist(&client, "GET account:%d", i)) == history.balances[i],
                "account %d has the wrong balance", i);
    require(number_in(insist(&client, "GET counter", 0)) >= history.counter, "a count is lost");
    close_client(&client);
    printf("sound: %lld transfers, %lld jobs, %lld counts, %lld reads, %lld commits in doubt\n",
           history.done[TRANSFER], history.done[CONSUME], history.done[COUNT], history.done[READ],
           history.in_doubt);
}

/* Each client may have had one step all but done. */
static void await_service(void) {
    for (int kind = 0; kind < KINDS; kind++)
        for (long long goal = history.done[kind] + 10; history.done[kind] < goal;)
            usleep(2000);
}

int main(int argc, char **argv) {
    static const enum kind writers[] = {TRANSFER, TRANSFER, PRODUCE, CONSUME, CONSUME, COUNT};
    enum { WRITERS = sizeof writers / sizeof *writers };
    (void)signal(SIGPIPE, SIG_IGN);
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    history.nodes = argv + 1;
    history.node_count = (size_t)argc / 2;
    require(argc >= 3 && argc % 2 == 1 && history.node_count <= MAX_NODES, "wrong arguments");
    struct client clients[WRITERS + MAX_NODES];
    size_t count = WRITERS + history.node_count;
    for (size_t i = 0; i < count; i++) {
        clients[i] = i < WRITERS ? (struct client){.kind = writers[i]}
                                 : (struct client){.kind = READ, .node = i - WRITERS};
        require(pthread_create(&clients[i].thread, NULL, work, &clients[i]) == 0, "no thread");
    }
    char line[64];
    for (int round = 1; fgets(line, sizeof line, stdin) && strcmp(line, "check\n") != 0; round++) {
        await_service();
        printf("served %d\n", round);
    }
    history.is_over = true;
    for (size_t i = 0; i < count; i++)
        pthread_join(clients[i].thread, NULL);
    check();
    return EXIT_SUCCESS;
}
