/* The four ways in which a command states when a key expires. */
#pragma once

#include "service/call.h"
#include "service/service_state.h"

enum time_form { IN_SECONDS, IN_MILLISECONDS, AT_SECONDS, AT_MILLISECONDS };

/* Turns `time` into Unix milliseconds. False after replying that it is out of range. */
bool deadline_from(struct call *call, int64_t time, enum time_form form, int64_t *deadline);

/* The same for argument `position`, which must be an integer above 0. */
bool deadline_parse(struct call *call, size_t position, enum time_form form, int64_t *deadline);

/* Replies that the time is out of range. Returns false. */
bool deadline_refuse(struct call *call);

/* The way back, but always in milliseconds. What outlives its deadline, for the transaction that
 * has it locked, has 0 left. */
static inline int64_t deadline_in_milliseconds(int64_t deadline, enum time_form form, int64_t now) {
    if (form == AT_SECONDS || form == AT_MILLISECONDS)
        return deadline;
    return deadline > now ? deadline - now : 0;
}

/* What a new deadline is held against: the call's time, except in the commands of a source. */
static inline int64_t deadline_clock(const struct call *call) {
    return engine_expiry_clock(call->service->engine);
}

/* Gives an existing key its deadline, or removes the key if that has come; announces either. */
void deadline_apply(struct call *call, struct edit *edit, int64_t deadline);

/* Takes a key's deadline away and announces it. False if it has none. */
bool deadline_drop(struct call *call, struct edit *edit);
