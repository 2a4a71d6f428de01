#include "server/clients/client_label.h"

#include "service/pubsub.h"
#include "service/tracking.h"

#include <inttypes.h>

enum { LONGEST_LABEL = 1024 };

bool client_label_is_valid(struct call *call, struct bytes text, const char *subject) {
    if (text.size > LONGEST_LABEL) {
        reply_error(call->reply, "ERR %s cannot be longer than %d bytes.", subject, LONGEST_LABEL);
        return false;
    }
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < '!' || text.data[i] > '~') {
            reply_error(call->reply,
                        "ERR %s cannot contain spaces, newlines or special characters.", subject);
            return false;
        }
    }
    return true;
}

void client_label_set(struct bytes *label, struct bytes text) {
    bytes_free(*label);
    *label = text.size > 0 ? bytes_clone(text) : (struct bytes){0};
}

static void append_flags(const struct client *client, struct buffer *text) {
    const struct session *session = &client->session;
    const struct tracker *tracker = session->tracker;
    const struct {
        bool is_set;
        char letter;
    } flags[] = {
        {client->monitor.queue != NULL, 'O'},
        {session->subscriber != NULL, 'P'},
        {session->multi != NULL, 'x'},
        {client_is_blocked(client), 'b'},
        {tracker != NULL, 't'},
        {tracker && tracker->has_lost_messages, 'R'},
        {tracker && tracker->mode == TRACK_PREFIXES, 'B'},
        {client->is_on_unix_socket, 'U'},
        {client->is_never_evicted, 'e'},
        {session->leaves_usage_alone, 'T'},
    };
    size_t start = text->size;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (flags[i].is_set)
            buffer_append_byte(text, flags[i].letter);
    }
    if (text->size == start)
        buffer_append_byte(text, 'N');
}

static void append_buffers(const struct client *client, struct buffer *text) {
    const struct buffer *input = &client->input.buffer;
    const struct buffer *output = &client->session.reply.buffer;
    buffer_printf(text,
                  " qbuf=%zu qbuf-free=%zu argv-mem=0 multi-mem=0 rbs=%zu rbp=%zu obl=%zu oll=0 "
                  "omem=%zu tot-mem=%zu events=%s",
                  client_unrun(client), input->capacity - input->size, output->capacity,
                  output->size, client_unsent(client), client_unsent(client),
                  sizeof *client + input->capacity + output->capacity,
                  client->output.is_congested ? "rw" : "r");
}

static void append_label(struct buffer *text, const char *field, struct bytes label) {
    buffer_printf(text, " %s=", field);
    buffer_append(text, label);
}

void client_describe(const struct client *client, struct buffer *text) {
    const struct session *session = &client->session;
    int64_t now = client->server->engine->steady;
    char local[ADDRESS_TEXT_SIZE];
    socket_local_text(client->transport.socket, local);
    buffer_printf(text, "id=%" PRIu64 " addr=%s laddr=%s fd=%d", session->id, client->address,
                  local, client->transport.socket);
    append_label(text, "name", client->name);
    buffer_printf(text,
                  " age=%" PRId64 " idle=%" PRId64 " flags=", (now - client->opened_at) / 1000,
                  (now - client->active_at) / 1000);
    append_flags(client, text);
    buffer_printf(text, " db=%d sub=%zu psub=%zu ssub=%zu multi=%" PRId64, session->database,
                  pubsub_session_count(session, SUBSCRIBED_CHANNEL),
                  pubsub_session_count(session, SUBSCRIBED_PATTERN),
                  pubsub_session_count(session, SUBSCRIBED_SHARD),
                  session_queued_commands(session));
    append_buffers(client, text);
    buffer_printf(text, " cmd=%s user=%s redir=%" PRId64 " resp=%d",
                  session->last_command ? session->last_command->name : "NULL",
                  session->user->name.data, tracking_redirect(session), session->reply.protocol);
    append_label(text, "lib-name", client->library_name);
    append_label(text, "lib-ver", client->library_version);
    buffer_append_byte(text, '\n');
}
