/* Holds many connections, which is more than Tcl can do.
 *
 * usage: crowd PORT COUNT
 * Opens COUNT connections, sends INCR crowd on each and then BLPOP gate 0, and exits with 0 once
 * each has been given an item. */
#include <hiredis/hiredis.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static bool has_reply(redisContext *connection, int type) {
    void *reply = NULL;
    bool is_right = redisGetReply(connection, &reply) == REDIS_OK && reply &&
                    ((redisReply *)reply)->type == type;
    freeReplyObject(reply);
    return is_right;
}

static bool join(redisContext *connection) {
    return connection && !connection->err &&
           redisAppendCommand(connection, "INCR crowd") == REDIS_OK &&
           redisAppendCommand(connection, "BLPOP gate 0") == REDIS_OK &&
           redisBufferWrite(connection, NULL) == REDIS_OK;
}

int main(int argc, char **argv) {
    struct rlimit limit;
    if (argc != 3 || getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return EXIT_FAILURE;
    limit.rlim_cur = limit.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &limit);
    int port = (int)strtol(argv[1], NULL, 10);
    size_t count = strtoul(argv[2], NULL, 10);
    redisContext **connections = calloc(count, sizeof(redisContext *));
    bool is_well = connections != NULL;
    size_t opened = 0;
    for (; is_well && opened < count; opened++) {
        connections[opened] = redisConnect("127.0.0.1", port);
        is_well = join(connections[opened]);
    }
    for (size_t i = 0; i < opened; i++) {
        is_well = is_well && has_reply(connections[i], REDIS_REPLY_INTEGER) &&
                  has_reply(connections[i], REDIS_REPLY_ARRAY);
        redisFree(connections[i]);
    }
    free(connections);
    printf("%zu connections were opened, and %s served\n", opened, is_well ? "all" : "not all");
    return is_well ? EXIT_SUCCESS : EXIT_FAILURE;
}
