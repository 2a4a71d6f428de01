/* mimalloc has no call that purges the unused parts of regions in use, nor one that does a bounded
 * amount of work. So a purge borrows blocks, which are cut from the unused parts first, tells the
 * system to drop their pages, and returns them all at the end. Wide blocks do most of that quickly,
 * and narrow ones reach the gaps that are left. */
#include "base/purge.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/reclaim.h"

#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum {
    /* The least that mimalloc cuts from a gap by itself, and the most that fits its narrowest gaps.
     */
    WIDE_BLOCK = 192 * 1024,
    NARROW_BLOCK = 14 * 1024,
    BLOCKS_PER_LOOK = 64,  /* at the resident memory */
    LEAST_WASTE = 8 << 20, /* that is worth a purge; and so is no less than one part in */
    WASTE_SHARE = 16,      /* so many of the used memory */
    IDLE_SHARE = 4,        /* an idle thread runs for less than one part in so many */
};

enum stage { BORROWING_WIDE, BORROWING_NARROW, RETURNING };

struct purge {
    enum stage stage;
    size_t wanted; /* more blocks in this stage, at most */
    size_t least_waste;
    void **blocks;
    size_t count;
    size_t capacity;
};

static size_t settled_waste; /* the least since the latest purge */

static size_t beyond_used(size_t size) {
    return size > memory_used() ? size - memory_used() : 0;
}

static size_t waste(void) {
    return beyond_used(memory_resident());
}

static void drop_pages(char *block, size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t head = -(uintptr_t)block % page;
    (void)madvise(block + head, (size - head) / page * page, MADV_DONTNEED);
}

/* Borrowing costs a little memory, which shows once the gaps that it reaches have no pages left. */
static bool is_gaining(struct purge *purge) {
    size_t present = waste();
    if (present < purge->least_waste)
        purge->least_waste = present;
    return present > LEAST_WASTE && present - purge->least_waste < LEAST_WASTE;
}

/* False once there is nothing more to gain. */
static bool borrow_block(struct purge *purge, size_t size) {
    if (purge->wanted == 0 || (purge->count % BLOCKS_PER_LOOK == 0 && !is_gaining(purge)))
        return false;
    char *block = memory_borrow(size);
    if (!block)
        return false;
    drop_pages(block, size);
    purge->blocks = (void **)memory_grow((void *)purge->blocks, &purge->capacity, purge->count + 1,
                                         sizeof block);
    purge->blocks[purge->count++] = block;
    purge->wanted--;
    return true;
}

static bool take_step(void *context) {
    struct purge *purge = context;
    if (purge->stage != RETURNING) {
        if (!borrow_block(purge, purge->stage == BORROWING_WIDE ? WIDE_BLOCK : NARROW_BLOCK)) {
            purge->stage++;
            purge->wanted = waste() / NARROW_BLOCK;
        }
        return false;
    }
    if (purge->count > 0) {
        memory_return(purge->blocks[--purge->count]);
        return false;
    }
    memory_free((void *)purge->blocks);
    memory_free(purge);
    memory_collect();
    settled_waste = waste();
    return true;
}

void purge_later(void) {
    /* Blocks that have no pages left are lent too, so only the peak bounds how many it takes. */
    struct rusage usage = {0};
    (void)getrusage(RUSAGE_SELF, &usage);
    size_t most = beyond_used((size_t)usage.ru_maxrss * 1024) / WIDE_BLOCK + BLOCKS_PER_LOOK;
    struct purge *purge = memory_alloc(sizeof *purge);
    *purge = (struct purge){BORROWING_WIDE, most, SIZE_MAX};
    reclaim_later(take_step, purge);
}

void purge_now(void) {
    reclaim_all();
    purge_later();
    reclaim_all();
}

static bool has_been_idle(void) {
    static int64_t looked_at;
    static int64_t had_run;
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    int64_t has_run = time.tv_sec * 1000000000 + time.tv_nsec;
    int64_t now = clock_steady_nanoseconds();
    bool is_idle = (has_run - had_run) * IDLE_SHARE < now - looked_at;
    looked_at = now;
    had_run = has_run;
    return is_idle;
}

void purge_if_idle(void) {
    bool is_idle = has_been_idle();
    size_t present = waste();
    if (present < settled_waste)
        settled_waste = present;
    size_t gain = present - settled_waste;
    if (is_idle && !reclaim_pending() && gain > LEAST_WASTE && gain > memory_used() / WASTE_SHARE)
        purge_later();
}
