/* Going through a record without repeating it. */
#pragma once

#include "txn/record/record.h"

struct operation {
    uint8_t code;
    struct bytes text; /* all of it, with the code */
    struct decoder operands;
};

/* Takes the next one off `record`. False at the end, and for one that cannot be read, which fails
 * the decoder. */
bool operation_next(struct decoder *record, struct operation *operation);
