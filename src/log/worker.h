/* A thread that does one job at a time for the reactor. From worker_begin until worker_collect
 * returns true, the job's data belongs to the thread; at all other times, to the reactor. Nothing
 * else is shared. Jobs touch files and buffers only, and do not use base/memory.h. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

struct worker {
    void (*job)(void *context);
    void *context;
    bool is_busy;   /* a job was begun and is not yet collected */
    bool is_urgent; /* clients wait for its jobs, which need the processor only for moments */
    bool has_thread;
    bool is_stopping;
    int descriptor;
    pthread_t thread;
    sem_t begun;
    sem_t done;
};

/* Until it is spawned, a worker does its job in worker_collect. It must not move. */
void worker_init(struct worker *worker, void (*job)(void *context), void *context);

/* The thread adds to the eventfd `descriptor` after each job. Returns 0 or an errno value. */
int worker_spawn(struct worker *worker, const char *name, int descriptor);

/* The worker is not busy. */
void worker_begin(struct worker *worker);

enum patience { DO_NOT_WAIT, WAIT };

/* True once for each job, when it is done. */
bool worker_collect(struct worker *worker, enum patience patience);

/* The worker is not busy. */
void worker_free(struct worker *worker);
