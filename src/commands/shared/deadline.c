#include "commands/shared/deadline.h"

#include "service/keyspace_events.h"

bool deadline_refuse(struct call *call) {
    reply_error(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
    return false;
}

bool deadline_from(struct call *call, int64_t time, enum time_form form, int64_t *deadline) {
    int64_t unit = form == IN_SECONDS || form == AT_SECONDS ? 1000 : 1;
    int64_t origin = form == IN_SECONDS || form == IN_MILLISECONDS ? call->now : 0;
    if (__builtin_mul_overflow(time, unit, &time) || __builtin_add_overflow(time, origin, deadline))
        return deadline_refuse(call);
    return true;
}

bool deadline_parse(struct call *call, size_t position, enum time_form form, int64_t *deadline) {
    int64_t time = 0;
    if (!call_int(call, position, &time))
        return false;
    return time > 0 ? deadline_from(call, time, form, deadline) : deadline_refuse(call);
}

void deadline_apply(struct call *call, struct edit *edit, int64_t deadline) {
    bool has_come = deadline <= deadline_clock(call);
    if (has_come)
        edit_delete(edit);
    else
        edit_set_deadline(edit, deadline);
    call_notify(call, EVENT_GENERIC, has_come ? "del" : "expire", edit->key);
}

bool deadline_drop(struct call *call, struct edit *edit) {
    if (!edit->object || !edit->object->has_deadline)
        return false;
    edit_set_deadline(edit, NO_DEADLINE);
    call_notify(call, EVENT_GENERIC, "persist", edit->key);
    return true;
}
