#include "log/worker.h"

#include <signal.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

void worker_init(struct worker *worker, void (*job)(void *context), void *context) {
    *worker = (struct worker){.job = job, .context = context, .descriptor = -1};
    (void)sem_init(&worker->begun, 0, 0);
    (void)sem_init(&worker->done, 0, 0);
}

static void await(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0)
        continue;
}

/* From Linux 6.12 on, a thread with a short time slice runs as soon as it wakes, also on a core
 * that the reactor keeps busy. It gets no more time than before. Older kernels ignore this. */
static void shorten_time_slice(void) {
    enum { SHORTEST_SLICE_NANOSECONDS = 100000 };
    /* The kernel's struct sched_attr, whose header clashes with the C library's. */
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attributes = {0};
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0 ||
        attributes.policy != SCHED_OTHER)
        return;
    attributes.runtime = SHORTEST_SLICE_NANOSECONDS;
    (void)syscall(SYS_sched_setattr, 0, &attributes, 0);
}

static void *serve(void *context) {
    struct worker *worker = context;
    if (worker->is_urgent)
        shorten_time_slice();
    for (await(&worker->begun); !worker->is_stopping; await(&worker->begun)) {
        worker->job(worker->context);
        (void)sem_post(&worker->done);
        (void)eventfd_write(worker->descriptor, 1);
    }
    return NULL;
}

int worker_spawn(struct worker *worker, const char *name, int descriptor) {
    worker->descriptor = descriptor;
    /* The thread inherits this mask, which leaves all signals to the reactor. */
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&worker->thread, NULL, serve, worker);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    worker->has_thread = !error;
    if (worker->has_thread)
        (void)pthread_setname_np(worker->thread, name);
    return error;
}

void worker_begin(struct worker *worker) {
    worker->is_busy = true;
    if (worker->has_thread)
        (void)sem_post(&worker->begun);
}

bool worker_collect(struct worker *worker, enum patience patience) {
    if (!worker->is_busy)
        return false;
    if (!worker->has_thread)
        worker->job(worker->context);
    else if (patience == WAIT)
        await(&worker->done);
    else if (sem_trywait(&worker->done) != 0)
        return false;
    worker->is_busy = false;
    return true;
}

void worker_free(struct worker *worker) {
    if (worker->has_thread) {
        worker->is_stopping = true;
        (void)sem_post(&worker->begun);
        (void)pthread_join(worker->thread, NULL);
    }
    (void)sem_destroy(&worker->begun);
    (void)sem_destroy(&worker->done);
}
