/* A reply that may leave before some commits are durable is the same as it would be without them.
 *
 * Each data command of the table is tried with random arguments, after a few changes that the log
 * has not synced. A second server then makes only the changes that the reply waits for, as after a
 * crash, and must give the same reply. A take may pass over an entry that such a change has touched
 * as over one that is locked, so for a take the second server leaves those changes uncommitted. */
#include "base/hash.h"
#include "base/logger.h"
#include "commands/families.h"
#include "session/dispatch.h"
#include "support/invent.h"
#include "support/unit.h"
#include "txn/engine.h"

#include <stdio.h>

enum {
    TRIALS = 120,
    TRIALS_OF_A_TAKE = 10000,
    MOST_TRIALS = 5000,
    MOST_CHANGES = 3,
    MOST_WORDS = 64
};

/* In these, $ stands for one key and % for another. */
static const char KEYS[] = "kjlzq";

static const char *const makers[] = {
    "SET $ 1",
    "RPUSH $ n g a 1",
    "HSET $ n 1 g 2",
    "SADD $ n g 1",
    "ZADD $ 1 n 2 g",
    "PFADD $ n g",
    "XADD $ 1-1 n 1;XGROUP CREATE $ a 0;XREADGROUP GROUP a a STREAMS $ >",
    "TXSPACE.WRITE $ e FIELDS 1 n 1;TXSPACE.WRITE $ f FIELDS 1 n 2",
    "TXSPACE.DEFINE $ GROUPBY n;TXSPACE.WRITE $ e FIELDS 1 n 1;TXSPACE.WRITE $ f FIELDS 1 n 1",
};

#define LOAD_FUNCTION(result)                                                                      \
    "FUNCTION LOAD REPLACE #!lua\tname=l\nredis.register_function{function_name='f',"              \
    "flags={'no-writes'},callback=function(keys)return{" result ",redis.call('TYPE',keys[1])}end}"

static const char *const changes[] = {
    "DEL $",
    "SET $ 23",
    "APPEND $ 5;LPUSH $ 2;HSET $ n 5 a 6;SADD $ a;ZADD $ 0 a 3 n;XADD $ 2-1 g 2",
    "TXSPACE.WRITE $ e FIELDS 1 n 7",
    "TXSPACE.WRITE $ * FIELDS 1 n 0",
    "TXSPACE.WRITE $ f DELAY 5000 FIELDS 1 n 3",
    "TXSPACE.TAKE $",
    "TXSPACE.TAKE $ ID f",
    "TXSPACE.BEGIN;TXSPACE.TAKE $;TXSPACE.ROLLBACK",
    "TXSPACE.DEFINE $ MAXATTEMPTS 1 DEADLETTER %;TXSPACE.BEGIN;TXSPACE.TAKE $;TXSPACE.ROLLBACK",
    "XACK $ a 1-1;XGROUP SETID $ a 0",
    "TXSPACE.DEFINE $ GROUPBY n;TXSPACE.PAUSE $",
    "PEXPIRE $ 5000",
    "HPEXPIRE $ 5000 FIELDS 1 n",
    "RENAME $ %",
    "COPY $ % REPLACE",
    "MOVE $ 1",
    "SELECT 1;SET $ 9;COPY $ % DB 0 REPLACE;SELECT 0",
    "SORT $ ALPHA STORE %",
    "EVAL redis.call('DEL',ARGV[1]) 0 $",
    "MULTI;DEL $;SADD % 4;EXEC",
    "TXSPACE.BEGIN;DEL $;SET % 8;TXSPACE.COMMIT",
    "TXSPACE.BEGIN;SET $ 8;TXSPACE.PREPARE TXN ~;TXSPACE.COMMIT TXN ~",
    "TXSPACE.BEGIN;DEL $;TXSPACE.SAVEPOINT s;DEL %;TXSPACE.ROLLBACK TO s;SET % 6;TXSPACE.COMMIT",
    (LOAD_FUNCTION("2")),
    "FLUSHDB",
    "SWAPDB 0 1",
};

/* What is sent before a request, in front of it and after it. */
static const char *const frames[][3] = {
    {"PING", "", "PING"},
    {"MULTI", "", "EXEC"},
    {"PING", "EVAL return(redis.call(unpack(ARGV))) 0 ", "PING"},
    {"TXSPACE.BEGIN", "", "PING"},
    {"TXSPACE.BEGIN SERIALIZABLE", "TXSPACE.WITH ~ ", "PING"},
};

/* Requests that chance would hardly find. */
static const char *const examples[] = {
    "sort k BY nosort GET j GET l->n",
    "sort_ro k BY nosort GET j GET l->n",
    "xread STREAMS k j 0 0",
    "xclaim k a n 0 1-1",
    "xautoclaim k a n 0 0",
    "xgroup setid k a 0",
    "xgroup createconsumer k a n",
    "restore k 0 ^",
    "fcall f 1 k",
    "fcall_ro f 1 k",
    "txspace.take k ORDERBY n DESC WITHMETA",
    "txspace.take k WITHMETA",
    "txspace.takeany 2 j k WITHMETA",
};

