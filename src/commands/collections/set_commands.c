/* Sets, apart from the commands that combine them. */
#include "base/memory.h"
#include "commands/collections/sampling.h"
#include "store/set.h"

static void run_sadd(struct call *call) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_SET, &edit))
        return;
    size_t added = 0;
    for (size_t i = 2; i < call->argc; i++)
        added += set_add(&edit, call->argv[i]);
    if (added > 0)
        collection_notify(call, &edit, TYPE_SET, "sadd");
    reply_count(call->reply, added);
}

static void run_srem(struct call *call) {
    collection_run_remove(call, TYPE_SET, "srem");
}

static void run_smove(struct call *call) {
    struct bytes member = call->argv[3];
    struct edit source;
    struct edit target;
    if (!call_edit(call, call->argv[1], TYPE_SET, &source))
        return;
    if (!source.object || bytes_equal(call->argv[1], call->argv[2])) {
        reply_integer(call->reply, collection_find(source.object, member, NULL));
        return;
    }
    if (!call_edit(call, call->argv[2], TYPE_SET, &target))
        return;
    bool was_there = collection_remove(&source, member);
    if (was_there)
        collection_notify(call, &source, TYPE_SET, "srem");
    if (was_there && set_add(&target, member))
        collection_notify(call, &target, TYPE_SET, "sadd");
    reply_integer(call->reply, was_there);
}

static void reply_members(struct reply *reply, const struct object *set) {
    reply_set(reply, collection_count(set));
    reply_span(reply, set, (struct span){0, collection_count(set)}, false, FORM_NAMES);
}

/* Like every pop, it takes nothing if the reply has passed its limit and will not be sent. */
static void pop_some(struct call *call, struct edit *edit, size_t count) {
    size_t *positions = sample_positions(call->random, count, collection_count(edit->object));
    for (size_t i = 0; i < count; i++)
        reply_bulk(call->reply, collection_at(edit->object, positions[i]).name);
    while (count > 0 && !call->reply->overflowed) {
        size_t position = positions[--count];
        collection_remove_range(edit, position, position + 1);
    }
    memory_free(positions);
}

static void run_spop(struct call *call) {
    if (call->argc > 3) {
        call_syntax_error(call);
        return;
    }
    bool has_count = call->argc == 3;
    size_t count = 1;
    struct edit edit;
    if ((has_count &&
         !collection_parse_count(call, 2, 0, "value is out of range, must be positive", &count)) ||
        !call_edit(call, call->argv[1], TYPE_SET, &edit))
        return;
    size_t total = collection_count(edit.object);
    if (has_count && count >= total) {
        reply_members(call->reply, edit.object);
        if (!call->reply->overflowed)
            edit_delete(&edit);
    } else if (total == 0) {
        reply_null(call->reply);
    } else {
        if (has_count)
            reply_set(call->reply, count);
        pop_some(call, &edit, count);
    }
    if (collection_count(edit.object) < total)
        collection_notify(call, &edit, TYPE_SET, "spop");
}

static void run_smembers(struct call *call) {
    const struct object *set = NULL;
    if (call_read(call, call->argv[1], TYPE_SET, &set))
        reply_members(call->reply, set);
}

static void run_sismember(struct call *call) {
    const struct object *set = NULL;
    if (call_read(call, call->argv[1], TYPE_SET, &set))
        reply_integer(call->reply, collection_find(set, call->argv[2], NULL));
}

static void run_smismember(struct call *call) {
    const struct object *set = NULL;
    if (!call_read(call, call->argv[1], TYPE_SET, &set))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call->reply, collection_find(set, call->argv[i], NULL));
}

static void run_scard(struct call *call) {
    collection_run_count(call, TYPE_SET);
}

static void run_srandmember(struct call *call) {
    sample_run(call, TYPE_SET, NULL);
}

static void run_sscan(struct call *call) {
    collection_run_scan(call, TYPE_SET);
}

enum { CHANGES = COMMAND_WRITES | COMMAND_FAST, LOOKS_UP = COMMAND_READS | COMMAND_FAST };

/* clang-format off */
const struct command set_commands[] = {
    {"sadd", run_sadd, -3, CHANGES | COMMAND_GROWS, {KEY_AT(1, TO_INSERT)},
     "key member [member ...]", "Puts members in a set, and counts those that are new."},
    {"srem", run_srem, -3, CHANGES, {KEY_AT(1, TO_DELETE)},
     "key member [member ...]", "Drops members, and counts those that were there."},
    {"smove", run_smove, 4, CHANGES, {KEY_AT(1, TO_TAKE), KEY_AT(2, TO_INSERT)},
     "source destination member", "Takes a member out of one set and puts it in another."},
    {"spop", run_spop, -2, CHANGES, {KEY_AT(1, TO_TAKE)},
     "key [count]", "Takes members that are picked by chance."},
    {"smembers", run_smembers, 2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key", "Reads a whole set."},
    {"sismember", run_sismember, 3, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key member", "Tells whether a set has a member."},
    {"smismember", run_smismember, -3, LOOKS_UP, {KEY_AT(1, TO_READ)},
     "key member [member ...]", "Tells which of several members a set has."},
    {"scard", run_scard, 2, LOOKS_UP, {KEY_AT(1, TO_MEASURE)},
     "key", "Counts the members of a set."},
    {"srandmember", run_srandmember, -2, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key [count]", "Picks members by chance; a negative count allows repeats."},
    {"sscan", run_sscan, -3, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key cursor [MATCH pattern] [COUNT count]", "Reads a set a few members at a time."},
    {0},
};
/* clang-format on */
