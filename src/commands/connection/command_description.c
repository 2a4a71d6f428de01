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
    {COMMAND_BLOCKS, "blocking"},
    {COMMAND_FAST, "fast"},
    {COMMAND_NO_AUTH, "no_auth"},
    {COMMAND_NO_MULTI | COMMAND_CONTROL, "no_multi"},
};

/* A command is in a category by a flag or by its group. */
static const struct {
    const char *name;
    unsigned flags;
    const char *group;
} categories[] = {
    {"@keyspace", .group = "generic"},
    {"@read", COMMAND_READS},
    {"@write", COMMAND_WRITES},
    {"@set", .group = "set"},
    {"@sortedset", .group = "sorted-set"},
    {"@list", .group = "list"},
    {"@hash", .group = "hash"},
    {"@string", .group = "string"},
    {"@bitmap", .group = "bitmap"},
    {"@pubsub", COMMAND_PUBSUB},
    {"@admin", COMMAND_ADMIN},
    {"@fast", COMMAND_FAST},
    {"@blocking", COMMAND_BLOCKS},
    {"@dangerous", COMMAND_ADMIN},
    {"@connection", .group = "connection"},
    {"@transaction", COMMAND_CONTROL, "transactions"},
};

static unsigned shown_flags(const struct command *command) {
    return command->flags & COMMAND_WRITES ? command->flags & ~(unsigned)COMMAND_READS
                                           : command->flags;
}

static bool is_in(const struct registered_command *entry, size_t category) {
    const char *group = categories[category].group;
    return (shown_flags(entry->command) & categories[category].flags) ||
           (group && strcmp(group, entry->group) == 0);
}

bool command_is_in_category(const struct registered_command *entry, struct bytes category) {
    for (size_t i = 0; i < COUNT_OF(categories); i++) {
        if (bytes_is(category, categories[i].name + 1))
            return is_in(entry, i);
    }
    return bytes_is(category, "slow") && !(entry->command->flags & COMMAND_FAST);
}

static void reply_categories(struct reply *reply, const struct registered_command *entry) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(categories); i++) {
        if (is_in(entry, i)) {
            reply_status(reply, categories[i].name);
            count++;
        }
    }
    if (!(entry->command->flags & COMMAND_FAST)) {
        reply_status(reply, "@slow");
        count++;
    }
    reply_set_at(reply, mark, count);
}

static bool has_movable_keys(const struct command *command) {
    return command->find_destination || command->keys[0].last == KEYS_COUNTED ||
           command->keys[1].last == KEYS_COUNTED;
}

static void reply_flags(struct reply *reply, const struct command *command) {
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(flag_names); i++) {
        if (shown_flags(command) & flag_names[i].flags) {
            reply_status(reply, flag_names[i].name);
            count++;
        }
    }
    if (has_movable_keys(command)) {
        reply_status(reply, "movablekeys");
        count++;
    }
    reply_set_at(reply, mark, count);
}

/* First, last and step: the keys that have fixed places. */
static void reply_plain_range(struct reply *reply, const struct command *command) {
    struct key_range range = command->keys[0];
    const struct key_range *second = &command->keys[1];
    if (range.last == KEYS_COUNTED)
        range = (struct key_range){0};
    else if (second->first > 0 && second->first == range.last + 1 && second->last != KEYS_COUNTED)
        range.last = second->last;
    reply_integer(reply, range.first);
    reply_integer(reply, range.last);
    reply_integer(reply, range.step);
}

void reply_key_access(struct reply *reply, enum key_access access) {
    reply_set(reply, access == KEY_PEEK ? 1 : 2);
    reply_status(reply, access == KEY_WRITE ? "RW" : "RO");
    if (access != KEY_PEEK)
        reply_status(reply, access == KEY_WRITE ? "update" : "access");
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

static void reply_key_spec(struct reply *reply, const struct key_range *range) {
    reply_map(reply, 3);
    reply_text(reply, "flags");
    reply_key_access(reply, range->access);
    begin_rule(reply, "begin_search", "index", 1);
    reply_field(reply, "index", range->first);
    if (range->last == KEYS_COUNTED) {
        begin_rule(reply, "find_keys", "keynum", 3);
        reply_field(reply, "keynumidx", 0);
        reply_field(reply, "firstkey", 1);
        reply_field(reply, "keystep", 1);
    } else {
        begin_rule(reply, "find_keys", "range", 3);
        reply_field(reply, "lastkey", range->last < 0 ? range->last : range->last - range->first);
        reply_field(reply, "keystep", range->step);
        reply_field(reply, "limit", 0);
    }
}

void reply_command_info(struct reply *reply, const struct registered_command *entry) {
    const struct command *command = entry->command;
    size_t ranges = (size_t)(command->keys[0].first != 0) + (command->keys[1].first != 0);
    reply_array(reply, 10);
    reply_text(reply, command->name);
    reply_integer(reply, command->arity);
    reply_flags(reply, command);
    reply_plain_range(reply, command);
    reply_categories(reply, entry);
    reply_set(reply, 0); /* tips for clusters */
    reply_set(reply, ranges);
    for (size_t i = 0; i < ranges; i++)
        reply_key_spec(reply, &command->keys[i]);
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
