/* `last_use` holds a clock of seconds in its upper 24 bits, and the frequency in its lower 8. The
 * clock is never 0, and comes round every 194 days. */
#include "store/usage.h"

enum {
    FREQUENCY_BITS = 8,
    MAX_FREQUENCY = (1 << FREQUENCY_BITS) - 1,
    NEW_FREQUENCY = 5,  /* so that a new key is not the first to be evicted */
    USES_PER_STEP = 10, /* how many more uses each step of frequency takes than the last */
    CLOCK_PERIOD = (1 << 24) - 1,
    /* Anything longer is taken for a use in the future, after the system's clock was set back. */
    MAX_IDLE_SECONDS = CLOCK_PERIOD - 24 * 60 * 60,
};

static int64_t clamp(int64_t value, int64_t highest) {
    if (value < 0)
        return 0;
    return value < highest ? value : highest;
}

static uint32_t clock_at(int64_t seconds) {
    return (uint32_t)((uint64_t)(seconds + CLOCK_PERIOD) % CLOCK_PERIOD) + 1;
}

int64_t usage_idle_seconds(const struct object *object, int64_t now) {
    if (object->last_use == 0)
        return 0;
    int64_t idle = (int64_t)clock_at(now / 1000) - (object->last_use >> FREQUENCY_BITS);
    if (idle < 0)
        idle += CLOCK_PERIOD;
    return idle > MAX_IDLE_SECONDS ? 0 : idle;
}

int usage_frequency(const struct object *object, int64_t now) {
    if (object->last_use == 0)
        return NEW_FREQUENCY;
    /* Counting the turns of the minute lets a key fade that is used, say, twice a minute. */
    int64_t minutes = (usage_idle_seconds(object, now) + 59 - now / 1000 % 60) / 60;
    return (int)clamp((object->last_use & MAX_FREQUENCY) - minutes, MAX_FREQUENCY);
}

void usage_set(struct object *object, int64_t now, int64_t idle_seconds, int frequency) {
    uint32_t clock = clock_at(now / 1000 - clamp(idle_seconds, MAX_IDLE_SECONDS));
    object->last_use = clock << FREQUENCY_BITS | (uint32_t)clamp(frequency, MAX_FREQUENCY);
}

void usage_touch(struct object *object, int64_t now, struct random *random) {
    uint32_t clock = clock_at(now / 1000);
    bool is_same_second = object->last_use >> FREQUENCY_BITS == clock;
    int frequency =
        is_same_second ? (int)(object->last_use & MAX_FREQUENCY) : usage_frequency(object, now);
    uint64_t odds = (uint64_t)clamp(frequency - NEW_FREQUENCY, MAX_FREQUENCY) * USES_PER_STEP + 1;
    if (object->last_use != 0 && (random_next(random) >> 32) * odds <= UINT32_MAX)
        frequency++;
    object->last_use = clock << FREQUENCY_BITS | (uint32_t)clamp(frequency, MAX_FREQUENCY);
}
