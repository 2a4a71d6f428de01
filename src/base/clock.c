#include "base/clock.h"

#include <stdbool.h>
#include <time.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

enum {
    CALIBRATION_NANOSECONDS = 1000000,
    LARGEST_DISAGREEMENT = 1000000000,
    SAMPLE_TRIES = 8,
    FRACTION_BITS = 32
};

/* Nanoseconds for each cycle, in fixed point; 0 while the counter is not used. */
static uint64_t cycle_length;
static uint64_t latest_reading;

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

/* Whether the counter keeps its rate when the processor slows down or sleeps. */
static bool has_steady_cycles(void) {
#if defined(__x86_64__)
    enum { INVARIANT_COUNTER = 1 << 8 };
    unsigned unused = 0;
    unsigned features = 0;
    return __get_cpuid(0x80000007, &unused, &unused, &unused, &features) &&
           (features & INVARIANT_COUNTER);
#else
    return read_cycles() != 0;
#endif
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
    if (!has_steady_cycles())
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
    uint64_t reading = (uint64_t)(((wide)read_cycles() * cycle_length) >> FRACTION_BITS);
    /* The counters of two cores may disagree a little. */
    if (reading > latest_reading || latest_reading - reading > LARGEST_DISAGREEMENT)
        latest_reading = reading;
    return latest_reading;
}
