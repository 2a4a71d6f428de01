#include "router/links/wire.h"

#include "base/hash.h"

static struct bytes name_of_wire(const void *wire) {
    return bytes_of_number(&((const struct wire *)wire)->number);
}

static void send_packet(struct wire *wire, enum packet_kind kind, struct bytes payload) {
    if (!wire->is_lost)
        connection_send(wire->remote->connection, (struct packet){wire->number, kind, payload});
}

static struct wire *open_wire(struct remote *remote, void (*on_news)(struct wire *wire),
                              void *owner, bool is_own) {
    struct wire *wire = memory_alloc(sizeof *wire);
    *wire = (struct wire){.remote = remote, .on_news = on_news, .owner = owner};
    remote->wires.name_of = name_of_wire;
    while (wire->number == 0 || table_get(&remote->wires, name_of_wire(wire)))
        wire->number = ++remote->router->last_wire & UINT32_MAX;
    table_insert(&remote->wires, wire, hash_bytes(name_of_wire(wire)));
    send_packet(wire, PACKET_OPEN, is_own ? BYTES("own") : BYTES(""));
    return wire;
}

struct wire *wire_open(struct remote *remote, void (*on_news)(struct wire *wire), void *owner) {
    return open_wire(remote, on_news, owner, false);
}

struct wire *wire_open_own(struct remote *remote, void (*on_news)(struct wire *wire), void *owner) {
    return open_wire(remote, on_news, owner, true);
}

static void lose(struct wire *wire) {
    if (!wire->is_lost)
        table_remove(&wire->remote->wires, wire, hash_bytes(name_of_wire(wire)));
    wire->is_lost = true;
    wire->wait = CHANNEL_RUNS;
}

void wire_drop(struct wire *wire) {
    send_packet(wire, PACKET_CLOSE, BYTES("lost"));
    lose(wire);
}

void wire_hang_up(struct wire *wire) {
    send_packet(wire, PACKET_CLOSE, BYTES(""));
    lose(wire);
}

void wire_close(struct wire *wire) {
    if (!wire)
        return;
    wire_hang_up(wire);
    buffer_free(&wire->inbox);
    memory_free(wire);
}

void wire_send_text(struct wire *wire, struct bytes requests) {
    send_packet(wire, PACKET_DATA, requests);
}

void wire_send(struct wire *wire, size_t argc, const struct bytes *argv) {
    struct buffer *scratch = &wire->remote->router->scratch;
    request_encode(scratch, argc, argv);
    wire_send_text(wire, buffer_bytes(scratch));
    buffer_reset(scratch);
}

void wire_unblock(struct wire *wire, bool with_error) {
    send_packet(wire, PACKET_UNBLOCK, with_error ? BYTES("error") : BYTES(""));
    wire->wait = CHANNEL_RUNS;
}

struct bytes wire_take(struct wire *wire) {
    while (wire->taken < wire->inbox.size) {
        struct bytes rest = {wire->inbox.data + wire->taken, wire->inbox.size - wire->taken};
        rest.size = replies_measure(&wire->progress, rest);
        wire->taken += rest.size;
        if (replies_is(rest, REFUSAL_MARK))
            atlas_take_refusal(&wire->remote->router->atlas, rest);
        if (rest.size == 0 || wire->ignored == 0)
            return rest;
        wire->ignored--;
    }
    buffer_reset(&wire->inbox);
    wire->taken = 0;
    return BYTES("");
}

static void drop_replies(struct wire *wire) {
    while (wire_take(wire).size > 0)
        continue;
}

struct wire *wire_for_notes(struct remote *remote) {
    if (!remote->notes || remote->notes->is_lost) {
        wire_close(remote->notes);
        remote->notes = wire_open_own(remote, drop_replies, NULL);
    }
    return remote->notes;
}

void wires_take_packet(struct remote *remote, struct packet packet) {
    struct wire *wire = table_get(&remote->wires, bytes_of_number(&packet.channel));
    if (!wire)
        return;
    if (packet.kind == PACKET_DATA) {
        if (wire->taken == wire->inbox.size)
            buffer_reset(&wire->inbox);
        else if (wire->taken > 0)
            buffer_consume(&wire->inbox, wire->taken);
        wire->taken = 0;
        wire->wait = CHANNEL_RUNS;
        buffer_append(&wire->inbox, packet.payload);
    } else if (packet.kind == PACKET_WAITING && packet.payload.size == 1) {
        wire->wait = (enum channel_wait)packet.payload.data[0];
    } else if (packet.kind == PACKET_CLOSE) {
        lose(wire);
    }
    wire->on_news(wire);
}

static void note_loss(void *lost, void *item) {
    struct wire *wire = item;
    wire->is_lost = true;
    wire->wait = CHANNEL_RUNS;
    buffer_append(lost, (struct bytes){(const char *)&item, sizeof item});
}

void wires_lose_all(struct remote *remote) {
    struct buffer lost = {0};
    table_each(&remote->wires, note_loss, &lost);
    table_clear(&remote->wires, NULL);
    for (size_t at = 0; at < lost.size; at += sizeof(void *)) {
        struct wire *wire = NULL;
        memcpy((void *)&wire, lost.data + at, sizeof(void *));
        wire->on_news(wire);
    }
    buffer_free(&lost);
}
