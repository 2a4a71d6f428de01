/* Commands as data: the one source of name, arity, flags, key positions and help. */
#pragma once

#include "base/bytes.h"
#include "service/category.h"
#include "service/key_use.h"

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
    COMMAND_PUBLISHES = 1 << 7,   /* a statement without data; Redis's may_replicate */
    COMMAND_CONTROL = 1 << 8,     /* begins, steers or ends a transaction; refused in MULTI */
    COMMAND_NO_MULTI = 1 << 9,    /* refused in MULTI */
    COMMAND_UNQUEUED = 1 << 10,   /* runs at once in MULTI */
    COMMAND_SUBSCRIBED = 1 << 11, /* allowed while a RESP2 connection is subscribed */
    COMMAND_NO_AUTH = 1 << 12,    /* allowed before AUTH */
    COMMAND_ADMIN = 1 << 13,
    COMMAND_FAST = 1 << 14,
    COMMAND_PUBSUB = 1 << 15,
    COMMAND_DANGEROUS = 1 << 16,    /* in @dangerous, as all with COMMAND_ADMIN are */
    COMMAND_NO_SCRIPT = 1 << 17,    /* refused in a script */
    COMMAND_LOADING = 1 << 18,      /* allowed while the data is loading */
    COMMAND_STALE = 1 << 19,        /* allowed on a copy that is out of date */
    COMMAND_ALLOW_BUSY = 1 << 20,   /* allowed while a script is busy */
    COMMAND_SAVES = 1 << 21,        /* Redis's no_async_loading */
    COMMAND_SKIP_SLOWLOG = 1 << 22, /* the commands in it are logged instead */
    COMMAND_RUNS_SCRIPT = 1 << 23,  /* runs as a batch, whose steps are its script's calls */
    /* Its reply rests only on its steps, and on keys that it opens through its statement. Others
     * wait for all commits before them. Implied if its keys are locked for it. */
    COMMAND_KEYED = 1 << 24,
    COMMAND_INTERNAL = 1 << 25, /* what routers say to partitions */

    COMMAND_ANY_TIME = COMMAND_LOADING | COMMAND_STALE,
    /* It is about the connection or the server, and not about data. */
    COMMAND_META = COMMAND_ANY_TIME | COMMAND_NO_SCRIPT,
    COMMAND_MANAGES = COMMAND_META | COMMAND_ADMIN,
};

/* Arguments that are keys. The command's name is argument 0. */
struct key_range {
    int first; /* 0 if the range is unused */
    int last;  /* below 0 counts from the end; or KEYS_COUNTED, or KEYS_HALF */
    int step;
    enum key_use use;
    /* If set, the keys follow this word, which stands at `first` or later. */
    const char *keyword;
    /* If set, it gives the first key's position, or 0. Must cope with any input. */
    size_t (*find)(size_t argc, const struct bytes *argv);
};

enum {
    KEYS_COUNTED = 1 << 30, /* as `last`: argument `first` is the number of keys, which follow it */
    KEYS_HALF,              /* as `last`: the first half of the remaining arguments, as in XREAD */
    KEYS_UNPLACED,          /* as `first`: no rule that clients could follow gives the place */
};

#define KEY_AT(position, use)                                                                      \
    { position, position, 1, use }
#define KEY_FOUND_BY(finder, use)                                                                  \
    { KEYS_UNPLACED, KEYS_UNPLACED, 1, use, .find = (finder) }

/* Arguments that are channels which the user needs the right to. */
struct channel_range {
    size_t first; /* 0 if there are none */
    bool goes_on; /* to the last argument */
    bool are_patterns;
};

/* A family of commands is an array of these that ends with a zeroed one. */
struct command {
    const char *name; /* lower case; a subcommand's is "client|list" */
    /* With subcommands, this is only called for the bare name, and may be NULL. */
    void (*run)(struct call *call);
    int arity;      /* counts the name; below 0 means at least that many */
    unsigned flags; /* enum command_flag */
    struct key_range keys[3];
    /* What follows the name, for help and hints: lower case for values, capitals for keywords,
     * [optional], a|b for a choice, (grouping), and "x [x ...]" for repeats. */
    const char *syntax;
    const char *summary;
    const struct command *subcommands;
    unsigned categories; /* enum category, if not those of its parent or its group */
    struct channel_range channels;
    /* For a command whose options may ask for less than its key's use: what this request does. */
    enum key_use (*narrow_use)(size_t argc, const struct bytes *argv);
    /* For a command that takes `TXN id`: the position of the id, or 0. Must cope with any input. */
    size_t (*find_txn)(size_t argc, const struct bytes *argv);
    /* For a space command: likewise the position of the id of the one entry that it is about. */
    size_t (*find_id)(size_t argc, const struct bytes *argv);
    /* For TXSPACE.DEFINE: whether this request says PARTITIONED. */
    bool (*defines_part)(size_t argc, const struct bytes *argv);
    /* For EVAL and EVALSHA: whether this call would now run the script with that digest. */
    bool (*runs_script)(const struct call *call, const char *digest);
    /* For one that has COMMAND_GROWS: whether this call is sure to add no data after all. */
    bool (*adds_nothing)(const struct call *call);
};

/* Returns false to stop. */
typedef bool key_visitor(void *context, size_t position, enum key_use use);

/* Visits the keys of a request that has the right arity, range by range. A range whose count is
 * malformed is left out. Returns false if the visitor stopped it. */
bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      key_visitor *visit, void *context);

size_t command_key_range_count(const struct command *command);

/* The enum key_flag bits, in this request, of a key that was visited with `use`. */
unsigned command_key_flags(const struct command *command, size_t argc, const struct bytes *argv,
                           enum key_use use);

/* The flags as Redis would have them. */
unsigned command_public_flags(const struct command *command);

bool command_takes(const struct command *command, size_t argc);
