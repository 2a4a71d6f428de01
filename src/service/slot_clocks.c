#include "service/slot_clocks.h"

#include "base/clock.h"
#include "base/codec.h"
#include "partition/slot.h"

/* Steady nanoseconds. The engine's own time may be long stale within a turn. */
struct slot_clocks {
    int64_t all_changed_at;
    int64_t changed_at[SLOT_COUNT];
};

void slot_clocks_note_key(struct service *service, struct bytes key) {
    service->slot_clocks->changed_at[slot_of(key)] = clock_steady_nanoseconds();
}

void slot_clocks_note_all(struct service *service) {
    service->slot_clocks->all_changed_at = clock_steady_nanoseconds();
}

int64_t slot_clocks_quiet_time(struct service *service, struct bytes slots) {
    if (!service->slot_clocks) {
        service->slot_clocks = memory_zalloc(sizeof *service->slot_clocks);
        slot_clocks_note_all(service);
    }
    const struct slot_clocks *clocks = service->slot_clocks;
    int64_t latest = clocks->all_changed_at;
    for (struct decoder list = {slots}; list.rest.size > 0 && !list.failed;) {
        int64_t changed_at = clocks->changed_at[decode_varint(&list) % SLOT_COUNT];
        latest = changed_at > latest ? changed_at : latest;
    }
    return (clock_steady_nanoseconds() - latest) / 1000;
}
