#include "events.h"

#include "base/memory.h"
#include "trace.h"

#include <stdlib.h>

enum { WRITTEN, UPDATED, TAKEN, EXPIRED };

const char EVENTS_REGISTRATION[] = "TXSPACE.NOTIFY s1 events WHERE g = 1 LEASE 1000000";

static bool matches(const struct item *item) {
    return pairs_get(&item->pairs, FIELD_GROUP) == 1;
}

void events_owe(struct events *events, const struct value *before, const struct value *after,
                int64_t now) {
    for (int i = 0; i < value_items(before); i++) {
        const struct item *old = &before->items[i];
        int place = value_find(after, old->id);
        bool has_changed = place < 0 || after->items[place].stamp != old->stamp;
        events->is_open |= has_changed && item_has_expired(old, now);
        if (place < 0)
            events->owed[TAKEN] += matches(old);
        else if (has_changed)
            events->owed[UPDATED] += matches(old) || matches(&after->items[place]);
    }
    for (int i = 0; i < value_items(after); i++)
        events->owed[WRITTEN] +=
            value_find(before, after->items[i].id) < 0 && matches(&after->items[i]);
}

void events_owe_expiry(struct events *events, const struct item *item) {
    events->owed[EXPIRED] += matches(item);
}

/* What follows the next `word`, or NULL. */
static const char *skip_past(const char *from, struct bytes text, const char *word) {
    size_t size = (size_t)(text.data + text.size - from);
    const char *found = size > 0 ? memmem(from, size, word, strlen(word)) : NULL;
    return found ? found + strlen(word) : NULL;
}

void events_settle(struct events *events, struct bytes messages) {
    static const char *const kinds[] = {"\"write\"", "\"update\"", "\"take\"", "\"expire\""};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        int count = 0;
        for (const char *at = messages.data; at && (at = skip_past(at, messages, kinds[kind]));)
            count++;
        REQUIRE(events->is_open || count == events->owed[kind], "events: %d of %s came, and not %d",
                count, kinds[kind], events->owed[kind]);
    }
    for (const char *at = messages.data; at && (at = skip_past(at, messages, "\"seq\":"));)
        REQUIRE(strtol(at, NULL, 10) == ++events->last_seq, "events: there is a gap in seq");
    *events = (struct events){.last_seq = events->last_seq};
}
