#include "txn/state/shown_versions.h"

void shown_versions_reset(struct shown_versions *shown, uint64_t highest) {
    for (int i = 0; i < SHOWN_VERSION_SLOTS; i++)
        shown->slots[i] = (struct shown_slot){0, highest, highest};
}

uint64_t shown_versions_note(struct shown_versions *shown, uint64_t name, uint64_t version) {
    struct shown_slot *slot = &shown->slots[name % SHOWN_VERSION_SLOTS];
    if (slot->name != name) {
        uint64_t earlier = slot->highest_of_others;
        *slot =
            (struct shown_slot){name, earlier, slot->highest > earlier ? slot->highest : earlier};
    }
    if (version > slot->highest)
        slot->highest = version;
    return version;
}

uint64_t shown_versions_highest(const struct shown_versions *shown, uint64_t name) {
    const struct shown_slot *slot = &shown->slots[name % SHOWN_VERSION_SLOTS];
    return slot->name == name ? slot->highest : slot->highest_of_others;
}