struct node {
    struct journal journal;
    struct engine *engine;
    struct service *service;
    struct session session;
    struct session bystander;
    char txn[TXN_ID_SIZE];
    struct bytes dump;
};

struct trial {
    struct buffer scenery;
    struct buffer changes; /* lines, each with its zero */
    const char *const *frame;
    struct buffer request;
    bool takes;
};

static const char *never_refuse(struct journal *journal, size_t size) {
    (void)journal, (void)size;
    return NULL;
}

static void forget(struct journal *journal, struct bytes record) {
    (void)journal, (void)record;
}

/* Commands end with a semicolon, ~ is the latest transaction, and ^ is a value for RESTORE. */
static void play(struct node *node, struct session *session, const char *text) {
    for (; *text; text += *text == ';') {
        struct bytes words[MOST_WORDS] = {0};
        size_t count = 0;
        for (; *text && *text != ';' && count < MOST_WORDS; text += *text == ' ') {
            struct bytes word = {text, strcspn(text, " ;")};
            text += word.size;
            word = bytes_is(word, "^") ? node->dump : word;
            words[count++] = bytes_is(word, "~") ? bytes_of(node->txn) : word;
        }
        size_t mark = reply_mark(&session->reply);
        session_run(session, count, words);
        session_unblock(session, false);
        if (bytes_is(words[0], "txspace.begin")) {
            reply_rewind(&session->reply, mark);
            node->txn[txn_format_id(session->attached->id, node->txn).size] = '\0';
        }
    }
}

static void open_node(struct node *node) {
    *node = (struct node){{never_refuse, forget}, engine_new(2)};
    engine_set_time(node->engine, 1800000000000, 1);
    node->service = service_new(node->engine, &(struct host){0});
    families_register(node->service->registry);
    engine_start(node->engine, &node->journal);
    session_open(&node->session, node->service);
    session_open(&node->bystander, node->service);
    play(node, &node->session, "SET k 1;DUMP k");
    struct bytes reply = buffer_bytes(&node->session.reply.buffer);
    size_t start = strlen("+OK\r\n$13\r\n");
    node->dump = bytes_clone((struct bytes){reply.data + start, reply.size - start - 2});
}

static void close_node(struct node *node) {
    engine_stop(node->engine);
    session_close(&node->session);
    session_close(&node->bystander);
    bytes_free(node->dump);
    service_free(node->service);
    engine_free(node->engine);
}

static void add_pattern(struct buffer *text, const char *pattern, char key, char other) {
    for (; *pattern; pattern++)
        buffer_append_byte(text, *pattern == '$' ? key : *pattern == '%' ? other : *pattern);
}

static char pick_key(struct random *random) {
    return KEYS[random_below(random, strlen(KEYS))];
}

static bool is_example_of(const char *example, const char *name) {
    for (; *name; name++, example++)
        if (*example != (*name == '|' ? ' ' : *name))
            return false;
    return *example == ' ';
}

static void draw_request(struct buffer *request, struct random *random,
                         const struct command *command) {
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        if (is_example_of(examples[i], command->name) && random_below(random, 2) == 0) {
            buffer_printf(request, "%s", examples[i]);
            return;
        }
    }
    invent_request(random, command, request);
}

static void draw(struct trial *trial, struct random *random, const struct command *command) {
    trial->scenery.size = trial->changes.size = trial->request.size = 0;
    buffer_printf(&trial->scenery, "FLUSHALL");
    if (strstr(command->name, "fcall") || strstr(command->name, "function"))
        buffer_printf(&trial->scenery, ";%s", LOAD_FUNCTION("1"));
    uint64_t usual = random_below(random, COUNT_OF(makers));
    for (const char *key = KEYS; *key; key++) {
        uint64_t kind =
            random_below(random, 4) ? usual : random_below(random, COUNT_OF(makers) + 2);
        if (kind >= COUNT_OF(makers))
            continue;
        buffer_append_byte(&trial->scenery, ';');
        add_pattern(&trial->scenery, makers[kind], *key, 0);
    }
    buffer_append_byte(&trial->scenery, '\0');
    for (uint64_t count = 1 + random_below(random, MOST_CHANGES); count > 0; count--) {
        const char *pattern = changes[random_below(random, COUNT_OF(changes))];
        char key = pick_key(random);
        add_pattern(&trial->changes, pattern, key, pick_key(random));
        buffer_append_byte(&trial->changes, ';');
    }
    for (size_t i = 0; i < trial->changes.size; i++)
        if (trial->changes.data[i] == ';')
            trial->changes.data[i] = '\0';
    trial->frame = frames[random_below(random, COUNT_OF(frames))];
    buffer_printf(&trial->request, "%s;%s", trial->frame[0], trial->frame[1]);
    draw_request(&trial->request, random, command);
    buffer_printf(&trial->request, ";%s", trial->frame[2]);
}

