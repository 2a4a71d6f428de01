#include "commands/shared/growth.h"

#include "base/memory.h"
#include "service/service.h"
#include "store/collection.h"
#include "store/string_value.h"

#include <stdlib.h>

enum {
    /* Like Redis, a command may pass maxmemory; but no further than this. */
    MOST_OVERSHOOT = 64 << 20,
    /* Work is counted in elements, and this many bytes of a string are as much as one. */
    BYTES_PER_ELEMENT = 256,
    FREE_READINGS = 4,
    FREE_WORK = 1 << 20,
};

bool growth_check_memory(struct call *call, uint64_t growth) {
    const struct engine_options *options = &call->service->engine->options;
    size_t staying = options->eviction == EVICT_NOTHING ? memory_used() : 0;
    if (options->maxmemory == 0 ||
        staying + growth <= (uint64_t)options->maxmemory + MOST_OVERSHOOT)
        return true;
    reply_error(call->reply, "OOM command not allowed when used memory > 'maxmemory'.");
    return false;
}

bool growth_check_string(struct call *call, const struct object *string, uint64_t size) {
    size_t old_size = string_get(string).size;
    if (size <= (uint64_t)call->service->options.max_string_size)
        return size <= old_size || growth_check_memory(call, size - old_size);
    reply_error(call->reply, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    return false;
}

struct reading {
    uintptr_t object;
    size_t work;
};

static struct reading reading_of(const struct object *object) {
    if (!object || object->type == TYPE_SPACE || object->type == TYPE_STREAM)
        return (struct reading){0};
    return (struct reading){(uintptr_t)object, object->type == TYPE_STRING
                                                   ? string_get(object).size / BYTES_PER_ELEMENT
                                                   : collection_count(object)};
}

static int compare_readings(const void *a, const void *b) {
    uintptr_t left = ((const struct reading *)a)->object;
    uintptr_t right = ((const struct reading *)b)->object;
    return (left > right) - (left < right);
}

bool growth_check_repeats(struct call *call, size_t first, size_t count) {
    if (count <= FREE_READINGS)
        return true;
    struct reading *readings = memory_alloc(count * sizeof *readings);
    for (size_t i = 0; i < count; i++)
        readings[i] = reading_of(keys_find(call->statement, call->database, call->argv[first + i]));
    qsort(readings, count, sizeof *readings, compare_readings);
    size_t work = 0;
    size_t allowed = FREE_WORK;
    for (size_t i = 0; i < count; i++) {
        work += readings[i].work;
        if (i == 0 || readings[i].object != readings[i - 1].object)
            allowed += FREE_READINGS * readings[i].work;
    }
    memory_free(readings);
    if (work > allowed)
        reply_error(call->reply, "ERR a big key is named too many times; name each key once");
    return work <= allowed;
}
