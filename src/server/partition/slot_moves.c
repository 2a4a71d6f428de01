/* What a router says to the source and the target of a move. */
#include "partition/plan.h"
#include "server/partition/flushing.h"
#include "server/partition/registrations.h"
#include "server/partition/screen.h"
#include "service/notifier.h"
#include "service/watches.h"
#include "txn/background/eviction.h"
#include "txn/moving/handover.h"
#include "txn/moving/staging.h"
#include "txn/state/stream_waiters.h"

enum { SILENT_DRIVER_MILLISECONDS = 2000 };

static bool is_driven_by_another(const struct call *call) {
    const struct engine *engine = call->service->engine;
    const struct handover *handover = engine->partition->handover;
    if (!handover || handover->driver == call->session->id ||
        engine->steady - handover->driven_at >= SILENT_DRIVER_MILLISECONDS)
        return false;
    CHAIN_EACH (client, &server_of(call)->clients.all, struct client, link) {
        if (client->session.id == handover->driver)
            return client->state == CLIENT_OPEN;
    }
    return false;
}

static struct handover *find_or_begin(struct call *call) {
    struct engine *engine = call->service->engine;
    const struct partition *partition = engine->partition;
    /* A flush rules a switch out, and the rest of its EXEC may be waiting at the gate. */
    if (flushing_find(engine)) {
        handover_end(engine);
        return NULL;
    }
    if (part_number(call, 3) != 0)
        return handover_find(engine, part_number(call, 3));
    struct leg leg = plan_next_leg(partition->map);
    if (part_number(call, 2) != partition->map->epoch || leg.slots == 0 ||
        leg.source != partition->number || partition->tidying || is_driven_by_another(call))
        return NULL;
    struct handover *handover = handover_begin(engine);
    handover->driver = call->session->id;
    return handover;
}

static bool is_in_gate(const void *gate, struct bytes key) {
    return slot_set_has(&((const struct gate *)gate)->slots, slot_of(key));
}

void part_pull(struct call *call) {
    const struct engine *engine = call->service->engine;
    struct handover *handover = find_or_begin(call);
    if (!handover) {
        reply_null(call->reply);
        return;
    }
    struct buffer records = {0};
    struct buffer marks = {0};
    struct buffer registrations = {0};
    enum handover_state state = handover_continue(handover, &records);
    if (state == HANDOVER_IS_READY) {
        const struct gate *gate = &engine->partition->gate;
        watches_describe(call->service->watches, is_in_gate, gate, &marks);
        notifier_describe(call->service->notifier, is_in_gate, gate, &registrations);
    }
    reply_array(call->reply, 6);
    reply_count(call->reply, handover->attempt);
    reply_integer(call->reply, state);
    reply_count(call->reply, engine->last_stamp);
    reply_bulk(call->reply, buffer_bytes(&records));
    reply_bulk(call->reply, buffer_bytes(&marks));
    reply_bulk(call->reply, buffer_bytes(&registrations));
    buffer_free(&registrations);
    buffer_free(&records);
    buffer_free(&marks);
}

static bool is_foreign(const void *context, struct bytes key) {
    const struct partition *partition = context;
    return partition->map->owners[slot_of(key)] != partition->number;
}

/* The source has given up every attempt before its latest, and has released none in this epoch. */
static bool is_expected(const struct call *call) {
    const struct partition *partition = call->service->engine->partition;
    struct leg leg = plan_next_leg(partition->map);
    uint64_t attempt = part_number(call, 3);
    uint64_t slice = part_number(call, 4);
    if (part_number(call, 2) != partition->map->epoch || leg.slots == 0 ||
        leg.target != partition->number || partition->tidying)
        return false;
    return slice == 0 ? attempt > partition->staged_attempt
                      : attempt == partition->staged_attempt && slice == partition->staged_slices;
}

void part_stage(struct call *call) {
    struct engine *engine = call->service->engine;
    struct partition *partition = engine->partition;
    struct bytes records = call->argv[6];
    if (!is_expected(call) || flushing_find(engine)) {
        reply_null(call->reply);
    } else if (!engine_can_log(engine, records.size)) {
        call_refuse(call, "its log has no room");
    } else if (!eviction_make_room(engine)) {
        call_refuse(call, "it has reached maxmemory");
    } else if (!staging_take(engine, part_number(call, 3), records)) {
        call_refuse(call, "it cannot read the data");
    } else {
        if (partition->staged_slices++ == 0) {
            watches_stop_keeping(call->service->watches, is_foreign, partition);
            notifier_drop_on(call->service->notifier, is_foreign, partition);
        }
        registrations_inherit(call, call->argv[8]);
        watches_inherit(call->service->watches, call->argv[7]);
        part_raise_stamps(engine, part_number(call, 5));
        reply_ok(call->reply);
    }
}

void part_switch(struct call *call) {
    struct engine *engine = call->service->engine;
    struct handover *handover = handover_find(engine, part_number(call, 2));
    struct buffer map = {0};
    if (handover && !flushing_find(engine) && handover_release(handover))
        map_encode(engine->partition->map, &map);
    reply_bulk(call->reply, buffer_bytes(&map));
    buffer_free(&map);
}

void part_cancel(struct call *call) {
    if (handover_find(call->service->engine, part_number(call, 2)))
        handover_end(call->service->engine);
    reply_ok(call->reply);
}

/* One that has no slots begins no transaction and opens no branch, so this stays true. */
void part_settled(struct call *call) {
    const struct engine *engine = call->service->engine;
    const struct partition *partition = engine->partition;
    bool has_work = engine->open_txns.first || partition->spans.count > 0;
    reply_integer(call->reply, part_number(call, 2) == partition->map->epoch &&
                                   !partition->tidying &&
                                   (partition_has_slots(partition) || !has_work));
}

/* An XREAD adds to the line what each `$` has meant, or it could miss the next entry. */
void partition_send_on(struct call *call) {
    partition_turn_away(call);
    reply_rewind(call->reply, reply_mark(call->reply) - strlen("\r\n"));
    stream_waiters_describe_marks(call->statement, &call->reply->buffer);
    reply_raw(call->reply, BYTES("\r\n"));
}

static bool can_watch(struct call *call, size_t step) {
    const struct gate *gate = &call->service->engine->partition->gate;
    for (size_t i = 2; gate->state == GATE_SHUT && i < call->argc; i += step) {
        if (is_in_gate(gate, call->argv[i]))
            return part_refuse_for_now(call);
    }
    return true;
}

void part_mark(struct call *call) {
    if (!can_watch(call, 1))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_count(call->reply, watches_mark(call->session, call->argv[i]));
}

void part_rewatch(struct call *call) {
    if (!can_watch(call, 2))
        return;
    bool are_unchanged = true;
    for (size_t i = 2; are_unchanged && i + 1 < call->argc; i += 2)
        are_unchanged = watches_resume(call->session, call->argv[i], part_number(call, i + 1));
    reply_integer(call->reply, are_unchanged);
}
