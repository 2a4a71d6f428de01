/* Commands as data: the one source of name, arity, flags, key positions and help. */
#pragma once

#include "base/bytes.h"
#include "txn/state/access.h"

struct call;

enum command_flag {
    /* A command with either of these two is a data command, and runs as a statement. */
    COMMAND_READS = 1 << 0,
    COMMAND_WRITES = 1 << 1,
    COMMAND_GROWS = 1 << 2,       /* refused past maxmemory */
    COMMAND_STORES = 1 << 3,      /* may write far more than it was sent, as SUNIONSTORE does */
    COMMAND_BLOCKS = 1 << 4,      /* may wait for data */
    COMMAND_OWN_LOCKS = 1 << 5,   /* its keys are not locked for it before it runs */
    COMMAND_LISTS_KEYS = 1 << 6,  /* reads keys that it cannot lock, so is not serializable */
    COMMAND_PUBLISHES = 1 << 7,   /* runs as a statement, though it touches no data */
    COMMAND_CONTROL = 1 << 8,     /* begins, steers or ends a transaction; refused in MULTI */
    COMMAND_NO_MULTI = 1 << 9,    /* refused in MULTI */
    COMMAND_UNQUEUED = 1 << 10,   /* runs at once in MULTI */
    COMMAND_SUBSCRIBED = 1 << 11, /* allowed while a RESP2 connection is subscribed */
    COMMAND_NO_AUTH = 1 << 12,    /* allowed before AUTH */
    COMMAND_ADMIN = 1 << 13,
    COMMAND_FAST = 1 << 14,
    COMMAND_PUBSUB = 1 << 15,
};

/* Arguments that are keys. The command's name is argument 0. */
struct key_range {
    int first; /* 0 if the range is unused */
    int last;  /* below 0 counts from the end; or KEYS_COUNTED */
    int step;
    enum key_access access;
};

/* As `last`: argument `first` is the number of keys, and they follow it. */
enum { KEYS_COUNTED = 1 << 30 };

#define KEY_AT(position, access)                                                                   \
    { position, position, 1, access }

/* A family of commands is an array of these that ends with a zeroed one. */
struct command {
    const char *name; /* lower case; a subcommand's is "client|list" */
    /* With subcommands, this is only called for the bare name, and may be NULL. */
    void (*run)(struct call *call);
    int arity;      /* counts the name; below 0 means at least that many */
    unsigned flags; /* enum command_flag */
    struct key_range keys[2];
    /* What follows the name, for help and hints: lower case for values, capitals for keywords,
     * [optional], a|b for a choice, (grouping), and "x [x ...]" for repeats. */
    const char *syntax;
    const char *summary;
    const struct command *subcommands;
    /* For a key that is written and is named by an option: its position, or 0. */
    size_t (*find_destination)(size_t argc, const struct bytes *argv);
    /* For a command that takes `TXN id`: the position of the id, or 0. Must cope with any input. */
    size_t (*find_txn)(size_t argc, const struct bytes *argv);
};

/* Returns false to stop. */
typedef bool key_visitor(void *context, size_t position, enum key_access access);

/* Visits the keys of a request that has the right arity, in argument order. A range whose count is
 * malformed is left out. Returns false if the visitor stopped it. */
bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      key_visitor *visit, void *context);

bool command_takes(const struct command *command, size_t argc);
