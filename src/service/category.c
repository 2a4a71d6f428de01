#include "service/category.h"

#include "service/command.h"

/* In the order of their bits. A command is in one by any of the flags, or by its group. */
static const struct {
    const char *name;
    unsigned flags;
    const char *group;
} categories[CATEGORY_COUNT] = {
    {"keyspace", .group = "generic"},
    {"read", COMMAND_READS},
    {"write", COMMAND_WRITES},
    {"set", .group = "set"},
    {"sortedset", .group = "sorted-set"},
    {"list", .group = "list"},
    {"hash", .group = "hash"},
    {"string", .group = "string"},
    {"bitmap", .group = "bitmap"},
    {"hyperloglog", .group = "hyperloglog"},
    {"geo", .group = "geo"},
    {"stream", .group = "stream"},
    {"pubsub", COMMAND_PUBSUB},
    {"admin", COMMAND_ADMIN},
    {"fast", COMMAND_FAST},
    {"slow"},
    {"blocking", COMMAND_BLOCKS},
    {"dangerous", COMMAND_ADMIN | COMMAND_DANGEROUS},
    {"connection", .group = "connection"},
    {"transaction", COMMAND_CONTROL, "transactions"},
    {"scripting", .group = "scripting"},
    {"txspace", .group = "txspace"},
};

const char *category_name(size_t index) {
    return categories[index].name;
}

unsigned category_named(struct bytes name) {
    for (size_t i = 0; i < CATEGORY_COUNT; i++) {
        if (bytes_is(name, categories[i].name))
            return 1U << i;
    }
    return 0;
}

unsigned category_of_group(const char *group) {
    for (size_t i = 0; i < CATEGORY_COUNT; i++) {
        if (categories[i].group && strcmp(group, categories[i].group) == 0)
            return 1U << i;
    }
    return 0;
}

unsigned categories_of(const struct command *command, unsigned inherited) {
    if (!command->run)
        return CATEGORY_SLOW; /* a name that only holds subcommands */
    unsigned found = command->categories ? command->categories : inherited;
    unsigned flags = command_public_flags(command);
    if (found & CATEGORY_SCRIPTING)
        flags &= ~(unsigned)COMMAND_READS; /* "+@read" is no leave to run scripts */
    for (size_t i = 0; i < CATEGORY_COUNT; i++) {
        if (flags & categories[i].flags)
            found |= 1U << i;
    }
    return found & CATEGORY_FAST ? found : found | CATEGORY_SLOW;
}
