#include "spells.h"

enum { SPELLS_OF_A_KIND = 2 };

static struct spell spells[FAULT_KINDS][SPELLS_OF_A_KIND];

void spells_cast(struct spell spell) {
    struct spell *pair = spells[spell.kind];
    pair[pair[1].ends_at < pair[0].ends_at] = spell;
}

void spells_end_all(void) {
    memset(spells, 0, sizeof spells);
}

static bool covers(const struct spell *spell, unsigned from, unsigned to) {
    return (spell->from & from) && (spell->to & to);
}

struct spell *spells_find(enum fault_kind kind, const struct machine *from,
                          const struct machine *to) {
    for (struct spell *spell = spells[kind]; spell < spells[kind] + SPELLS_OF_A_KIND; spell++)
        if (spell->ends_at > world.now &&
            (covers(spell, bit_of(from), bit_of(to)) ||
             (kind == FAULT_PARTITION && covers(spell, bit_of(to), bit_of(from)))))
            return spell;
    return NULL;
}

void spell_bite(struct spell *spell) {
    if (!spell->has_bitten)
        tally_fault(spell->kind);
    spell->has_bitten = true;
}
