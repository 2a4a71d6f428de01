/* Lets a long string keep the block in which its text arrived, in place of a copy. One block is on
 * offer at a time, in the whole process. */
#pragma once

#include <stdbool.h>

/* `block` is from base/memory.h. Until the offer ends, the store neither changes nor frees it.
 * False if another block is on offer. */
bool gift_offer(char *block);

/* Whether a string has taken the block. If so, the caller copies out what it still needs, and
 * forgets the block without freeing it. */
bool gift_is_taken(void);

void gift_end_offer(void);
