/* Whatever clients do, and whenever checkpoints fall, the files replay to what the engine holds.
 *
 * TXSPACE_TEST_SEED runs one episode alone, and prints its steps. */
#include "base/hash.h"
#include "base/reclaim.h"
#include "log/survey.h"
#include "requests.h"
#include "support/facts.h"
#include "support/rig.h"
#include "support/unit.h"
#include "txn/control/txn.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

enum { EPISODES = 400, STEPS = 300, STEPS_PER_CHECK = 20, BYSTANDERS = 24, TRACED_SIZE = 70 };

struct episode {
    struct rig *rig;
    uint64_t seed;
    struct random random;
    struct request_mix mix;
    struct facts at_checkpoint;
    bool is_traced;
};

enum { TIGHT_DISK = 1 << 20 };

enum extent { WHOLE_DIRECTORY, CHECKPOINT_ALONE };

struct twin {
    struct engine *engine;
    enum extent extent;
    struct survey survey;
};

static bool replay(void *context, struct bytes record) {
    struct twin *twin = context;
    return (twin->extent == CHECKPOINT_ALONE && twin->survey.is_checkpoint_whole) ||
           engine_replay(twin->engine, record);
}

/* The twin hashes in another way, as another process would. Frees `live`. */
static bool files_hold(const struct episode *episode, enum extent extent, struct facts *live) {
    hash_set_key((uint64_t[]){episode->seed, 1});
    struct twin twin = {engine_new(RIG_DATABASES), extent};
    engine_set_time(twin.engine, episode->rig->engine->now, 0);
    bool is_sound = survey_directory(&twin.survey, &episode->rig->disk->directory, replay, &twin);
    if (!is_sound)
        puts(twin.survey.problem.data);
    struct facts replayed = facts_of(twin.engine, live->time);
    bool agrees = facts_agree(live, &replayed);
    facts_free(&replayed);
    facts_free(live);
    survey_free(&twin.survey);
    engine_free(twin.engine);
    hash_set_key((uint64_t[]){episode->seed, 0});
    return is_sound && agrees;
}

static bool files_hold_the_present(const struct episode *episode) {
    struct rig *rig = episode->rig;
    while (rig->log->durable < rig->engine->records)
        rig->log->submit(rig->log);
    struct facts live = facts_of(rig->engine, rig->engine->now);
    return files_hold(episode, WHOLE_DIRECTORY, &live);
}

/* A checkpoint, being a backup, has to hold the very moment at which it began. */
static bool turn(struct episode *episode) {
    struct rig *rig = episode->rig;
    struct checkpoint_stats before = rig_stats(rig).checkpoints;
    rig_turn(rig, (int64_t)random_below(&episode->random, 4));
    struct checkpoint_stats after = rig_stats(rig).checkpoints;
    if (after.begun > before.begun) {
        facts_free(&episode->at_checkpoint);
        /* A delay that ends while it is written may be left out of it. */
        episode->at_checkpoint = facts_of(rig->engine, INT64_MAX);
    }
    return after.completed == before.completed ||
           files_hold(episode, CHECKPOINT_ALONE, &episode->at_checkpoint);
}

static uint64_t oldest_prepared(const struct engine *engine) {
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (txn->state == TXN_PREPARED)
            return txn->id;
    }
    return 0;
}

static enum place place_of(const struct session *session) {
    if (session->multi)
        return PLACE_IN_MULTI;
    if (!session->attached)
        return PLACE_OUTSIDE;
    return session->attached->state == TXN_ACTIVE ? PLACE_IN_TXN : PLACE_IN_BROKEN_TXN;
}

static void print_reply(struct bytes reply) {
    for (size_t i = 0; i < reply.size && i < TRACED_SIZE; i++)
        putchar(isprint((uint8_t)reply.data[i]) ? reply.data[i] : ' ');
    putchar('\n');
}

static void send_request(struct episode *episode) {
    struct rig *rig = episode->rig;
    int session = (int)random_below(&episode->random, RIG_SESSIONS);
    if (session_is_suspended(&rig->sessions[session]))
        return;
    char room[TXN_ID_SIZE];
    struct request_mix mix = episode->mix;
    mix.txn_id = txn_format_id(oldest_prepared(rig->engine), room);
    mix.place = place_of(&rig->sessions[session]);
    struct buffer line = {0};
    request_draw(&mix, &line);
    if (episode->is_traced)
        printf("%d: %.*s -> ", session, TRACED_SIZE, line.data);
    rig_send(rig, session, buffer_bytes(&line));
    if (episode->is_traced)
        print_reply(buffer_bytes(&rig->sessions[session].reply.buffer));
    buffer_free(&line);
}

static void trace(const struct episode *episode, const char *event) {
    if (episode->is_traced)
        printf("%s at %" PRId64 "\n", event, episode->rig->time);
}

static bool take_step(struct episode *episode) {
    struct rig *rig = episode->rig;
    uint64_t draw = random_below(&episode->random, 200);
    if (draw == 0) {
        rig_reboot(rig);
        trace(episode, "rebooted");
    } else if (draw < 6) {
        rig->log->checkpoint(rig->log);
        trace(episode, "asked for a checkpoint");
    } else if (draw < 16) {
        /* Commands then meet what has expired before the engine gets to it. */
        rig_pass_time(rig, (int64_t)random_below(&episode->random, 20));
        trace(episode, "time passed");
    } else if (draw < 50) {
        trace(episode, "turning");
        return turn(episode);
    } else {
        send_request(episode);
    }
    return true;
}

static bool run_episode(uint64_t seed, bool is_traced) {
    struct episode episode = {rig_new(seed, SYNC_ALWAYS), seed, {seed}, .is_traced = is_traced};
    struct random *random = &episode.random;
    episode.mix = (struct request_mix){random, random_next(random), 2 + random_below(random, 3)};
    for (uint64_t i = 0; i < seed % 4; i++)
        episode.mix.salt &= random_next(random);
    struct rig *rig = episode.rig;
    rig->tuning.checkpoint_slice = 1 + random_below(random, 100);
    /* With so little room, commands take another path. */
    if (seed % 7 == 0)
        rig->disk->limit = TIGHT_DISK;
    hash_set_key((uint64_t[]){seed, 0});
    assert_true(rig_start(rig));
    /* These keep a checkpoint busy, so that the others change before it gets to them. */
    for (int i = 0; i < BYSTANDERS; i++)
        rig_run(rig, 0, "SET bystander%d %040d", i, 0);
    bool agrees = true;
    for (int step = 1; step <= STEPS && agrees; step++) {
        rig->engine->options.lock_timeout = 10;
        rig->engine->options.lock_escalation = seed % 5 == 0 ? 2 : 100;
        bool is_checked = is_traced || step % STEPS_PER_CHECK == 0;
        agrees = take_step(&episode) && (!is_checked || files_hold_the_present(&episode));
    }
    facts_free(&episode.at_checkpoint);
    rig_free(rig);
    reclaim_all();
    return agrees;
}

static void the_files_replay_to_what_the_engine_holds(void **state) {
    (void)state;
    const char *chosen = getenv("TXSPACE_TEST_SEED");
    uint64_t first = chosen ? strtoull(chosen, NULL, 10) : 1;
    for (uint64_t seed = first; seed <= (chosen ? first : scaled(EPISODES)); seed++) {
        if (!run_episode(seed, chosen != NULL))
            fail_msg("TXSPACE_TEST_SEED=%" PRIu64 " shows the steps", seed);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_files_replay_to_what_the_engine_holds)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
