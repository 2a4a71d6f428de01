/* What a replica says to a Redis, one request at a time, up to the answer to PSYNC. */
#include "base/number.h"
#include "server/move/move_state.h"
#include "txn/keys/copying.h"

enum greeting { GREETING_PING, GREETING_AUTH, GREETING_PORT, GREETING_ABILITIES, GREETING_PSYNC };

enum { HISTORY_LENGTH = ORIGIN_HISTORY_SIZE - 1 };

#define SEND(move, ...)                                                                            \
    move_send(move, COUNT_OF(((struct bytes[]){__VA_ARGS__})), (struct bytes[]){__VA_ARGS__})

static void send_greeting(struct move *move, enum greeting greeting) {
    const struct config *config = &move->server->config;
    const struct source_options *source = &config->source;
    const struct origin *origin = &move->server->engine->origin;
    int64_t port = config->port ? config->port : config->tls.port;
    char room[NUMBER_TEXT_SIZE];
    if (greeting == GREETING_AUTH && !*source->password)
        greeting++;
    move->link.greeting = (int)greeting;
    if (greeting == GREETING_PING)
        SEND(move, BYTES("PING"));
    else if (greeting == GREETING_AUTH && *source->user)
        SEND(move, BYTES("AUTH"), bytes_of(source->user), bytes_of(source->password));
    else if (greeting == GREETING_AUTH)
        SEND(move, BYTES("AUTH"), bytes_of(source->password));
    else if (greeting == GREETING_PORT)
        SEND(move, BYTES("REPLCONF"), BYTES("listening-port"), number_format_int(port, room));
    else if (greeting == GREETING_ABILITIES)
        SEND(move, BYTES("REPLCONF"), BYTES("capa"), BYTES("eof"), BYTES("capa"), BYTES("psync2"));
    else if (*origin->history)
        SEND(move, BYTES("PSYNC"), bytes_of(origin->history),
             number_format_uint(origin->offset + 1, room));
    else
        SEND(move, BYTES("PSYNC"), BYTES("?"), BYTES("-1"));
}

void greeting_begin(struct move *move) {
    move->phase = MOVE_GREETING;
    send_greeting(move, GREETING_PING);
}

static bool take_prefix(struct decoder *line, struct bytes prefix) {
    bool is_there = bytes_start_with(line->rest, prefix);
    (void)decode_raw(line, is_there ? prefix.size : 0);
    return is_there;
}

static bool take_history(struct decoder *line, struct origin *origin) {
    *bytes_put(origin->history, decode_raw(line, HISTORY_LENGTH)) = '\0';
    return strspn(origin->history, "0123456789abcdef") == HISTORY_LENGTH;
}

enum sync_kind { SYNC_REFUSED, SYNC_FULL, SYNC_PARTIAL };

/* A source that has been promoted or restarted goes on under a new id. */
static enum sync_kind read_answer(struct bytes answer, struct origin *origin) {
    struct decoder line = {answer};
    if (*origin->history && take_prefix(&line, BYTES("+CONTINUE")))
        return !take_prefix(&line, BYTES(" ")) || take_history(&line, origin) ? SYNC_PARTIAL
                                                                              : SYNC_REFUSED;
    bool is_full = take_prefix(&line, BYTES("+FULLRESYNC ")) && take_history(&line, origin) &&
                   take_prefix(&line, BYTES(" ")) &&
                   number_parse_uint(line.rest, &origin->offset) && origin->offset <= INT64_MAX / 2;
    return is_full ? SYNC_FULL : SYNC_REFUSED;
}

/* A server that lacks a command quotes its arguments. */
static int64_t refuse(struct move *move, const char *request, struct bytes answer) {
    const char *password = move->server->config.source.password;
    if (move->link.greeting == GREETING_AUTH && !bytes_start_with(answer, BYTES("-WRONGPASS")) &&
        (memmem(answer.data, answer.size, "args", strlen("args")) ||
         memmem(answer.data, answer.size, password, strlen(password))))
        answer = BYTES("an error");
    return move_retry(move, "the source answered %s with %.*s", request, BYTES_SHOWN(answer));
}

int64_t greeting_step(struct move *move) {
    struct source_link *link = &move->link;
    struct engine *engine = move->server->engine;
    struct bytes answer;
    size_t size = move_peek_line(move, &answer);
    if (size == 0)
        return WITHIN_A_SECOND;
    /* PING may need the password, and REPLCONF may be unknown. */
    bool is_error = bytes_start_with(answer, BYTES("-"));
    if (!is_error && !bytes_start_with(answer, BYTES("+")))
        return move_retry(move, "the source does not answer as Redis does");
    if (is_error && link->greeting == GREETING_AUTH)
        return refuse(move, "AUTH", answer);
    if (link->greeting != GREETING_PSYNC) {
        buffer_consume(&link->input, size);
        send_greeting(move, (enum greeting)(link->greeting + 1));
        return link->input.size > 0 ? AT_ONCE : WITHIN_A_SECOND;
    }
    struct origin origin = engine->origin;
    enum sync_kind kind = read_answer(answer, &origin);
    if (kind == SYNC_REFUSED)
        return refuse(move, "PSYNC", answer);
    buffer_consume(&link->input, size);
    if (kind == SYNC_FULL) {
        full_sync_begin(move, &origin);
        return AT_ONCE;
    }
    if (strcmp(origin.history, engine->origin.history) != 0)
        copying_note_origin(engine, origin);
    move->partial_syncs++;
    command_stream_begin(move);
    return AT_ONCE;
}
