#include "server/partition/sharing.h"

#include "script/scripts.h"
#include "service/pubsub.h"
#include "service/slot_clocks.h"

void part_listen(struct call *call) {
    uint64_t kind = part_number(call, 2);
    if (kind <= SUBSCRIBED_SHARD)
        pubsub_stand_in(call->session, (enum subscription_kind)kind, call->argv[3],
                        part_number(call, 4));
    reply_count(call->reply, part_number(call, 5));
}

void part_quiet(struct call *call) {
    reply_integer(call->reply, slot_clocks_quiet_time(call->service, call->argv[2]));
}

static const struct program *find_script(const struct call *call, struct bytes digest) {
    return cache_find(&scripts_of(call->service)->cache, digest);
}

void part_seek(struct call *call) {
    bool is_there = find_script(call, call->argv[2]) != NULL;
    channel_of(call)->has_sought_script = !is_there && part_number(call, 3);
    reply_integer(call->reply, is_there);
}

void part_source(struct call *call) {
    const struct program *program = find_script(call, call->argv[2]);
    if (program)
        reply_bulk(call->reply, cache_source(program));
    else
        reply_null(call->reply);
}

void part_learn(struct call *call) {
    struct scripts *scripts = scripts_of(call->service);
    if (cache_add(&scripts->cache, &scripts->interpreter, call->argv[2], true, call->reply))
        reply_ok(call->reply);
}

bool sharing_lacks_script(const struct call *call) {
    struct channel *channel = channel_of(call);
    bool has_sought = channel->has_sought_script;
    channel->has_sought_script = false;
    size_t name = 0;
    if (call->argc > 3 && bytes_is(call->argv[0], "txspace.with"))
        name = 2;
    else if (!call->command->runs_script)
        return false;
    return !has_sought && !call->session->multi &&
           (bytes_is(call->argv[name], "evalsha") || bytes_is(call->argv[name], "evalsha_ro")) &&
           !find_script(call, call->argv[name + 1]);
}
