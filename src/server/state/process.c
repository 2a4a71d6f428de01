#include "server/state/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

void process_random(void *target, size_t size) {
    enum { MOST_AT_ONCE = 256 };
    for (size_t done = 0; done < size; done += MOST_AT_ONCE) {
        size_t part = size - done < MOST_AT_ONCE ? size - done : MOST_AT_ONCE;
        if (getentropy((char *)target + done, part) != 0) {
            logger_write(LOGGER_WARNING, "The system gives no random bytes: %s", strerror(errno));
            exit(EXIT_FAILURE);
        }
    }
}

int64_t process_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur > INT32_MAX)
        return INT32_MAX;
    return (int64_t)limit.rlim_cur;
}

int64_t process_make_room_for(int64_t clients) {
    /* Half for what the server opens at its start, and half for what it opens later. */
    enum { OWN_DESCRIPTORS = 2 * RESERVED_DESCRIPTORS };
    struct rlimit limit;
    rlim_t needed = (rlim_t)clients + OWN_DESCRIPTORS;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < needed) {
        limit.rlim_cur = needed < limit.rlim_max ? needed : limit.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &limit);
    }
    int64_t room = process_descriptor_limit() - OWN_DESCRIPTORS;
    return room < clients ? room : clients;
}

int process_daemonize(void) {
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0) {
        logger_write(LOGGER_WARNING, "Cannot start in the background: %s", strerror(errno));
        return -1;
    }
    (void)close(ends[child == 0 ? 0 : 1]);
    char word = 0;
    if (child > 0)
        _exit(read(ends[0], &word, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
    (void)setsid();
    return ends[1];
}

void process_detach(int parent) {
    int nowhere = open("/dev/null", O_RDWR);
    for (int standard = 0; nowhere >= 0 && standard <= STDERR_FILENO; standard++)
        (void)dup2(nowhere, standard);
    if (nowhere > STDERR_FILENO)
        (void)close(nowhere);
    if (write(parent, "", 1) != 1)
        logger_write(LOGGER_VERBOSE, "The process that started the server is gone");
    (void)close(parent);
}

void process_write_pidfile(const char *path) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
    if (file < 0 || dprintf(file, "%d\n", (int)getpid()) < 0)
        logger_write(LOGGER_WARNING, "The pidfile %s cannot be written: %s", path, strerror(errno));
    if (file >= 0)
        (void)close(file);
}

void process_notify(const struct config *config, const char *state) {
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (config->supervised == SUPERVISED_NO || !path || strlen(path) > sizeof address.sun_path)
        return;
    bytes_put(address.sun_path, bytes_of(path));
    if (*path == '@')
        address.sun_path[0] = '\0'; /* an abstract name */
    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    if (sender < 0 ||
        sendto(sender, state, strlen(state), 0, (struct sockaddr *)&address, size) < 0)
        logger_write(LOGGER_WARNING, "systemd cannot be told %s: %s", state, strerror(errno));
    if (sender >= 0)
        (void)close(sender);
}

static sigset_t stop_signals(void) {
    sigset_t signals;
    (void)sigemptyset(&signals);
    (void)sigaddset(&signals, SIGTERM);
    (void)sigaddset(&signals, SIGINT);
    return signals;
}

void process_hold_stop_signals(void) {
    sigset_t signals = stop_signals();
    (void)pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

int process_watch_stop_signals(void) {
    sigset_t signals = stop_signals();
    return signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
}

int process_take_stop_signal(void) {
    sigset_t signals = stop_signals();
    int number = sigtimedwait(&signals, NULL, &(struct timespec){0});
    return number > 0 ? number : 0;
}
