#include "fuzz.h"

#include "base/logger.h"
#include "base/memory.h"
#include "base/reclaim.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    logger_set_level(LOGGER_NOTHING);
    size_t before = memory_used();
    fuzz((struct bytes){(const char *)data, size});
    reclaim_all();
    REQUIRE(memory_used() == before);
    return 0;
}
