#include "network.h"

#include "base/crc32c.h"
#include "referee.h"
#include "spells.h"
#include "trace.h"

#include <inttypes.h>

enum { FLOOD = 10000 };

struct address network_address(int number) {
    struct address address;
    (void)address_parse(&address, (struct bytes){(char[]){(char)('a' + number), ':', '1'}, 3});
    return address;
}

struct machine *network_find(const char *address) {
    return &world.machines[address[0] - 'a'];
}

static void trace_message(const struct machine *machine, const char *verb,
                          const struct machine *other, const struct message *message) {
    static const char *const names[MESSAGE_KINDS] = {
        "",      "hello", "append", "result", "request-vote", "vote", "timeout-now",
        "offer", "fetch", "piece",  "ping",   "pong"};
    const uint64_t *numbers = message->numbers;
    trace_line(machine,
               "  %s %c: %s, term %" PRIu64 ": %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64
               ", %zu bytes",
               verb, 'a' + other->number, names[message->kind], message->term, numbers[0],
               numbers[1], numbers[2], numbers[3], message->body.size);
}

static bool bites(struct spell *spell, bool applies) {
    if (applies)
        spell_bite(spell);
    return applies;
}

static bool is_cut(const struct machine *from, const struct machine *to) {
    struct spell *cut = spells_find(FAULT_PARTITION, from, to);
    if (!cut)
        cut = spells_find(FAULT_ONE_WAY, from, to);
    return bites(cut, cut != NULL);
}

static bool is_lost(const struct machine *from, const struct machine *to, enum message_kind kind) {
    struct spell *loss = spells_find(FAULT_LOSS, from, to);
    struct spell *filter = spells_find(FAULT_LOSS_OF_KIND, from, to);
    return is_cut(from, to) || bites(loss, loss && below(100) < loss->strength) ||
           bites(filter, filter && filter->strength == kind);
}

/* A link keeps its order, unless a spell takes a message out of it. */
static int64_t choose_arrival(const struct machine *from, struct machine *to) {
    struct spell *delay = spells_find(FAULT_DELAY, from, to);
    struct spell *disorder = spells_find(FAULT_REORDERING, from, to);
    int64_t time = world.now + 1 + below(world.latency);
    if (bites(disorder, disorder && one_in(2)))
        return time + below(disorder->strength);
    if (bites(delay, delay != NULL))
        time += delay->strength;
    int64_t *last = &to->last_arrivals[from->number];
    *last = time > *last ? time : *last;
    return *last;
}

static void post(const struct machine *from, struct machine *to, int64_t arrives_at,
                 struct bytes head, struct bytes body) {
    REQUIRE(to->inbox_count < FLOOD, "rest: %c is flooded with messages", 'a' + to->number);
    to->inbox = memory_grow(to->inbox, &to->inbox_capacity, to->inbox_count + 1, sizeof *to->inbox);
    struct packet *packet = &to->inbox[to->inbox_count++];
    for (; packet > to->inbox && packet[-1].arrives_at > arrives_at; packet--)
        *packet = packet[-1];
    *packet = (struct packet){arrives_at, from};
    buffer_append(&packet->text, head);
    buffer_append(&packet->text, body);
}

void network_send(struct machine *from, struct machine *to, struct bytes head, struct bytes body) {
    struct message message;
    if (from->disk->has_crashed)
        return;
    REQUIRE(message_decode(&message, head), "a message is malformed");
    message.body = body;
    tally_feat(FEAT_MESSAGE);
    world.digest = crc32c(crc32c((uint32_t)world.digest, head), body);
    bool arrives = to->cluster && !is_lost(from, to, message.kind);
    if (is_tracing)
        trace_message(from, arrives ? "to" : "LOST to", to, &message);
    referee_hear(from, &message);
    if (!arrives)
        return;
    post(from, to, choose_arrival(from, to), head, body);
    struct spell *echo = spells_find(FAULT_REPEATS, from, to);
    if (bites(echo, echo && one_in(2)))
        post(from, to, world.now + 1 + below(echo->strength), head, body);
}

int64_t network_due_at(const struct machine *machine) {
    return machine->inbox_count > 0 ? machine->inbox->arrives_at : NEVER;
}

void network_deliver(struct machine *machine) {
    while (network_due_at(machine) <= world.now) {
        struct packet packet = *machine->inbox;
        memmove(machine->inbox, machine->inbox + 1,
                --machine->inbox_count * sizeof *machine->inbox);
        if (is_cut(packet.from, machine))
            TRACE(machine, "  a message from %c is LOST", 'a' + packet.from->number);
        else
            cluster_receive(machine->cluster, buffer_bytes(&packet.text));
        buffer_free(&packet.text);
        referee_watch(machine);
    }
}

void network_disconnect(struct machine *machine) {
    while (machine->inbox_count > 0)
        buffer_free(&machine->inbox[--machine->inbox_count].text);
    memory_free(machine->inbox);
    machine->inbox = NULL;
    machine->inbox_capacity = 0;
    memset(machine->last_arrivals, 0, sizeof machine->last_arrivals);
}
