#include "cluster/node/message.h"

struct bytes message_encode(const struct message *message, char head[LARGEST_MESSAGE_HEAD]) {
    char *end = varint_put(head, message->kind);
    end = varint_put(end, message->group);
    end = varint_put(end, message->from);
    end = varint_put(end, message->to);
    end = varint_put(end, message->term);
    for (size_t i = 0; i < MESSAGE_NUMBERS; i++)
        end = varint_put(end, message->numbers[i]);
    return (struct bytes){head, (size_t)(end - head)};
}

bool message_decode(struct message *message, struct bytes text) {
    struct decoder decoder = {.rest = text};
    uint64_t kind = decode_varint(&decoder);
    message->kind = (enum message_kind)kind;
    message->group = decode_varint(&decoder);
    message->from = decode_varint(&decoder);
    message->to = decode_varint(&decoder);
    message->term = decode_varint(&decoder);
    for (size_t i = 0; i < MESSAGE_NUMBERS; i++)
        message->numbers[i] = decode_varint(&decoder);
    message->body = decoder.rest;
    return !decoder.failed && kind >= MESSAGE_HELLO && kind < MESSAGE_KINDS && message->from != 0;
}

void card_encode(const struct card *card, struct bytes charter, struct buffer *body) {
    encode_string(body, bytes_of(card->address.text));
    encode_string(body, bytes_of(card->clients.address.text));
    encode_varint(body, (uint64_t)card->clients.tls_port);
    encode_varint(body, card->databases);
    encode_varint(body, card->founders);
    encode_varint(body, card->seat);
    encode_varint(body, card->room);
    encode_varint(body, card->has_history);
    encode_varint(body, card->has_lost_entries);
    encode_string(body, charter);
}

/* A later release may add fields at the end. */
bool card_decode(struct card *card, struct bytes *charter, struct bytes body) {
    struct decoder decoder = {.rest = body};
    if (!address_parse(&card->address, decode_string(&decoder)) ||
        !address_parse(&card->clients.address, decode_string(&decoder)))
        return false;
    card->clients.tls_port = (uint16_t)decode_varint(&decoder);
    card->databases = decode_varint(&decoder);
    card->founders = decode_varint(&decoder);
    card->seat = decode_varint(&decoder);
    card->room = decode_varint(&decoder);
    card->has_history = decode_varint(&decoder) != 0;
    card->has_lost_entries = decode_varint(&decoder) != 0;
    *charter = decode_string(&decoder);
    return !decoder.failed && charter->size <= LARGEST_CONFIGURATION;
}
