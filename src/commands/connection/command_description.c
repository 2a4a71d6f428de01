#include "commands/connection/command_description.h"

#include "base/memory.h"
#include "commands/connection/syntax.h"

struct flag_name {
    unsigned flags;
    const char *name;
};

static const struct flag_name flag_names[] = {
    {COMMAND_WRITES, "write"},
    {COMMAND_READS, "readonly"},
    {COMMAND_GROWS, "denyoom"},
    {COMMAND_ADMIN, "admin"},
    {COMMAND_PUBSUB, "pubsub"},
    {COMMAND_NO_SCRIPT | COMMAND_CONTROL, "noscript"},
    {COMMAND_BLOCKS, "blocking"},
    {COMMAND_LOADING, "loading"},
    {COMMAND_STALE, "stale"},
    {COMMAND_RUNS_SCRIPT, "skip_monitor"},
    {COMMAND_SKIP_SLOWLOG, "skip_slowlog"},
    {COMMAND_FAST, "fast"},
    {COMMAND_NO_AUTH, "no_auth"},
    {COMMAND_RUNS_SCRIPT, "no_mandatory_keys"},
    {COMMAND_SAVES, "no_async_loading"},
    {COMMAND_NO_MULTI | COMMAND_CONTROL, "no_multi"},
    {COMMAND_ALLOW_BUSY, "allow_busy"},
};

static const struct flag_name key_flag_names[] = {
    {KEY_FLAG_RO, "RO"},         {KEY_FLAG_RW, "RW"},         {KEY_FLAG_OW, "OW"},
    {KEY_FLAG_RM, "RM"},         {KEY_FLAG_ACCESS, "access"}, {KEY_FLAG_UPDATE, "update"},
    {KEY_FLAG_INSERT, "insert"}, {KEY_FLAG_DELETE, "delete"}, {KEY_FLAG_NOT_KEY, "not_key"},
};

/* A set of the names that `flags` has, and of `last` unless that is NULL. */
static void reply_names(struct reply *reply, const struct flag_name *names, size_t name_count,
                        unsigned flags, const char *last) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < name_count; i++) {
        if (flags & names[i].flags) {
            reply_status(reply, names[i].name);
            count++;
        }
    }
    if (last)
        reply_status(reply, last);
    reply_set_at(reply, mark, count + (last != NULL));
}

void reply_key_flags(struct reply *reply, unsigned flags) {
    reply_names(reply, key_flag_names, COUNT_OF(key_flag_names), flags, NULL);
}

static void reply_categories(struct reply *reply, unsigned categories) {
    struct buffer name = {0};
    reply_set(reply, (size_t)__builtin_popcount(categories));
    for (size_t i = 0; i < CATEGORY_COUNT; i++) {
        if (categories & (1U << i)) {
            name.size = 0;
            buffer_printf(&name, "@%s", category_name(i));
            reply_status(reply, name.data);
        }
    }
    buffer_free(&name);
}

static bool is_movable(const struct key_range *range) {
    return range->keyword || range->last >= KEYS_COUNTED;
}

static void reply_flags(struct reply *reply, const struct command *command) {
    bool has_movable_keys = false;
    for (size_t i = 0; i < command_key_range_count(command); i++)
        has_movable_keys |= is_movable(&command->keys[i]);
    reply_names(reply, flag_names, COUNT_OF(flag_names), command_public_flags(command),
                has_movable_keys ? "movablekeys" : NULL);
}

/* First, last and step: the keys that have fixed places. */
static void reply_plain_range(struct reply *reply, const struct command *command) {
    struct key_range range = command->keys[0];
    const struct key_range *second = &command->keys[1];
    if (is_movable(&range))
        range = (struct key_range){0};
    else if (second->first > 0 && second->first == range.last + 1 && !is_movable(second))
        range.last = second->last;
    reply_integer(reply, range.first);
    reply_integer(reply, range.last);
    reply_integer(reply, range.step);
}

