#include "space/settings.h"

#include "base/memory.h"

struct space_settings *settings_clone(const struct space_settings *settings) {
    struct space_settings *copy =
        memory_alloc(sizeof *copy + settings->group_field.size + settings->dead_letters.size);
    *copy = *settings;
    char *group_field = (char *)(copy + 1);
    char *dead_letters = bytes_put(group_field, settings->group_field);
    bytes_put(dead_letters, settings->dead_letters);
    copy->group_field.data = group_field;
    copy->dead_letters.data = dead_letters;
    return copy;
}

bool settings_group_alike(const struct space_settings *a, const struct space_settings *b) {
    return a->has_groups == b->has_groups && bytes_equal(a->group_field, b->group_field) &&
           a->has_group_limit == b->has_group_limit && a->group_limit == b->group_limit &&
           a->is_fair == b->is_fair;
}

bool settings_lock_alike(const struct space_settings *a, const struct space_settings *b) {
    return a->locking == b->locking && a->locks_whole_space == b->locks_whole_space &&
           a->is_partitioned == b->is_partitioned && settings_group_alike(a, b);
}

bool settings_equal(const struct space_settings *a, const struct space_settings *b) {
    return settings_lock_alike(a, b) && a->backoff_min == b->backoff_min &&
           a->backoff_max == b->backoff_max && a->max_attempts == b->max_attempts &&
           bytes_equal(a->dead_letters, b->dead_letters) && a->has_jitter == b->has_jitter &&
           a->rate == b->rate && a->rate_span == b->rate_span;
}

int64_t settings_backoff(const struct space_settings *settings, uint32_t attempts,
                         struct random *random) {
    int64_t delay = settings->backoff_min;
    for (uint32_t i = 1; i < attempts && delay > 0 && delay < settings->backoff_max; i++)
        delay *= 2;
    delay = delay < settings->backoff_max ? delay : settings->backoff_max;
    return settings->has_jitter ? delay - (int64_t)random_below(random, (uint64_t)delay / 2 + 1)
                                : delay;
}

void settings_encode(const struct space_settings *settings, struct buffer *buffer) {
    encode_varint(buffer, settings->locking);
    encode_varint(buffer, settings->locks_whole_space);
    encode_varint(buffer, settings->has_groups);
    encode_string(buffer, settings->group_field);
    encode_varint(buffer, (uint64_t)settings->backoff_min);
    encode_varint(buffer, (uint64_t)settings->backoff_max);
    encode_varint(buffer, settings->max_attempts);
    encode_string(buffer, settings->dead_letters);
}

static uint64_t decode_at_most(struct decoder *decoder, uint64_t most) {
    uint64_t value = decode_varint(decoder);
    if (value <= most)
        return value;
    *decoder = (struct decoder){.failed = true};
    return 0;
}

void settings_decode_rate(struct decoder *decoder, struct space_settings *settings) {
    settings->rate = (uint32_t)decode_at_most(decoder, HIGHEST_RATE);
    settings->rate_span = (int64_t)decode_at_most(decoder, INT64_MAX / 4);
}

void settings_decode_group_limit(struct decoder *decoder, struct space_settings *settings) {
    settings->has_group_limit = true;
    settings->group_limit = (uint32_t)decode_at_most(decoder, UINT32_MAX);
}

bool settings_decode(struct decoder *decoder, struct space_settings *settings) {
    *settings = (struct space_settings){0};
    settings->locking = (enum locking)decode_at_most(decoder, LOCKING_NONE);
    settings->locks_whole_space = decode_at_most(decoder, 1);
    settings->has_groups = decode_at_most(decoder, 1);
    settings->group_field = decode_string(decoder);
    settings->backoff_min = (int64_t)decode_at_most(decoder, INT64_MAX / 4);
    settings->backoff_max = (int64_t)decode_at_most(decoder, INT64_MAX / 4);
    settings->max_attempts = (uint32_t)decode_at_most(decoder, UINT32_MAX);
    settings->dead_letters = decode_string(decoder);
    return !decoder->failed;
}
