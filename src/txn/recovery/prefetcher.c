#include "txn/recovery/prefetcher.h"

#include "base/hash.h"
#include "store/change.h"

enum { KEYS_AHEAD = 8, SHORTEST_RECORD = 1024 };

struct prefetcher prefetcher_of(const struct engine *engine, struct bytes record) {
    if (record.size < SHORTEST_RECORD)
        return (struct prefetcher){0};
    struct prefetcher prefetcher = {engine, {record}};
    for (int i = 0; i < KEYS_AHEAD; i++)
        prefetcher_advance(&prefetcher);
    return prefetcher;
}

void prefetcher_advance(struct prefetcher *prefetcher) {
    struct decoder *input = &prefetcher->input;
    while (input->rest.size > 0) {
        uint8_t code = decode_byte(input);
        if (code == RECORD_KEY) {
            uint64_t database = decode_varint(input);
            struct bytes key = decode_string(input);
            if (!input->failed && database < (uint64_t)prefetcher->engine->database_count)
                table_prefetch_bucket(&prefetcher->engine->databases[database]->objects,
                                      hash_bytes(key));
            return;
        }
        if (!change_decode(code, input, &(struct change){0}))
            input->rest.size = 0;
    }
}