static void reply_field(struct reply *reply, const char *name, int value) {
    reply_text(reply, name);
    reply_integer(reply, value);
}

static void begin_rule(struct reply *reply, const char *name, const char *type, size_t fields) {
    reply_text(reply, name);
    reply_map(reply, 2);
    reply_text(reply, "type");
    reply_text(reply, type);
    reply_text(reply, "spec");
    reply_map(reply, fields);
}

static void reply_begin_search(struct reply *reply, const struct key_range *range) {
    if (range->first == KEYS_UNPLACED) {
        begin_rule(reply, "begin_search", "unknown", 0);
    } else if (range->keyword) {
        begin_rule(reply, "begin_search", "keyword", 2);
        reply_text(reply, "keyword");
        reply_text(reply, range->keyword);
        reply_field(reply, "startfrom", range->first);
    } else {
        begin_rule(reply, "begin_search", "index", 1);
        reply_field(reply, "index", range->first);
    }
}

static void reply_find_keys(struct reply *reply, const struct key_range *range) {
    if (range->first == KEYS_UNPLACED) {
        begin_rule(reply, "find_keys", "unknown", 0);
    } else if (range->last == KEYS_COUNTED) {
        begin_rule(reply, "find_keys", "keynum", 3);
        reply_field(reply, "keynumidx", 0);
        reply_field(reply, "firstkey", 1);
        reply_field(reply, "keystep", 1);
    } else {
        bool is_half = range->last == KEYS_HALF;
        int last = is_half ? -1 : range->last;
        begin_rule(reply, "find_keys", "range", 3);
        reply_field(reply, "lastkey", last < 0 ? last : last - range->first);
        reply_field(reply, "keystep", range->step);
        reply_field(reply, "limit", is_half ? 2 : 0);
    }
}

static void reply_key_spec(struct reply *reply, const struct command *command,
                           const struct key_range *range) {
    reply_map(reply, 3);
    reply_text(reply, "flags");
    reply_names(reply, key_flag_names, COUNT_OF(key_flag_names), key_use_flags(range->use),
                command->narrow_use ? "variable_flags" : NULL);
    reply_begin_search(reply, range);
    reply_find_keys(reply, range);
}

void reply_command_info(struct reply *reply, const struct registered_command *entry) {
    const struct command *command = entry->command;
    size_t ranges = command_key_range_count(command);
    reply_array(reply, 10);
    reply_text(reply, command->name);
    reply_integer(reply, command->arity);
    reply_flags(reply, command);
    reply_plain_range(reply, command);
    reply_categories(reply, entry->categories);
    reply_set(reply, 0); /* tips for clusters */
    reply_set(reply, ranges);
    for (size_t i = 0; i < ranges; i++)
        reply_key_spec(reply, command, &command->keys[i]);
    reply_array(reply, entry->subcommand_count);
    for (size_t i = 0; i < entry->subcommand_count; i++)
        reply_command_info(reply, &entry->subcommands[i]);
}

void reply_command_docs(struct reply *reply, const struct registered_command *entry) {
    const struct command *command = entry->command;
    bool has_arguments = *command->syntax != '\0';
    reply_text(reply, command->name);
    reply_map(reply, 3 + (size_t)has_arguments + (entry->subcommand_count > 0));
    reply_text(reply, "summary");
    reply_text(reply, command->summary);
    reply_text(reply, "since");
    reply_text(reply, "0.1.0");
    reply_text(reply, "group");
    reply_text(reply, entry->group);
    if (has_arguments) {
        reply_text(reply, "arguments");
        reply_syntax(reply, command->syntax);
    }
    if (entry->subcommand_count > 0) {
        reply_text(reply, "subcommands");
        reply_map(reply, entry->subcommand_count);
        for (size_t i = 0; i < entry->subcommand_count; i++)
            reply_command_docs(reply, &entry->subcommands[i]);
    }
}
