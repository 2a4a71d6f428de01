#include "txn/moving/handover.h"

#include "partition/plan.h"
#include "txn/moving/lock_survey.h"
#include "txn/moving/switch.h"

enum {
    BATCH_ITEMS = 8192,
    MOST_BATCHES = 64, /* for all of a partition's slots, as each takes a scan */
};

/* Milliseconds. */
enum {
    LEAST_PATIENCE = 16,
    MOST_PATIENCE = 1024,
    LEAST_SHUT_LIMIT = 500,
    MOST_SHUT_LIMIT = 4000,
    IDLE_LIMIT = 10000,
    RESTS_PER_DRAIN = 4,
};

static size_t size_batch(const struct engine *engine) {
    const struct partition *partition = engine->partition;
    const struct database *database = engine->databases[0];
    size_t items = database->objects.count + 1;
    CHAIN_EACH (space, &database->spaces, struct space, in_database)
        items += is_partitioned(space) ? space->entries.count : 0;
    size_t owned = partition->map->members[partition->number].slots;
    size_t by_items = owned * BATCH_ITEMS / items;
    size_t least = owned / MOST_BATCHES + 1;
    size_t wanted = by_items > least ? by_items : least;
    size_t allowed = plan_next_leg(partition->map).slots;
    return wanted < allowed ? wanted : allowed;
}

/* Slots that are locked now come last, so that they hold up no others. */
static void choose_batch(const struct engine *engine, struct slot_set *batch) {
    const struct partition *partition = engine->partition;
    struct lock_survey survey;
    lock_survey_take(&survey, engine, batch, 0);
    size_t wanted = size_batch(engine);
    for (int takes_any = 0; takes_any <= 1 && slot_set_is_empty(batch); takes_any++) {
        for (unsigned slot = SLOT_COUNT; slot-- > 0 && wanted > 0;) {
            if (partition->map->owners[slot] == partition->number &&
                (takes_any || !slot_set_has(&survey.held, slot))) {
                slot_set_add(batch, slot);
                wanted--;
            }
        }
    }
}

static void back_off(struct handover *handover, int64_t rest) {
    struct engine *engine = handover->departure->engine;
    switch_set_gate(engine, GATE_OPEN, NULL);
    handover->rests_until = engine->steady + rest;
    engine_set_timer(engine, &handover->timer, IDLE_LIMIT);
}

static void on_silence(struct timer *timer) {
    struct handover *handover = CONTAINER_OF(timer, struct handover, timer);
    struct engine *engine = handover->departure->engine;
    if (engine->partition->gate.state == GATE_OPEN) {
        handover_end(engine);
        return;
    }
    back_off(handover, handover->shut_limit);
    if (handover->shut_limit < MOST_SHUT_LIMIT)
        handover->shut_limit *= 2;
}

struct handover *handover_begin(struct engine *engine) {
    const struct partition_map *map = engine->partition->map;
    handover_end(engine);
    struct slot_set batch = {0};
    choose_batch(engine, &batch);
    bool is_first = map->members[plan_next_leg(map).target].slots == 0;
    struct handover *handover = memory_alloc(sizeof *handover);
    *handover = (struct handover){departure_new(engine, &batch, is_first),
                                  engine_take_stamps(engine, 1), .timer.fire = on_silence,
                                  .patience = LEAST_PATIENCE, .shut_limit = LEAST_SHUT_LIMIT};
    engine->departure = handover->departure;
    engine_set_timer(engine, &handover->timer, IDLE_LIMIT);
    return engine->partition->handover = handover;
}

void handover_end(struct engine *engine) {
    struct handover *handover = engine->partition->handover;
    if (!handover)
        return;
    engine_cancel_timer(engine, &handover->timer);
    departure_free(handover->departure);
    memory_free(handover);
    engine->partition->handover = NULL;
    engine->departure = NULL;
    switch_set_gate(engine, GATE_OPEN, NULL);
}

struct handover *handover_find(struct engine *engine, uint64_t attempt) {
    if (engine->departure && engine->departure->is_spoilt)
        handover_end(engine);
    struct handover *handover = engine->partition->handover;
    return handover && handover->attempt == attempt ? handover : NULL;
}

/* It pays to wait longer only for transactions that come and go. */
static void learn(struct handover *handover, const struct lock_survey *survey) {
    if (survey->oldest != handover->oldest_holder && handover->patience < MOST_PATIENCE)
        handover->patience *= 2;
    handover->oldest_holder = survey->oldest;
}

/* Locks that are likely to go soon are waited for. The slots of any others stay behind. */
static enum handover_state approach_switch(struct handover *handover) {
    struct departure *departure = handover->departure;
    struct engine *engine = departure->engine;
    bool is_draining = engine->partition->gate.state == GATE_DRAINING;
    if (!is_draining && engine->steady < handover->rests_until)
        return HANDOVER_RESTS;
    struct lock_survey survey;
    lock_survey_take(&survey, engine, &departure->slots, handover->patience);
    struct slot_set hoped_for = slot_set_without(&departure->slots, &survey.held_for_long);
    struct slot_set vacant = slot_set_without(&departure->slots, &survey.held);
    if (slot_sets_meet(&hoped_for, &survey.held) &&
        (!is_draining || engine->steady < handover->drains_until)) {
        if (!is_draining) {
            handover->drains_until = engine->steady + handover->patience;
            switch_set_gate(engine, GATE_DRAINING, &hoped_for);
            engine_set_timer(engine, &handover->timer, handover->patience + LEAST_PATIENCE);
        }
        return HANDOVER_DRAINS;
    }
    if (slot_set_is_empty(&vacant)) {
        back_off(handover, is_draining ? RESTS_PER_DRAIN * handover->patience : 0);
        learn(handover, &survey);
        return HANDOVER_RESTS;
    }
    departure->slots = vacant;
    switch_set_gate(engine, GATE_SHUT, &vacant);
    engine_set_timer(engine, &handover->timer, handover->shut_limit);
    return HANDOVER_IS_READY;
}

enum handover_state handover_continue(struct handover *handover, struct buffer *records) {
    struct engine *engine = handover->departure->engine;
    enum gate_state gate = engine->partition->gate.state;
    handover->driven_at = engine->steady;
    if (gate == GATE_OPEN)
        engine_set_timer(engine, &handover->timer, IDLE_LIMIT);
    departure_next(handover->departure, records);
    if (!departure_has_caught_up(handover->departure))
        return HANDOVER_COPIES;
    return gate == GATE_SHUT ? HANDOVER_IS_READY : approach_switch(handover);
}

bool handover_release(struct handover *handover) {
    struct departure *departure = handover->departure;
    struct engine *engine = departure->engine;
    if (engine->partition->gate.state != GATE_SHUT || !departure_has_caught_up(departure))
        return false;
    /* An optimistic commit takes its locks without passing the gate. */
    struct lock_survey survey;
    lock_survey_take(&survey, engine, &departure->slots, 0);
    if (slot_sets_meet(&departure->slots, &survey.held) || !engine_can_log(engine, 0)) {
        back_off(handover, handover->patience);
        return false;
    }
    handover->departure = NULL;
    handover_end(engine);
    switch_to_map(engine, plan_switch(engine->partition->map, &departure->slots), departure);
    return true;
}
