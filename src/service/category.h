/* Redis's ACL categories, and which commands are in each. */
#pragma once

#include "base/bytes.h"

struct command;

enum category {
    CATEGORY_KEYSPACE = 1 << 0,
    CATEGORY_READ = 1 << 1,
    CATEGORY_WRITE = 1 << 2,
    CATEGORY_SET = 1 << 3,
    CATEGORY_SORTEDSET = 1 << 4,
    CATEGORY_LIST = 1 << 5,
    CATEGORY_HASH = 1 << 6,
    CATEGORY_STRING = 1 << 7,
    CATEGORY_BITMAP = 1 << 8,
    CATEGORY_HYPERLOGLOG = 1 << 9,
    CATEGORY_GEO = 1 << 10,
    CATEGORY_STREAM = 1 << 11,
    CATEGORY_PUBSUB = 1 << 12,
    CATEGORY_ADMIN = 1 << 13,
    CATEGORY_FAST = 1 << 14,
    CATEGORY_SLOW = 1 << 15,
    CATEGORY_BLOCKING = 1 << 16,
    CATEGORY_DANGEROUS = 1 << 17,
    CATEGORY_CONNECTION = 1 << 18,
    CATEGORY_TRANSACTION = 1 << 19,
    CATEGORY_SCRIPTING = 1 << 20,
    CATEGORY_TXSPACE = 1 << 21,
};

enum { CATEGORY_COUNT = 22 };

/* Of the category 1 << index, without its "@". */
const char *category_name(size_t index);

/* Ignores case, and gives 0 for an unknown name. */
unsigned category_named(struct bytes name);

/* What a group of COMMAND DOCS puts its commands in, or 0. */
unsigned category_of_group(const char *group);

/* Those that follow from the command's flags, and those that it names. If it names none, then
 * `inherited`: its parent's or its group's. */
unsigned categories_of(const struct command *command, unsigned inherited);
