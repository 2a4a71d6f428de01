/* The floor: a server that does nothing, to show what the kernel and the load generator cost. It
 * replies OK to every command, except that INFO gets its CPU time. Usage: txspace-floor --port N */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { INPUT_SIZE = 65536, EVENTS = 256, MOST_FILES = 65536 };

static const char ok[] = "+OK\r\n";
static const char info[] = "*1\r\n$4\r\nINFO\r\n";
enum { OK_SIZE = sizeof ok - 1, INFO_SIZE = sizeof info - 1 };

static char oks[INPUT_SIZE * OK_SIZE];
static char last_byte[MOST_FILES];

/* A command begins with a star and a digit, which no argument of a benchmark holds. */
static size_t count_commands(const char *input, size_t size, char before) {
    size_t count = before == '*' && input[0] != '\r';
    const char *last = input + size - 1;
    for (const char *at = input; (at = memchr(at, '*', (size_t)(last - at))); at++)
        count += at[1] != '\r';
    return count;
}

static void reply_cpu_time(int client) {
    char text[64];
    int size = snprintf(text, sizeof text, "\nused_cpu_user:%f", (double)clock() / CLOCKS_PER_SEC);
    dprintf(client, "$%d\r\n%s\r\n", size, text);
}

static void serve(int client) {
    static char input[INPUT_SIZE];
    ssize_t size = recv(client, input, sizeof input, 0);
    if (size <= 0) {
        close(client);
    } else if (size == INFO_SIZE && memcmp(input, info, INFO_SIZE) == 0) {
        reply_cpu_time(client);
    } else {
        send(client, oks, count_commands(input, (size_t)size, last_byte[client]) * OK_SIZE, 0);
        last_byte[client] = input[size - 1];
    }
}

static void watch(int poller, int file) {
    epoll_ctl(poller, EPOLL_CTL_ADD, file, &(struct epoll_event){EPOLLIN, {.fd = file}});
}

static void admit(int poller, int listener) {
    int client = accept(listener, NULL, NULL);
    if (client >= MOST_FILES) {
        close(client);
    } else if (client >= 0) {
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        last_byte[client] = 0;
        watch(poller, client);
    }
}

int main(int argc, char **argv) {
    if (argc != 3 || strcmp(argv[1], "--port") != 0) {
        (void)fputs("Usage: txspace-floor --port N\n", stderr);
        return EXIT_FAILURE;
    }
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtoul(argv[2], NULL, 10)),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        perror("txspace-floor: cannot listen");
        return EXIT_FAILURE;
    }
    (void)signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < sizeof oks; i++)
        oks[i] = ok[i % OK_SIZE];
    int poller = epoll_create1(0);
    watch(poller, listener);
    for (;;) {
        struct epoll_event events[EVENTS];
        int count = epoll_wait(poller, events, EVENTS, -1);
        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == listener)
                admit(poller, listener);
            else
                serve(events[i].data.fd);
        }
    }
}
