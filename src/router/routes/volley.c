#include "router/routes/volley.h"

#include "base/clock.h"
#include "base/codec.h"

enum { MOST_REPLY_BYTES = 16 << 20 };

/* The part that goes to one partition. */
struct leg {
    struct wire *wire;
    size_t owed;
    struct buffer text; /* until it is closed the slots, as varints; then the replies, as strings */
    size_t taken;
};

struct volley {
    struct membership open;
    int64_t began_at;
    int64_t quiet_time; /* the least that a partition has told of, in microseconds */
    size_t reply_bytes;
    size_t legs_owing;
    size_t read_count;
    size_t replied;
    uint8_t leg_of_read[MOST_VOLLEY_READS];
    struct leg *legs;
    size_t leg_count;
    size_t leg_capacity;
};

void volley_begin(struct route *route, int64_t began_at) {
    struct volley *volley = route->volley = memory_alloc(sizeof *volley);
    *volley = (struct volley){.began_at = began_at, .quiet_time = INT64_MAX};
    membership_move(&volley->open, &route->router->open_volleys);
}

static struct leg *find_leg(const struct volley *volley, const struct remote *remote) {
    for (size_t i = 0; i < volley->leg_count; i++) {
        if (volley->legs[i].wire->remote == remote)
            return &volley->legs[i];
    }
    return NULL;
}

struct wire *volley_find_wire(struct route *route, struct remote *remote) {
    const struct volley *volley = route->volley;
    if (!volley->open.queue)
        return NULL;
    const struct leg *leg = find_leg(volley, remote);
    if (!leg)
        return route_wire(route, remote, MAIN_WIRE);
    return route_has_told(route, leg->wire) ? leg->wire : NULL;
}

void volley_add(struct volley *volley, struct wire *wire, unsigned slot) {
    struct leg *leg = find_leg(volley, wire->remote);
    if (!leg) {
        volley->legs = memory_grow(volley->legs, &volley->leg_capacity, volley->leg_count + 1,
                                   sizeof *volley->legs);
        leg = &volley->legs[volley->leg_count++];
        *leg = (struct leg){wire};
    }
    leg->owed++;
    encode_varint(&leg->text, slot);
    volley->leg_of_read[volley->read_count++] = (uint8_t)(leg - volley->legs);
}

static void close_volley(struct volley *volley) {
    membership_move(&volley->open, NULL);
    for (struct leg *leg = volley->legs; leg < volley->legs + volley->leg_count; leg++) {
        wire_send(leg->wire, PART_WORDS("QUIET", buffer_bytes(&leg->text)));
        leg->text.size = 0;
        leg->owed++;
    }
    volley->legs_owing = volley->leg_count;
}

void volleys_close(struct router *router) {
    CHAIN_EACH (volley, &router->open_volleys, struct volley, open.link)
        close_volley(volley);
}

/* With a margin for clocks that run at different rates. */
static bool was_quiet(const struct volley *volley) {
    int64_t elapsed = (clock_steady_nanoseconds() - volley->began_at) / 1000;
    return volley->quiet_time > elapsed + elapsed / 64;
}

enum volley_outcome volley_take_news(struct volley *volley, struct wire *wire) {
    struct leg *leg = find_leg(volley, wire->remote);
    if (!leg || leg->wire != wire || leg->owed == 0)
        return VOLLEY_GOES_ON;
    if (volley->open.queue)
        close_volley(volley);
    for (struct bytes reply; leg->owed > 0 && (reply = wire_take(wire)).size > 0;) {
        leg->owed--;
        volley->reply_bytes += reply.size;
        if (replies_is(reply, REFUSAL_MARK))
            wire->version = 0;
        if (replies_is(reply, REFUSAL_MARK) || volley->reply_bytes > MOST_REPLY_BYTES)
            return VOLLEY_HAS_FAILED;
        if (leg->owed > 0)
            encode_string(&leg->text, reply);
        else if (replies_integer(reply) < volley->quiet_time)
            volley->quiet_time = replies_integer(reply);
    }
    if (leg->owed > 0)
        return wire->is_lost || wire->wait != CHANNEL_RUNS ? VOLLEY_HAS_FAILED : VOLLEY_GOES_ON;
    if (--volley->legs_owing > 0)
        return VOLLEY_GOES_ON;
    return was_quiet(volley) ? VOLLEY_IS_SOUND : VOLLEY_HAS_FAILED;
}

struct bytes volley_next_reply(struct volley *volley) {
    struct leg *leg = &volley->legs[volley->leg_of_read[volley->replied++]];
    struct decoder rest = {{leg->text.data + leg->taken, leg->text.size - leg->taken}};
    struct bytes reply = decode_string(&rest);
    leg->taken = leg->text.size - rest.rest.size;
    return reply;
}

void volley_end(struct route *route) {
    struct volley *volley = route->volley;
    if (!volley)
        return;
    for (struct leg *leg = volley->legs; leg < volley->legs + volley->leg_count; leg++) {
        leg->wire->ignored += leg->owed;
        buffer_free(&leg->text);
    }
    membership_move(&volley->open, NULL);
    memory_free(volley->legs);
    memory_free(volley);
    route->volley = NULL;
}
