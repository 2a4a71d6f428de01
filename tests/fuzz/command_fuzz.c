/* Any script gets well-formed replies and leaves no lock, and both its log and a snapshot bring
 * its keys back. */
#include "fuzz.h"
#include "script.h"
#include "support/invent.h"

static void require_restores(const struct engine *original, const struct buffer *records) {
    struct engine *engine = script_engine_new();
    REQUIRE(script_replay(engine, buffer_bytes(records)));
    for (int database = 0; database < engine->database_count; database++)
        REQUIRE(engine_database_summary(engine, database).keys ==
                engine_database_summary(original, database).keys);
    REQUIRE(engine_summary(engine).prepared_txns == engine_summary(original).prepared_txns);
    engine_free(engine);
}

void fuzz(struct bytes input) {
    struct engine *engine = script_engine_new();
    struct buffer records = {0};
    script_play(engine, input, &records);
    require_restores(engine, &records);
    records.size = 0;
    script_snapshot(engine, &records);
    require_restores(engine, &records);
    buffer_free(&records);
    engine_free(engine);
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed);

/* Changing bytes seldom makes a command, so this mostly puts in whole lines. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed) {
    struct random random = {seed};
    struct buffer lines = {0};
    for (uint64_t left = random_below(&random, 4); left > 0; left--)
        invent_line(&random, &lines);
    if (lines.size == 0 || size + lines.size > capacity) {
        size = LLVMFuzzerMutate(data, size, capacity);
    } else {
        size_t place = random_below(&random, size + 1);
        while (place > 0 && data[place - 1] != '\n')
            place--;
        memmove(data + place + lines.size, data + place, size - place);
        memcpy(data + place, lines.data, lines.size);
        size += lines.size;
    }
    buffer_free(&lines);
    return size;
}
