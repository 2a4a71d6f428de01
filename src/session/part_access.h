/* For session/ownership.c: who may use the part of a PARTITIONED space, and how.
 *
 * A router only guesses which names are such spaces. A request for one entry needs no more than to
 * be in the right slot. Any other says in its manner what the router takes the name for, and if
 * that is wrong, it is refused with the truth. So no router acts on what is stale. */
#pragma once

#include "service/call.h"

enum part_ruling {
    PART_REFUSED, /* the statement has ended */
    PART_ALLOWED, /* on the whole part */
    PART_MISSING, /* a router takes the key for such a space, and it is none */
    PART_BY_SLOT, /* it is up to the slot of `name` */
};

/* For the key at `position`, which `name` starts as. It may become the id of an entry. */
enum part_ruling part_access_judge(const struct call *call, size_t position, enum key_use use,
                                   struct bytes *name);

bool part_access_defines_part(const struct call *call);

/* For a command that is no statement. False if it has replied. */
bool part_access_screen(struct call *call);
