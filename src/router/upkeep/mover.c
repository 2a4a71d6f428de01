/* Driving a move. Every router tries to, and the source of each leg lets one of them. A router only
 * carries records and maps, so it may stop at any point. */
#include "partition/plan.h"
#include "router/upkeep/upkeep.h"
#include "txn/moving/handover.h"

/* Milliseconds. */
enum { DRAIN_PAUSE = 1, REST_PAUSE = 10, BATCH_PAUSE = 5, RETRY_PAUSE = 20, TROUBLE_PAUSE = 1000 };

struct mover {
    struct errand *errand;
    uint64_t epoch; /* of the map that it goes by */
    int64_t pause;  /* before it looks again */
    bool has_complained;
};

static bool is_current(const struct mover *mover) {
    return mover->errand->router->map->epoch == mover->epoch && !errand_must_stop(mover->errand);
}

static void complain(struct mover *mover, const struct remote *remote, struct bytes reply) {
    if (!mover->has_complained)
        logger_write(LOGGER_WARNING, "The move waits for partition %s: %.*s", remote->name.data,
                     BYTES_SHOWN(replies_text(reply)));
    mover->has_complained = true;
    mover->pause = TROUBLE_PAUSE;
}

/* Whether the target has the map, and can be staged on. A newcomer has no janitor to see to that.
 */
static bool prepare_target(struct mover *mover, struct remote *target) {
    struct errand *errand = mover->errand;
    struct bytes map = upkeep_encode_map(errand, errand->router->map);
    struct bytes reply = errand_ask(errand, target, PART_WORD("HELLO"));
    if (replies_is(reply, REFUSAL_MARK))
        remote_disconnect(target, BYTES("it has ceased to lead"));
    if (!replies_is(reply, '*'))
        return false;
    if (hello_of(reply).map.size == 0 && target->is_on_trial) {
        reply = errand_ask(errand, target, PART_WORDS("JOIN", target->name, map));
        if (replies_is_error(reply))
            complain(mover, target, reply);
        return replies_is(reply, '+');
    }
    return bytes_equal(hello_of(reply).map, map) ||
           replies_is(errand_ask(errand, target, PART_WORDS("MAP", map)), '+');
}

/* True if the slots have been switched. */
static bool switch_slots(struct errand *errand, struct remote *source, struct remote *target,
                         uint64_t attempt) {
    struct bytes map =
        replies_text(errand_ask(errand, source, PART_WORDS("SWITCH", NUMBER(attempt))));
    struct partition_map *next = map_decode(map);
    if (next) {
        errand_ask(errand, target, PART_WORDS("MAP", map));
        upkeep_adopt_map(errand->router, next);
    }
    return next != NULL;
}

static void move_batch(struct mover *mover, struct remote *source, struct remote *target) {
    struct errand *errand = mover->errand;
    for (uint64_t attempt = 0, slices = 0; is_current(mover); errand_forget(errand)) {
        struct bytes rest = replies_elements(
            errand_ask(errand, source, PART_WORDS("PULL", NUMBER(mover->epoch), NUMBER(attempt))));
        if (rest.size == 0)
            return;
        attempt = (uint64_t)replies_integer(replies_next(&rest));
        int64_t state = replies_integer(replies_next(&rest));
        int64_t stamp = replies_integer(replies_next(&rest));
        struct bytes records = replies_text(replies_next(&rest));
        struct bytes marks = replies_text(replies_next(&rest));
        struct bytes registrations = replies_text(replies_next(&rest));
        if (records.size > 0 || slices == 0 || state == HANDOVER_IS_READY) {
            struct bytes reply = errand_ask(
                errand, target,
                PART_WORDS("STAGE", NUMBER(mover->epoch), NUMBER(attempt), NUMBER(slices),
                           NUMBER(stamp), records, marks, registrations));
            slices++;
            if (replies_is_error(reply))
                complain(mover, target, reply);
            if (!replies_is(reply, '+')) {
                errand_ask(errand, source, PART_WORDS("CANCEL", NUMBER(attempt)));
                return;
            }
        }
        if (state == HANDOVER_IS_READY && switch_slots(errand, source, target, attempt)) {
            mover->pause = BATCH_PAUSE;
            mover->has_complained = false;
        } else if (state == HANDOVER_DRAINS || state == HANDOVER_RESTS) {
            errand_sleep(errand, state == HANDOVER_DRAINS ? DRAIN_PAUSE : REST_PAUSE);
        }
    }
}

/* The last map follows from the one before, so it needs nobody to decide on it. It goes first to a
 * partition that stays. Only the subject has to be in reach. */
static void end_move(struct mover *mover) {
    struct errand *errand = mover->errand;
    struct router *router = errand->router;
    size_t subject = router->map->subject;
    size_t count = 0;
    struct bytes *replies =
        errand_ask_each(errand, NULL, &count, PART_WORDS("SETTLED", NUMBER(mover->epoch)));
    for (size_t i = 0; i < count; i++) {
        if (replies_integer(replies[i]) != 1 && (i == subject || replies_is(replies[i], ':')))
            return;
    }
    if (!is_current(mover))
        return;
    struct partition_map *next = plan_end(router->map);
    struct bytes map = upkeep_encode_map(errand, next);
    if (!replies_is(errand_ask(errand, remote_any(router), PART_WORDS("MAP", map)), '+')) {
        map_free(next);
        return;
    }
    logger_write(LOGGER_NOTICE, "Partition %s has been %s", next->members[subject].known_as.data,
                 next->members[subject].slots > 0 ? "added" : "removed");
    errand_ask_each(errand, NULL, &count, PART_WORDS("MAP", map));
    upkeep_adopt_map(router, next);
}

void mover_run(struct errand *errand) {
    struct router *router = errand->router;
    struct mover mover = {errand};
    while (!errand_must_stop(errand)) {
        if (!router->map || router->map->move == MOVE_NONE) {
            errand_pause(errand, -1);
            continue;
        }
        mover.epoch = router->map->epoch;
        mover.pause = RETRY_PAUSE;
        struct leg leg = plan_next_leg(router->map);
        if (leg.slots == 0)
            end_move(&mover);
        else if (prepare_target(&mover, router->known[leg.target]))
            move_batch(&mover, router->known[leg.source], router->known[leg.target]);
        errand_forget(errand);
        errand_sleep(errand, mover.pause);
    }
}
