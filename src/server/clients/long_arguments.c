#include "server/clients/long_arguments.h"

#include "store/gift.h"

enum {
    TRUST = 7,               /* so many times what has come may be reserved for what is to come */
    LARGEST_SIZE = 1 << 20,  /* of a read */
    TRAILER_SIZE = 256,      /* for the options that follow a value */
    TLS_RECORD_SIZE = 16384, /* the least room for a read */
};

size_t long_argument_read_size(const struct client *client, size_t received) {
    const struct request_progress *progress = &client->input.progress;
    size_t missing = progress->missing_bytes;
    if (missing == 0 || TRUST * received < READ_SIZE ||
        received - progress->checked + missing < READ_SIZE)
        return 0;
    size_t trusted = TRUST * received < LARGEST_SIZE ? TRUST * received : LARGEST_SIZE;
    return (missing < trusted ? missing : trusted) +
           (client->transport.tls ? TLS_RECORD_SIZE : TRAILER_SIZE);
}

bool long_argument_offer(struct client *client) {
    return client->input.buffer.size >= READ_SIZE && gift_offer(client->input.buffer.data);
}

void long_argument_end_offer(struct client *client) {
    struct client_input *input = &client->input;
    if (gift_is_taken()) {
        struct bytes unrun = {input->buffer.data + input->done, client_unrun(client)};
        input->buffer = (struct buffer){0};
        input->done = 0;
        if (unrun.size > 0)
            buffer_append(&input->buffer, unrun);
    }
    gift_end_offer();
}
