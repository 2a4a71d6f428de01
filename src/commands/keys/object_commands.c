/* How a key is kept and used. Looking does not count as a use. */
#include "base/number.h"
#include "service/call.h"
#include "service/service.h"
#include "store/set.h"
#include "store/string_value.h"
#include "store/usage.h"

/* The longest string that Redis calls embedded. */
enum { EMBEDDED_SIZE = 44 };

/* Replies nil if the key is absent. */
static const struct object *find_subject(struct call *call) {
    const struct object *object = call_peek(call, call->argv[2]);
    if (!object)
        reply_null(call->reply);
    return object;
}

static const char *string_encoding(struct bytes text) {
    int64_t number = 0;
    if (number_parse_int(text, &number))
        return "int";
    return text.size <= EMBEDDED_SIZE ? "embstr" : "raw";
}

/* Redis's name for the nearest of its own forms. */
static const char *encoding_of(const struct object *object) {
    static const char *const large_forms[] = {[TYPE_LIST] = "quicklist",
                                              [TYPE_HASH] = "hashtable",
                                              [TYPE_SET] = "hashtable",
                                              [TYPE_ZSET] = "skiplist"};
    if (object->type == TYPE_STRING)
        return string_encoding(string_get(object));
    if (object->type == TYPE_SPACE || object->type == TYPE_STREAM)
        return object_type_name(object->type);
    if (object->is_large)
        return large_forms[object->type];
    if (object_fields_due(object) != NO_DEADLINE)
        return "listpackex";
    return object->type == TYPE_SET && set_is_numeric(object) ? "intset" : "listpack";
}

static void run_encoding(struct call *call) {
    const struct object *object = find_subject(call);
    if (object)
        reply_text(call->reply, encoding_of(object));
}

static void run_refcount(struct call *call) {
    if (find_subject(call))
        reply_integer(call->reply, 1);
}

static bool require_policy(struct call *call, bool by_frequency) {
    enum eviction_policy policy = call->service->engine->options.eviction;
    if (by_frequency == (policy == EVICT_ALLKEYS_LFU || policy == EVICT_VOLATILE_LFU))
        return true;
    reply_error(call->reply,
                "ERR An LFU maxmemory policy is %s not tracked. Please note that when switching "
                "between policies at runtime LRU and LFU data will take some time to adjust.",
                by_frequency ? "not selected, access frequency" : "selected, idle time");
    return false;
}

static void run_idletime(struct call *call) {
    const struct object *object = find_subject(call);
    if (object && require_policy(call, false))
        reply_integer(call->reply, usage_idle_seconds(object, call->now));
}

static void run_freq(struct call *call) {
    const struct object *object = find_subject(call);
    if (object && require_policy(call, true))
        reply_integer(call->reply, usage_frequency(object, call->now));
}

static const struct command object_subcommands[] = {
    {"object|encoding", run_encoding, 3, COMMAND_READS, .keys = {KEY_AT(2, TO_PEEK)},
     .syntax = "key", .summary = "Names the form in which a value is kept, in Redis's terms."},
    {"object|freq", run_freq, 3, COMMAND_READS, .keys = {KEY_AT(2, TO_PEEK)}, .syntax = "key",
     .summary = "Tells how often a key is used, on a logarithmic scale."},
    {"object|idletime", run_idletime, 3, COMMAND_READS, .keys = {KEY_AT(2, TO_PEEK)},
     .syntax = "key", .summary = "Tells for how many seconds a key has not been used."},
    {"object|refcount", run_refcount, 3, COMMAND_READS, .keys = {KEY_AT(2, TO_PEEK)},
     .syntax = "key", .summary = "Replies 1 for a key that is there."},
    {0},
};

const struct command object_commands[] = {
    {"object", NULL, -2, .syntax = "", .summary = "Shows how a key is kept and used.",
     .subcommands = object_subcommands},
    {0},
};
