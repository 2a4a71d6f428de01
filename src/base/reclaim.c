#include "base/reclaim.h"

#include "base/memory.h"

#include <stdint.h>
#include <time.h>

enum { SLICE_MICROSECONDS = 250 };

struct chore {
    reclaim_step *step;
    void *garbage;
    struct chore *next;
};

/* Newest first: what a step uncovers is freed before the step goes on, which keeps this short. */
static struct chore *chores;

void reclaim_later(reclaim_step *step, void *garbage) {
    struct chore *chore = memory_alloc(sizeof *chore);
    *chore = (struct chore){step, garbage, chores};
    chores = chore;
}

bool reclaim_pending(void) {
    return chores != NULL;
}

static void take_step(void) {
    struct chore *chore = chores;
    if (!chore->step(chore->garbage))
        return;
    struct chore **link = &chores;
    while (*link != chore)
        link = &(*link)->next;
    *link = chore->next;
    memory_free(chore);
}

static int64_t microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void reclaim_some(void) {
    if (!chores)
        return;
    int64_t deadline = microseconds() + SLICE_MICROSECONDS;
    do
        take_step();
    while (chores && microseconds() < deadline);
}

void reclaim_all(void) {
    while (chores)
        take_step();
}
