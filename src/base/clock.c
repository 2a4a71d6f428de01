#include "base/clock.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { CALIBRATION_NANOSECONDS = 1000000, SAMPLE_TRIES = 8, FRACTION_BITS = 32 };

/* Nanoseconds for each cycle, in fixed point; 0 while the counter is not used. */
static uint64_t cycle_length;

int64_t clock_unix_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_steady_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

static uint64_t read_cycles(void) {
    uint64_t cycles = 0;
#if defined(__x86_64__)
    cycles = __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(cycles));
#endif
    return cycles;
}

/* The kernel offers the counter as a clock only if it is steady and agrees between cores. */
static bool kernel_trusts_cycles(void) {
    FILE *file = fopen("/sys/devices/system/clocksource/clocksource0/available_clocksource", "re");
    if (!file)
        return false;
    char names[256];
    bool is_trusted = fgets(names, sizeof names, file) &&
                      (strstr(names, "tsc ") || strstr(names, "arch_sys_counter "));
    (void)fclose(file);
    return is_trusted && read_cycles() != 0;
}

struct sample {
    uint64_t cycles;
    int64_t nanoseconds;
};

/* Reads both clocks at once: of several tries, the one that was least interrupted. */
static struct sample take_sample(void) {
    struct sample best = {0};
    uint64_t shortest = UINT64_MAX;
    for (int i = 0; i < SAMPLE_TRIES; i++) {
        uint64_t before = read_cycles();
        int64_t nanoseconds = clock_steady_nanoseconds();
        uint64_t spread = read_cycles() - before;
        if (spread < shortest) {
            shortest = spread;
            best = (struct sample){before, nanoseconds};
        }
    }
    return best;
}

void clock_calibrate(void) {
    if (!kernel_trusts_cycles())
        return;
    struct sample first = take_sample();
    nanosleep(&(struct timespec){.tv_nsec = CALIBRATION_NANOSECONDS}, NULL);
    struct sample last = take_sample();
    if (last.cycles <= first.cycles)
        return;
    double length =
        (double)(last.nanoseconds - first.nanoseconds) / (double)(last.cycles - first.cycles);
    cycle_length = (uint64_t)(length * (double)(1ULL << FRACTION_BITS));
}

uint64_t clock_stopwatch(void) {
    if (cycle_length == 0)
        return (uint64_t)clock_steady_nanoseconds();
    __extension__ typedef unsigned __int128 wide;
    return (uint64_t)(((wide)read_cycles() * cycle_length) >> FRACTION_BITS);
}
