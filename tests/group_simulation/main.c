/* A deterministic simulation of whole groups. docs/testing.md says what it checks. */
#include "base/number.h"
#include "episode.h"
#include "sabotage.h"
#include "tally.h"
#include "trace.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { USUAL_FAULTS = 3000, LONGEST_SEARCH = 5000, REPEAT_ODDS = 32 };

static const char USAGE[] =
    "usage: group_simulation [--seed N] [--episodes N] [--faults N] [--trace 1]\n"
    "                        [--without NAME | --with NAME]\n"
    "Runs one episode for each seed from --seed on, until one of the two limits is reached.\n"
    "--without takes a safeguard out of the nodes, and --with has the same faults but leaves it "
    "in.\n"
    "With no options at all, it makes a short run, and then shows that each safeguard is missed.\n";

struct options {
    uint64_t seed;
    uint64_t episodes;
    uint64_t faults;
    uint64_t trace;
};

static bool put_on_trial(const char *name) {
    for (enum safeguard safeguard = SAFEGUARD_NONE + 1; safeguard < SAFEGUARDS; safeguard++)
        if (strcmp(name, safeguard_name(safeguard)) == 0)
            tried_safeguard = safeguard;
    return tried_safeguard != SAFEGUARD_NONE;
}

static bool take_option(struct options *options, const char *name, const char *value) {
    if (strcmp(name, "--without") == 0 || strcmp(name, "--with") == 0) {
        is_safeguard_missing = strcmp(name, "--without") == 0;
        return put_on_trial(value);
    }
    uint64_t *number = strcmp(name, "--seed") == 0       ? &options->seed
                       : strcmp(name, "--episodes") == 0 ? &options->episodes
                       : strcmp(name, "--faults") == 0   ? &options->faults
                       : strcmp(name, "--trace") == 0    ? &options->trace
                                                         : NULL;
    return number && number_parse_uint(bytes_of(value), number);
}

/* Keeps `seed` at that of the episode in hand. */
static void run(const struct options *options, uint64_t *seed) {
    char flags[64] = "";
    if (tried_safeguard)
        (void)snprintf(flags, sizeof flags, " --%s %s", is_safeguard_missing ? "without" : "with",
                       safeguard_name(tried_safeguard));
    for (*seed = options->seed;; ++*seed) {
        trace_begin(*seed, flags);
        uint64_t digest = episode_run(*seed);
        if (*seed % REPEAT_ODDS == 0 && !is_tracing && !tried_safeguard) {
            tally_suspend(true);
            REQUIRE(episode_run(*seed) == digest, "the same seed gives another episode");
            tally_suspend(false);
        }
        if (*seed - options->seed + 1 == options->episodes ||
            (options->faults && tally_faults() >= options->faults))
            return;
    }
}

/* A failure ends the process, so the search has one of its own. The episode that it finds has to
 * pass with the safeguard. */
static bool is_missed(enum safeguard safeguard) {
    uint64_t *seed =
        mmap(NULL, sizeof *seed, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(seed != MAP_FAILED, "there is no memory");
    printf("Without %s: ", safeguard_name(safeguard));
    (void)fflush(stdout);
    tried_safeguard = safeguard;
    alarm(0);
    pid_t child = fork();
    if (child == 0) {
        is_safeguard_missing = true;
        run(&(struct options){safeguard_seed(safeguard), LONGEST_SEARCH}, seed);
        _exit(0);
    }
    int status = 0;
    bool has_failed = child > 0 && waitpid(child, &status, 0) == child && status != 0;
    run(&(struct options){*seed, 1}, seed);
    (void)munmap(seed, sizeof *seed);
    return has_failed;
}

static bool check_itself(void) {
    bool is_sharp = tally_is_complete();
    if (!is_sharp)
        puts("Some kind of fault was never injected");
    puts("Each of these has to fail.");
    for (enum safeguard safeguard = SAFEGUARD_NONE + 1; safeguard < SAFEGUARDS; safeguard++) {
        if (!is_missed(safeguard)) {
            puts("nothing fails, so the simulation has lost its edge");
            is_sharp = false;
        }
    }
    return is_sharp;
}

int main(int argc, char **argv) {
    struct options options = {.seed = 1};
    for (int i = 1; i < argc; i += 2) {
        if (i + 1 == argc || !take_option(&options, argv[i], argv[i + 1])) {
            (void)fputs(USAGE, stderr);
            return 2;
        }
    }
    if (!options.episodes && !options.faults)
        options.faults = USUAL_FAULTS;
    is_tracing = options.trace != 0;
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    uint64_t last_seed = 0;
    run(&options, &last_seed);
    printf("Seeds %" PRIu64 " to %" PRIu64 " are clean:\n", options.seed, last_seed);
    tally_print();
    return argc > 1 || check_itself() ? 0 : 1;
}
