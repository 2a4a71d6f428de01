/* Gives freed memory back to the system. The allocator keeps it for reuse, and lets go of it only
 * as a side effect of later work, so an idle process would keep it for ever. Only the reactor
 * thread may use this. */
#pragma once

/* Purges in small steps, as work of base/reclaim.h. */
void purge_later(void);

/* Frees all pending garbage and purges, however long that takes: about 0.1 s for a gigabyte. */
void purge_now(void);

/* Call it about once a second. Begins a purge if the thread has been mostly idle since the last
 * call, and holds much more unused memory than the latest purge left. */
void purge_if_idle(void);
