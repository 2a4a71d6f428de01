#include "trace.h"

#include "base/logger.h"
#include "wrap.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { SECONDS_TO_HANG = 60 };

bool is_tracing;

static char repeat_line[160];

static _Noreturn void end(struct bytes last_words) {
    (void)!write(STDOUT_FILENO, last_words.data, last_words.size);
    (void)!write(STDOUT_FILENO, repeat_line, strlen(repeat_line));
    _exit(1);
}

static void on_crash(int number) {
    end(number == SIGALRM ? BYTES("FAILED: it hangs\n") : BYTES("FAILED: it crashes\n"));
}

void trace_begin(uint64_t seed, const char *flags) {
    static const int fatal[] = {SIGABRT, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGALRM};
    for (size_t i = 0; !*repeat_line && i < COUNT_OF(fatal); i++) {
        struct sigaction present;
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(fatal[i], &(struct sigaction){.sa_handler = on_crash}, NULL);
    }
    alarm(SECONDS_TO_HANG);
    (void)snprintf(repeat_line, sizeof repeat_line,
                   "To repeat: group_simulation --seed %" PRIu64 " --episodes 1 --trace 1%s\n",
                   seed, flags);
}

__attribute__((format(printf, 2, 0))) static void print(const struct machine *machine,
                                                        const char *format, va_list arguments) {
    printf("%10.3f %c ", (double)world.now / MILLISECOND, machine ? 'a' + machine->number : '-');
    vprintf(format, arguments);
    putchar('\n');
}

void trace_line(const struct machine *machine, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print(machine, format, arguments);
    va_end(arguments);
}

void trace_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    printf("FAILED: ");
    vprintf(format, arguments);
    va_end(arguments);
    (void)fflush(stdout);
    end(BYTES("\n"));
}

WRAP(logger_write);
__attribute__((format(printf, 2, 3))) void WRAPPED(logger_write)(enum logger_level level,
                                                                 const char *format, ...) {
    (void)level;
    va_list arguments;
    va_start(arguments, format);
    if (is_tracing)
        print(world.current, format, arguments);
    va_end(arguments);
}