static void leave_uncommitted(struct node *node, const char *line, const char *end) {
    play(node, &node->bystander, "TXSPACE.BEGIN ONERROR CONTINUE");
    for (; line < end; line += strlen(line) + 1)
        if (strstr(line, "TXSPACE.TAKE") || strstr(line, "TXSPACE.WRITE"))
            play(node, &node->bystander, line);
}

/* Makes those changes that need no more than `most` records, and returns how many they took. */
static uint64_t prepare(struct node *node, const struct trial *trial, uint64_t most) {
    session_reset(&node->session);
    session_reset(&node->bystander);
    play(node, &node->session, trial->scenery.data);
    uint64_t start = node->engine->recent.durable = node->engine->records;
    const char *line = trial->changes.data;
    const char *end = line + trial->changes.size;
    for (; line < end && node->engine->records - start < most; line += strlen(line) + 1)
        play(node, &node->session, line);
    session_reset(&node->session);
    if (trial->takes && line < end)
        leave_uncommitted(node, line, end);
    return node->engine->records - start;
}

static struct bytes ask(struct node *node, const struct trial *trial, uint64_t stamp) {
    node->session.reply.buffer.size = 0;
    node->session.reveals = 0;
    node->engine->last_stamp = stamp;
    node->engine->random = node->service->random = (struct random){1};
    play(node, &node->session, trial->request.data);
    return buffer_bytes(&node->session.reply.buffer);
}

static bool is_short_of_ids(const struct node *node) {
    const struct outcomes *outcomes = &node->engine->outcomes;
    return !outcomes->is_page_open || outcomes->used + 2 * (size_t)MOST_CHANGES > OUTCOME_PAGE_IDS;
}

/* A page of transaction ids takes stamps and a record, which must not happen on one server alone.
 */
static void open_page_of_ids(struct node *node) {
    session_reset(&node->session);
    node->engine->outcomes.is_page_open = false;
    play(node, &node->session, "TXSPACE.BEGIN");
}

/* Returns whether the reply could leave early. */
static bool try_one(struct node *live, struct node *survivor, const struct trial *trial) {
    survivor->engine->last_stamp = live->engine->last_stamp;
    survivor->engine->listener.last_order = live->engine->listener.last_order;
    if (is_short_of_ids(live) || is_short_of_ids(survivor)) {
        open_page_of_ids(live);
        open_page_of_ids(survivor);
    }
    uint64_t unsynced = prepare(live, trial, UINT64_MAX);
    uint64_t durable = live->engine->recent.durable;
    uint64_t stamp = live->engine->last_stamp;
    struct bytes reply = ask(live, trial, stamp);
    uint64_t awaited = live->session.reveals > durable ? live->session.reveals - durable : 0;
    if (live->engine->records > durable + unsynced)
        assert_int_equal(live->session.reveals, live->engine->records);
    if (awaited >= unsynced)
        return false;
    prepare(survivor, trial, awaited);
    struct bytes other = ask(survivor, trial, stamp);
    if (bytes_equal(reply, other))
        return true;
    for (size_t at = 0; at < trial->changes.size; at += strlen(trial->changes.data + at) + 1)
        printf("not synced: %s\n", trial->changes.data + at);
    fail_msg("after %s\n%s replies\n%.*s\nand after a crash\n%.*s", trial->scenery.data,
             trial->request.data, BYTES_SHOWN(reply), BYTES_SHOWN(other));
    return false;
}

/* EVAL is tried as a frame. */
static bool is_tried(const struct command *command) {
    return command_is_statement(command) && !strstr(command->name, "eval");
}

static bool try_command(const struct command *command, struct node *live, struct node *survivor) {
    struct random random = {hash_bytes(bytes_of(command->name))};
    struct trial trial = {.takes = strstr(command->name, "txspace.take")};
    uint64_t trials = scaled(trial.takes ? TRIALS_OF_A_TAKE : TRIALS);
    bool lacks_proof = command_is_keyed(command);
    for (uint64_t i = 0; i < trials || (lacks_proof && i < MOST_TRIALS); i++) {
        draw(&trial, &random, command);
        lacks_proof &= !try_one(live, survivor, &trial);
    }
    buffer_free(&trial.scenery);
    buffer_free(&trial.changes);
    buffer_free(&trial.request);
    if (lacks_proof)
        printf("%s never replied early: give it an example\n", command->name);
    return !lacks_proof;
}

static void an_early_reply_is_the_same_after_a_crash(void **state) {
    (void)state;
    struct node live;
    struct node survivor;
    open_node(&live);
    open_node(&survivor);
    bool covers_all = true;
    for (size_t i = 0; i < registry_count(live.service->registry); i++) {
        const struct registered_command *entry = registry_at(live.service->registry, i);
        for (size_t j = 0; j <= entry->subcommand_count; j++) {
            const struct command *command = (j ? &entry->subcommands[j - 1] : entry)->command;
            covers_all &= !is_tried(command) || try_command(command, &live, &survivor);
        }
    }
    close_node(&live);
    close_node(&survivor);
    assert_true(covers_all);
}

int main(void) {
    logger_set_level(LOGGER_NOTHING);
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_early_reply_is_the_same_after_a_crash)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
