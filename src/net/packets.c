#include "net/packets.h"

#include <endian.h>

void packet_write(struct buffer *target, struct packet packet) {
    struct bytes rest = packet.payload;
    for (;;) {
        size_t size = rest.size < PACKET_CAPACITY ? rest.size : PACKET_CAPACITY;
        uint64_t header =
            htole64(packet.channel | (uint64_t)size << 32 | (uint64_t)packet.kind << 56);
        buffer_append(target, bytes_of_number(&header));
        buffer_append(target, (struct bytes){rest.data, size});
        if (size == rest.size)
            return;
        rest = (struct bytes){rest.data + size, rest.size - size};
    }
}

bool packet_read(struct bytes *input, struct packet *packet) {
    uint64_t header = 0;
    if (input->size < PACKET_HEADER_SIZE)
        return false;
    memcpy(&header, input->data, PACKET_HEADER_SIZE);
    header = le64toh(header);
    size_t size = header >> 32 & 0xffffff;
    if (input->size - PACKET_HEADER_SIZE < size)
        return false;
    *packet = (struct packet){header & UINT32_MAX,
                              (enum packet_kind)(header >> 56),
                              {input->data + PACKET_HEADER_SIZE, size}};
    input->data += PACKET_HEADER_SIZE + size;
    input->size -= PACKET_HEADER_SIZE + size;
    return true;
}

bool packet_extend(struct buffer *target, size_t start, struct bytes more) {
    if (target->size - start - PACKET_HEADER_SIZE + more.size > PACKET_CAPACITY)
        return false;
    uint64_t header = 0;
    memcpy(&header, target->data + start, PACKET_HEADER_SIZE);
    header = htole64(le64toh(header) + ((uint64_t)more.size << 32));
    memcpy(target->data + start, &header, PACKET_HEADER_SIZE);
    buffer_append(target, more);
    return true;
}
