/* One run of one command: all that a handler needs.
 *
 * A handler writes exactly one reply, unless it has to wait: then it just returns, what it wrote is
 * taken back, and it is run again from the start later. Before it runs, the keys that the command
 * table names are locked. It checks all that can fail, and takes any other lock, before its first
 * change; that is what lets a command outside a transaction work in place. */
#pragma once

#include "resp/reply.h"
#include "service/command.h"
#include "store/edit.h"
#include "txn/keys/keys.h"

struct call {
    struct service *service;
    struct session *session;
    const struct command *command;
    size_t argc;
    const struct bytes *argv;
    struct reply *reply;
    struct statement
        *statement; /* for txn/keys/keys.h; NULL unless the command runs as a statement */
    int database;
    int64_t now; /* Unix milliseconds; stands still during the run */
    struct random *random;
    const struct call *caller; /* EVAL or its kin, if a script has made this call */
    bool in_exec;
    bool times_out_empty; /* when its time runs out the reply is an empty array, not nil */
    bool is_malformed;
    bool was_stopped;             /* its script was killed, or passed a limit */
    enum object_type sought_type; /* of the latest call_edit */
};

/* The key's value, of any type, or NULL. Valid until that key is changed. */
const struct object *call_find(struct call *call, struct bytes key);

/* The same, but it does not count as a use of the key. */
const struct object *call_peek(struct call *call, struct bytes key);

/* Functions below that return false have replied or begun a wait: the handler just returns. */

/* Finds a value that must be absent (NULL) or of `type`. */
bool call_read(struct call *call, struct bytes key, enum object_type type,
               const struct object **object);

/* The same for a hash, some of whose fields may be hidden. */
bool call_read_hash(struct call *call, struct bytes key, struct hash_view *hash);

/* Opens a key for writing: of any type, or else absent or of `type`. Edits need no closing. */
void call_edit_any(struct call *call, struct bytes key, struct edit *edit);
bool call_edit(struct call *call, struct bytes key, enum object_type type, struct edit *edit);

/* Locks a key that was not locked before the handler ran. */
bool call_lock(struct call *call, struct bytes key, enum key_access access);

/* For BLPOP and its kin, which have COMMAND_OWN_LOCKS. First state the timeout (0 is forever), then
 * lock and try each key in turn, and if none has anything, wait for one of them to be of `type`.
 * When the time runs out the reply is the null array. In EXEC nothing waits for data:
 * call_wait_for_keys then returns false, and the handler replies nil itself. */
void call_set_block_timeout(struct call *call, int64_t milliseconds);
bool call_wait_for_keys(struct call *call, const struct bytes *keys, size_t count,
                        enum object_type type);

/* Parse argument `position`, or reply Redis's usual error. */
bool call_int(struct call *call, size_t position, int64_t *value);
bool call_double(struct call *call, size_t position, double *value);

/* An ERR that names the problem and shows the command's syntax. Returns false. */
bool call_usage_error(struct call *call, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* An ERR with that text. Returns false. */
bool call_refuse(struct call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));

void call_syntax_error(struct call *call);
void call_arity_error(struct call *call);
void call_wrong_type(struct call *call);
