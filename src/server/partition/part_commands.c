#include "server/partition/part_commands.h"

#include "server/partition/flushing.h"
#include "server/partition/registrations.h"
#include "server/partition/sharing.h"

void part_address(struct call *call, uint64_t id, struct txn *txn) {
    struct invocation *invocation = invocation_of(call);
    if (txn)
        txn_retain(txn);
    if (invocation->txn)
        txn_release(invocation->txn);
    invocation->txn = txn;
    invocation->names_txn = true;
    invocation->named_id = id;
}

static void run_partition(struct call *call) {
    reply_error(call->reply, "ERR this is a server; send TXSPACE.PARTITION to a txspace-router");
}

/* The replies of those that are FAST do not wait for the log. What no router would send again must
 * be allowed while a script is busy. */
enum {
    INTERNAL = COMMAND_INTERNAL | COMMAND_ADMIN | COMMAND_NO_SCRIPT | COMMAND_NO_MULTI,
    QUICK = INTERNAL | COMMAND_FAST,
    PROMPT = QUICK | COMMAND_ALLOW_BUSY,
};

#define PART(word, arity, flags, operands)                                                         \
    {                                                                                              \
        "txspace.part|" #word, part_##word, arity, flags, .syntax = (operands),                    \
                                                          .summary = "Internal."                   \
    }

static const struct command part_subcommands[] = {
    PART(hello, 2, INTERNAL | COMMAND_ALLOW_BUSY, ""),
    PART(link, 3, INTERNAL | COMMAND_ALLOW_BUSY, "seconds"),
    PART(join, 4, INTERNAL, "name map"),
    PART(map, 3, INTERNAL, "map"),
    PART(plan, 3, INTERNAL, "map"),
    PART(pull, 4, INTERNAL, "epoch attempt"),
    PART(stage, 9, INTERNAL, "epoch attempt slice stamp records marks registrations"),
    PART(switch, 3, INTERNAL, "attempt"),
    PART(cancel, 3, INTERNAL, "attempt"),
    PART(settled, 3, INTERNAL, "epoch"),
    PART(mark, -3, PROMPT, "name [name ...]"),
    PART(rewatch, -4, QUICK, "name mark [name mark ...]"),
    PART(late, 3, PROMPT, "milliseconds"),
    PART(size, 2, QUICK, ""),
    PART(as, 9, PROMPT, "epoch protocol no-touch level lock timeout user"),
    PART(watch, -3, QUICK, "name [name ...]"),
    PART(unwatch, 2, PROMPT, ""),
    PART(detach, 2, PROMPT, ""),
    PART(raise, 3, INTERNAL | COMMAND_ALLOW_BUSY, "stamp"),
    PART(enter, -4, QUICK, "id any [word [word ...]]"),
    PART(implicit, 3, INTERNAL, "birth"),
    PART(enlist, 3, PROMPT, "number"),
    PART(scope, 3, QUICK, "OPEN|UNDO|CLOSE|SHOW"),
    PART(readonly, 2, PROMPT, ""),
    PART(decide, 2, INTERNAL, ""),
    PART(leave, 5, QUICK, "participants error digest"),
    PART(waiting, 5, PROMPT, "id visit wait"),
    PART(fail, 5, PROMPT, "id always error"),
    PART(abort, 5, INTERNAL, "id cause reason"),
    PART(lose, 5, INTERNAL | COMMAND_ALLOW_BUSY, "id sees-all user"),
    PART(verdict, 4, INTERNAL, "id presses"),
    PART(forget, 3, QUICK, "id"),
    PART(use, 5, PROMPT, "charter opens late"),
    PART(done, 2, PROMPT, ""),
    PART(step, -3, INTERNAL, "command [arg [arg ...]]"),
    PART(hold, -3, INTERNAL, "name [name ...]"),
    PART(shed, 2, PROMPT, ""),
    PART(idle, 2, QUICK, ""),
    PART(calm, 4, INTERNAL, "name milliseconds"),
    PART(bar, -4, QUICK, "name [name ...] milliseconds"),
    PART(stirred, 4, QUICK, "name held"),
    PART(parted, -3, QUICK, "name [name ...]"),
    PART(branch, 3, QUICK, "id"),
    PART(undo, 4, QUICK, "id serial"),
    PART(release, 4, QUICK, "id serial"),
    PART(prepare, 4, INTERNAL, "id seals"),
    PART(apply, 3, INTERNAL, "id"),
    PART(seal, 3, INTERNAL, "id"),
    PART(unseal, 4, QUICK, "id token"),
    PART(end, 5, INTERNAL, "id commits terms"),
    PART(listen, 6, PROMPT | COMMAND_SUBSCRIBED, "kind name count round"),
    PART(claim, 3, PROMPT, "registration"),
    PART(revoke, 3, PROMPT, "user"),
    PART(quiet, 3, PROMPT, "slots"),
    PART(seek, 4, QUICK, "sha1 next"),
    PART(source, 3, QUICK, "sha1"),
    PART(learn, 3, QUICK, "script"),
    PART(freeze, 3, QUICK, "flushes"),
    PART(chores, 3, QUICK, "idle"),
    PART(waits, 2, QUICK, ""),
    PART(victim, 5, INTERNAL, "id ticket cycle"),
    {0},
};

static const struct command partition_subcommands[] = {
    {"txspace.partition|list", run_partition, 2, COMMAND_NO_SCRIPT | COMMAND_NO_MULTI, .syntax = "",
     .summary = "Describes each partition."},
    {"txspace.partition|of", run_partition, 3, COMMAND_NO_SCRIPT | COMMAND_NO_MULTI | COMMAND_FAST,
     .syntax = "name", .summary = "Names the partition that owns a key."},
    {"txspace.partition|add", run_partition, -4, COMMAND_MANAGES | COMMAND_NO_MULTI,
     .syntax = "name address [address ...]", .summary = "Adds a partition, and moves slots to it."},
    {"txspace.partition|remove", run_partition, 3, COMMAND_MANAGES | COMMAND_NO_MULTI,
     .syntax = "name", .summary = "Moves all slots off a partition, and drops it."},
    {0},
};

const struct command part_commands[] = {
    {"txspace.partition", NULL, -2, .syntax = "",
     .summary = "Through a router: shows, adds and removes partitions.",
     .subcommands = partition_subcommands},
    {"txspace.part", NULL, -2, INTERNAL, .syntax = "",
     .summary = "Internal: what routers say to partitions.", .subcommands = part_subcommands},
    {0},
};
