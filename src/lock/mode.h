/* Lock modes, and which of them conflict. */
#pragma once

/* The order matters: the three modes of a part come first, and their intents last and alike. */
enum lock_mode {
    MODE_SHARED,
    MODE_UPGRADABLE,
    MODE_EXCLUSIVE,
    /* The rest are for keys only. */
    MODE_FROZEN,   /* shared, and asked for by name: on a space it binds the holder too */
    MODE_PRESENCE, /* the space has been seen to exist */
    /* An owner has these on a key for as long as it holds a part of it in the like mode. */
    MODE_INTENT_SHARED,
    MODE_INTENT_UPGRADABLE,
    MODE_INTENT_EXCLUSIVE,
    MODE_COUNT,
};

/* A set of modes. */
typedef unsigned mode_set;

#define MODE_BIT(mode) (1U << (mode))

#define MODES_SHARED (MODE_BIT(MODE_SHARED) | MODE_BIT(MODE_FROZEN))
#define MODES_STRONG (MODE_BIT(MODE_UPGRADABLE) | MODE_BIT(MODE_EXCLUSIVE))
/* The modes that are taken for their own sake: all but the intents. */
#define MODES_ASKED (MODE_BIT(MODE_INTENT_SHARED) - 1)
/* The modes that lock a key with all that is in it. */
#define MODES_WHOLE (MODES_SHARED | MODES_STRONG)

/* The modes that no other owner may hold beside `mode`. The relation is symmetric. */
mode_set mode_conflicts(enum lock_mode mode);

/* What holding a part in shared, upgradable or exclusive mode means for its key. */
static inline enum lock_mode mode_intent(enum lock_mode mode) {
    return (enum lock_mode)(MODE_INTENT_SHARED + mode);
}

/* The name of the strongest mode in a set that is not empty. */
const char *mode_name(mode_set modes);
