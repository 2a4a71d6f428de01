/* The faults that last for a while. The network and the disks ask which of them apply. */
#pragma once

#include "tally.h"
#include "world.h"

struct spell {
    enum fault_kind kind;
    unsigned from; /* a bit for each machine whose disk or whose messages it is about */
    unsigned to;
    int64_t strength; /* a percentage, a time or a kind of message */
    int64_t ends_at;
    bool has_bitten;
};

void spells_cast(struct spell spell);
void spells_end_all(void);

/* The spell of that kind on a link, or with `to` the same as `from` on a machine; or NULL. */
struct spell *spells_find(enum fault_kind kind, const struct machine *from,
                          const struct machine *to);

/* Notes that it has had an effect. */
void spell_bite(struct spell *spell);
