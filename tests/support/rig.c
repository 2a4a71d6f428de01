#include "rig.h"

#include "base/logger.h"
#include "base/memory.h"
#include "commands/families.h"
#include "service/service.h"
#include "support/unit.h"

#include <stdlib.h>

enum { MOST_ARGUMENTS = 48, QUIET_TURNS = 3 };

static const int64_t FIRST_MOMENT = 1800000000000;

struct rig *rig_new(uint64_t seed, enum sync_policy policy) {
    logger_set_level(getenv("TXSPACE_TEST_LOG") ? LOGGER_VERBOSE : LOGGER_NOTHING);
    struct rig *rig = memory_zalloc(sizeof *rig);
    rig->disk = fake_disk_new(seed);
    rig->policy = policy;
    rig->tuning = (struct disk_log_tuning){
        .smallest_segment = RIG_SEGMENT, .checkpoint_floor = RIG_FLOOR, .checkpoint_slice = 64};
    return rig;
}

void rig_free(struct rig *rig) {
    if (rig->log)
        rig_kill(rig);
    fake_disk_free(rig->disk);
    buffer_free(&rig->reply);
    memory_free(rig);
}

void rig_pass_time(struct rig *rig, int64_t milliseconds) {
    rig->time += milliseconds;
    engine_set_time(rig->engine, FIRST_MOMENT + rig->time + rig->clock_error, rig->time);
}

bool rig_start(struct rig *rig) {
    rig->engine = engine_new(RIG_DATABASES);
    rig_pass_time(rig, 1);
    rig->log = disk_log_open_in(rig->engine, &rig->disk->directory, rig->policy, &rig->tuning);
    if (!rig->log) {
        engine_free(rig->engine);
        return false;
    }
    rig->service = service_new(rig->engine, &(struct host){0});
    families_register(rig->service->registry);
    engine_start(rig->engine, &rig->log->journal);
    for (size_t i = 0; i < RIG_SESSIONS; i++)
        session_open(&rig->sessions[i], rig->service);
    return true;
}

struct rig *rig_started(enum sync_policy policy) {
    struct rig *rig = rig_new(1, policy);
    assert_true(rig_start(rig));
    rig_settle(rig);
    return rig;
}

bool rig_stop(struct rig *rig) {
    engine_stop(rig->engine);
    for (size_t i = 0; i < RIG_SESSIONS; i++)
        session_close(&rig->sessions[i]);
    bool is_closed = rig->log->close(rig->log);
    rig->log = NULL;
    service_free(rig->service);
    engine_free(rig->engine);
    return is_closed;
}

void rig_kill(struct rig *rig) {
    rig->disk->has_crashed = true;
    (void)rig_stop(rig);
    fake_disk_revive(rig->disk);
}

static size_t split(struct bytes line, struct bytes *words) {
    size_t count = 0;
    for (const char *word = line.data; word < line.data + line.size; count++) {
        assert_true(count < MOST_ARGUMENTS);
        words[count] = (struct bytes){word, strcspn(word, " ")};
        word += words[count].size + 1;
    }
    return count;
}

/* No value in these tests holds a line break or starts like a header of RESP2. */
void rig_put_as_words(struct buffer *words, struct bytes reply) {
    for (const char *line = reply.data; line < reply.data + reply.size;) {
        const char *end = memchr(line, '\r', reply.size - (size_t)(line - reply.data));
        struct bytes word = {line, (size_t)(end - line)};
        if (*line == '$' || *line == '*')
            word = line[1] == '-' ? BYTES("nil") : BYTES("");
        else if (*line == '+' || *line == ':')
            word = (struct bytes){line + 1, word.size - 1};
        if (word.size > 0 && words->size > 0)
            buffer_append_byte(words, ' ');
        buffer_append(words, word);
        line = end + 2;
    }
    buffer_append_byte(words, 0);
}

void rig_run_line(struct session *session, struct bytes line) {
    struct bytes words[MOST_ARGUMENTS];
    session->reply.buffer.size = 0;
    session_run(session, split(line, words), words);
}

void rig_send(struct rig *rig, int session, struct bytes line) {
    rig_run_line(&rig->sessions[session], line);
}

const char *rig_run(struct rig *rig, int session, const char *format, ...) {
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    struct session *client = &rig->sessions[session];
    rig_run_line(client, buffer_bytes(&line));
    assert_false(session_is_suspended(client));
    buffer_free(&line);
    rig->reply.size = 0;
    rig_put_as_words(&rig->reply, buffer_bytes(&client->reply.buffer));
    return rig->reply.data;
}

void rig_turn(struct rig *rig, int64_t milliseconds) {
    rig_pass_time(rig, milliseconds);
    if (engine_idle_time(rig->engine) == 0)
        service_tick(rig->service);
    rig->log->work(rig->log);
}

void rig_settle(struct rig *rig) {
    for (int quiet = 0; quiet < QUIET_TURNS;) {
        uint64_t operations = rig->disk->operations;
        rig_turn(rig, 0);
        bool is_quiet = operations == rig->disk->operations && rig->log->idle_time(rig->log) != 0 &&
                        engine_idle_time(rig->engine) != 0;
        quiet = is_quiet ? quiet + 1 : 0;
    }
}

void rig_save(struct rig *rig) {
    uint64_t number = rig->log->checkpoint(rig->log);
    rig_settle(rig);
    assert_int_equal(rig_stats(rig).checkpoints.succeeded, number);
}

void rig_reboot(struct rig *rig) {
    rig_settle(rig);
    rig_kill(rig);
    fake_disk_cut_power(rig->disk, FATE_DROP);
    assert_true(rig_start(rig));
}

struct log_stats rig_stats(struct rig *rig) {
    struct log_stats stats;
    rig->log->stats(rig->log, &stats);
    return stats;
}
