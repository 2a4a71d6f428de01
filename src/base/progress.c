#include "base/progress.h"

enum { STEPS_PER_CALL = 256, BYTES_PER_CALL = 1 << 16 };

static struct progress {
    progress_listener *listener;
    void *context;
    uint64_t bytes;
    uint64_t told_bytes;
    unsigned untold_steps;
} progress;

void progress_listen(progress_listener *listener, void *context) {
    progress = (struct progress){listener, context};
}

void progress_note(size_t bytes) {
    if (!progress.listener)
        return;
    progress.bytes += bytes;
    if (++progress.untold_steps < STEPS_PER_CALL &&
        progress.bytes - progress.told_bytes < BYTES_PER_CALL)
        return;
    progress.untold_steps = 0;
    progress.told_bytes = progress.bytes;
    progress.listener(progress.context, progress.bytes);
}
