#include "base/reclaim.h"

#include "base/memory.h"

#include <stdint.h>
#include <time.h>

enum { SLICE_MICROSECONDS = 250 };

struct task {
    reclaim_step *step;
    void *garbage;
    struct task *next;
};

/* Newest first: what a step uncovers is freed before the step goes on, which keeps this short. */
static struct task *tasks;

void reclaim_later(reclaim_step *step, void *garbage) {
    struct task *task = memory_alloc(sizeof *task);
    *task = (struct task){step, garbage, tasks};
    tasks = task;
}

bool reclaim_pending(void) {
    return tasks != NULL;
}

static void take_step(void) {
    struct task *task = tasks;
    if (!task->step(task->garbage))
        return;
    struct task **link = &tasks;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    memory_free(task);
}

static int64_t microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void reclaim_some(void) {
    if (!tasks)
        return;
    int64_t deadline = microseconds() + SLICE_MICROSECONDS;
    do
        take_step();
    while (tasks && microseconds() < deadline);
}

void reclaim_all(void) {
    while (tasks)
        take_step();
}
