/* A deterministic simulation of the engine. docs/testing.md says what it checks. */
#include "base/logger.h"
#include "base/memory.h"
#include "episode.h"
#include "trace.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

enum { TWIN_ODDS = 8 };

static const char USAGE[] =
    "usage: simulation [--seed N] [--episodes N] [--transactions N] [--seconds N] [--steps N]\n"
    "                  [--dense 1] [--trace 1]\n"
    "Runs one episode for each seed from --seed on, until one of the three limits is reached.\n"
    "--seconds is processor time, and --steps the length of an episode.\n"
    "--dense 1 stresses a few features in each episode, on fewer entries, and compares the\n"
    "engine's locks and data with the model's after each step.\n";

struct options {
    uint64_t seed;
    uint64_t episodes;
    uint64_t transactions;
    uint64_t seconds;
    uint64_t steps;
    uint64_t dense;
    uint64_t trace;
};

static bool parse(int argc, char **argv, struct options *options) {
    const struct {
        const char *name;
        uint64_t *value;
    } known[] = {
        {"--seed", &options->seed},       {"--episodes", &options->episodes},
        {"--seconds", &options->seconds}, {"--transactions", &options->transactions},
        {"--steps", &options->steps},     {"--trace", &options->trace},
        {"--dense", &options->dense},
    };
    for (int i = 1; i < argc; i += 2) {
        size_t option = 0;
        while (option < COUNT_OF(known) && strcmp(argv[i], known[option].name) != 0)
            option++;
        if (option == COUNT_OF(known) || i + 1 == argc ||
            !number_parse_uint(bytes_of(argv[i + 1]), known[option].value))
            return false;
    }
    if (options->episodes + options->transactions + options->seconds == 0)
        options->episodes = 1000;
    return options->steps <= 100000;
}

static bool reaches(uint64_t count, uint64_t limit) {
    return limit != 0 && count >= limit;
}

static bool has_twin(struct plot plot) {
    struct workload workload;
    workload_choose(&workload, plot.seed, plot.is_dense);
    return plot.seed % TWIN_ODDS == 0 || workload_uses(&workload, USES_BALLAST) ||
           workload_uses(&workload, USES_UNMODELLED);
}

static void run_seed(struct model *model, uint64_t seed, const struct options *options) {
    struct plot plot = {seed, (int)options->steps, options->dense != 0};
    uint64_t digest = episode_run(model, plot, true);
    if (options->trace)
        trace_print();
    if (!has_twin(plot))
        return;
    struct tally tally = model->tally;
    REQUIRE(episode_run(model, plot, false) == digest,
            "indexes: the replies differ without them; --trace 1 shows both runs");
    model->tally = tally;
    model->tally.twins++;
}

int main(int argc, char **argv) {
    static struct model model;
    struct options options = {.seed = 1, .steps = 1000};
    if (!parse(argc, argv, &options)) {
        (void)fputs(USAGE, stderr);
        return 2;
    }
    logger_set_level(LOGGER_NOTHING);
    trace_catch_crashes();
    const struct tally *tally = &model.tally;
    uint64_t episodes = 0;
    while (!reaches(episodes, options.episodes) &&
           !reaches(tally->transactions, options.transactions) &&
           !reaches((uint64_t)(clock() / CLOCKS_PER_SEC), options.seconds))
        run_seed(&model, options.seed + episodes++, &options);
    printf("Seeds %" PRIu64 " to %" PRIu64 " are clean: %" PRIu64 " transactions, %" PRIu64
           " replies, %" PRIu64 " serial replays,\n%" PRIu64 " waits, %" PRIu64
           " deadlocks, %" PRIu64 " maintenance tasks, %" PRIu64 " restarts, %" PRIu64
           " episodes run again without indexes.\n",
           options.seed, options.seed + episodes - 1, tally->transactions, tally->replies,
           tally->replays, tally->waits, tally->deadlocks, tally->maintenance_tasks, tally->crashes,
           tally->twins);
    return 0;
}
