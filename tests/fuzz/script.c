#include "script.h"

#include "fuzz.h"

#include "base/codec.h"
#include "base/memory.h"
#include "base/number.h"
#include "commands/families.h"
#include "resp/words.h"
#include "service/keyspace_events.h"
#include "session/session.h"

enum { SESSIONS = 3, MOST_TICKS = 100, MEMORY_LIMIT = 16 << 20, REPLY_LIMIT = 1 << 18 };

struct player {
    struct journal journal;
    struct buffer *records;
    struct service *service;
    struct session sessions[SESSIONS];
    struct session *session;
    struct buffer txn_id;
};

struct engine *script_engine_new(void) {
    struct engine *engine = engine_new(2);
    engine->options.maxmemory = MEMORY_LIMIT;
    engine->options.lock_escalation = 8;
    engine_set_time(engine, 1800000000000, 0);
    return engine;
}

static const char *refuse_if_huge(struct journal *journal, size_t size) {
    (void)journal;
    return size > MEMORY_LIMIT ? "ERR no room" : NULL;
}

static void keep_record(struct journal *journal, struct bytes record) {
    struct player *player = CONTAINER_OF(journal, struct player, journal);
    REQUIRE(record.size > 0);
    if (player->records)
        encode_string(player->records, record);
}

/* Steps over one whole reply. */
static void skip_reply(struct decoder *output) {
    const char *end = memmem(output->rest.data, output->rest.size, "\r\n", 2);
    REQUIRE(end && end > output->rest.data);
    char kind = (char)decode_byte(output);
    int64_t count = 0;
    bool has_count =
        number_parse_int(decode_raw(output, (size_t)(end - output->rest.data)), &count);
    decode_raw(output, 2);
    REQUIRE(kind != '\0' && (strchr("+-,_", kind) || (has_count && strchr(":$=*~>%", kind))));
    if ((kind == '$' || kind == '=') && count >= 0) {
        decode_raw(output, (size_t)count);
        REQUIRE(bytes_equal(decode_raw(output, 2), BYTES("\r\n")));
    }
    for (int64_t i = 0; strchr("*~>%", kind) && i < (kind == '%' ? 2 * count : count); i++)
        skip_reply(output);
}

static void open_session(struct player *player, struct session *session) {
    session_open(session, player->service);
    session->reply.protocol = session == &player->sessions[SESSIONS - 1] ? 3 : 2;
    session->reply.limit = REPLY_LIMIT;
}

static void reopen_session(struct player *player, struct session *session) {
    session_close(session);
    open_session(player, session);
}

static void take_replies(struct player *player) {
    for (struct session *each = player->sessions; each < player->sessions + SESSIONS; each++) {
        struct decoder output = {buffer_bytes(&each->reply.buffer)};
        while (!each->reply.overflowed && output.rest.size > 0)
            skip_reply(&output);
        each->reply.buffer.size = 0;
        if (each->reply.overflowed)
            reopen_session(player, each);
    }
}

static void pass_time(struct player *player, uint64_t milliseconds) {
    struct engine *engine = player->service->engine;
    int64_t step = (int64_t)(milliseconds % 100000);
    engine_set_time(engine, engine->now + step, engine->steady + step);
    for (size_t i = 0; i < MOST_TICKS && engine_idle_time(engine) == 0; i++)
        service_tick(player->service);
}

static void run_request(struct player *player, size_t argc, struct bytes *argv) {
    struct session *session = player->session;
    for (size_t i = 1; i < argc; i++)
        if (bytes_equal(argv[i], BYTES("@")))
            argv[i] = buffer_bytes(&player->txn_id);
    if (session_is_suspended(session))
        REQUIRE(session_unblock(session, argc % 2 == 0));
    take_replies(player);
    session_run(session, argc, argv);
    struct bytes output = buffer_bytes(&session->reply.buffer);
    if (bytes_is(argv[0], "txspace.begin") && bytes_start_with(output, BYTES("$"))) {
        const char *id = (const char *)memchr(output.data, '\n', output.size) + 1;
        player->txn_id.size = 0;
        buffer_append(&player->txn_id, (struct bytes){id, strcspn(id, "\r")});
    }
}

static void play_line(struct player *player, size_t argc, struct bytes *argv) {
    if (argc > 1 && argv[0].size == 2 && argv[0].data[1] == ':') {
        player->session = &player->sessions[((uint8_t)argv[0].data[0] + 1) % SESSIONS];
        argc--;
        argv++;
    }
    uint64_t milliseconds = 0;
    if (bytes_is(argv[0], "close"))
        reopen_session(player, player->session);
    else if (argc == 2 && bytes_is(argv[0], "wait") && number_parse_uint(argv[1], &milliseconds))
        pass_time(player, milliseconds);
    else
        run_request(player, argc, argv);
    take_replies(player);
}

static void play_lines(struct player *player, struct bytes script) {
    struct words words = {0};
    struct buffer storage = {0};
    for (struct decoder lines = {script}; lines.rest.size > 0; decode_byte(&lines)) {
        const char *end = memchr(lines.rest.data, '\n', lines.rest.size);
        size_t size = end ? (size_t)(end - lines.rest.data) : lines.rest.size;
        words.count = 0;
        if (words_split(&words, decode_raw(&lines, size), &storage) && words.count > 0)
            play_line(player, words.count, words.items);
    }
    words_free(&words);
    buffer_free(&storage);
}

void script_play(struct engine *engine, struct bytes script, struct buffer *records) {
    struct player player = {{refuse_if_huge, keep_record}, records};
    player.service = service_new(engine, &(struct host){0});
    families_register(player.service->registry);
    keyspace_events_parse(BYTES("KAnm"), &player.service->options.keyspace_events);
    engine_start(engine, &player.journal);
    player.session = player.sessions;
    for (size_t i = 0; i < SESSIONS; i++)
        open_session(&player, &player.sessions[i]);
    play_lines(&player, script);
    engine_stop(engine);
    for (size_t i = 0; i < SESSIONS; i++)
        session_close(&player.sessions[i]);
    struct engine_summary left = engine_summary(engine);
    REQUIRE(left.waiters == 0 && left.open_txns == left.prepared_txns);
    REQUIRE(left.prepared_txns > 0 || (left.locks == 0 && left.shadows == 0));
    service_free(player.service);
    buffer_free(&player.txn_id);
}

bool script_replay(struct engine *engine, struct bytes records) {
    struct decoder decoder = {records};
    while (decoder.rest.size > 0) {
        struct bytes record = decode_string(&decoder);
        if (decoder.failed || !engine_replay(engine, record))
            return false;
    }
    return true;
}

void script_snapshot(struct engine *engine, struct buffer *records) {
    struct snapshot *snapshot = snapshot_begin(engine);
    struct buffer record = {0};
    for (; snapshot_next(snapshot, 200, &record); record.size = 0)
        encode_string(records, buffer_bytes(&record));
    snapshot_end(snapshot);
    buffer_free(&record);
}
