#include "trace.h"

#include "base/buffer.h"
#include "base/memory.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

enum { ROOM = 1 << 20, LONGEST_LINE = 1024 };

/* Static, so that a signal handler can print it and the engine's memory can be counted. */
static char story[ROOM];
static size_t story_size;
static char seed_line[128];

static void add(struct bytes text) {
    size_t size = text.size < LONGEST_LINE ? text.size : LONGEST_LINE;
    if (story_size + size > ROOM) {
        story_size -= ROOM / 2;
        memmove(story, story + ROOM / 2, story_size);
    }
    bytes_put(story + story_size, (struct bytes){text.data, size});
    story_size += size;
}

void trace_print(void) {
    if (write(STDOUT_FILENO, story, story_size) < 0 ||
        write(STDOUT_FILENO, seed_line, strlen(seed_line)) < 0)
        _exit(1);
}

static void on_crash(int number) {
    (void)number;
    trace_print();
    _exit(1);
}

/* The sanitizers look these up by name; without them they would exit silently. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
const char *__asan_default_options(void);
const char *__asan_default_options(void) {
    return "abort_on_error=1";
}

const char *__ubsan_default_options(void);
const char *__ubsan_default_options(void) {
    return "abort_on_error=1:print_stacktrace=1";
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

void trace_catch_crashes(void) {
    static const int fatal[] = {SIGABRT, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGALRM};
    for (size_t i = 0; i < COUNT_OF(fatal); i++) {
        struct sigaction present;
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(fatal[i], &(struct sigaction){.sa_handler = on_crash}, NULL);
    }
}

void trace_begin(uint64_t seed, int steps, bool is_dense) {
    enum { SECONDS_TO_HANG = 60 };
    alarm(SECONDS_TO_HANG);
    story_size = 0;
    (void)snprintf(seed_line, sizeof seed_line,
                   "To repeat: simulation --seed %" PRIu64 " --episodes 1 --steps %d --dense %d\n",
                   seed, steps, is_dense);
}

void trace_step(int actor, const char *lead, struct bytes text) {
    add((struct bytes){(char[]){actor_letter(actor), ':', ' '}, 3});
    add(bytes_of(lead));
    add(text);
    add(BYTES("\n"));
}

static void add_line(const char *lead, struct buffer *text) {
    add(bytes_of(lead));
    add(buffer_bytes(text));
    add(BYTES("\n"));
    buffer_free(text);
}

void trace_note(const char *format, ...) {
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    add_line("# ", &text);
}

void trace_fail(const char *format, ...) {
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    add_line("FAILED: ", &text);
    trace_print();
    _exit(1);
}
