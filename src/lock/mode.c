#include "lock/mode.h"

#include "base/memory.h"

#define S MODES_SHARED
#define U MODE_BIT(MODE_UPGRADABLE)
#define X MODE_BIT(MODE_EXCLUSIVE)
#define IS (MODE_BIT(MODE_INTENT_SHARED) | MODE_BIT(MODE_PRESENCE))
#define IU MODE_BIT(MODE_INTENT_UPGRADABLE)
#define IX MODE_BIT(MODE_INTENT_EXCLUSIVE)

static const mode_set conflicts[MODE_COUNT] = {
    [MODE_SHARED] = X | IX,
    [MODE_FROZEN] = X | IX,
    [MODE_UPGRADABLE] = U | X | IU | IX,
    [MODE_EXCLUSIVE] = S | U | X | IS | IU | IX,
    [MODE_PRESENCE] = X,
    [MODE_INTENT_SHARED] = X,
    [MODE_INTENT_UPGRADABLE] = U | X,
    [MODE_INTENT_EXCLUSIVE] = S | U | X,
};

mode_set mode_conflicts(enum lock_mode mode) {
    return conflicts[mode];
}

const char *mode_name(mode_set modes) {
    static const struct {
        mode_set modes;
        const char *name;
    } strongest_first[] = {
        {X, "exclusive"},         {U, "upgradable"},         {S, "shared"},
        {IX, "intent-exclusive"}, {IU, "intent-upgradable"},
    };
    for (size_t i = 0; i < COUNT_OF(strongest_first); i++) {
        if (modes & strongest_first[i].modes)
            return strongest_first[i].name;
    }
    return "intent-shared";
}
