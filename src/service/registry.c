#include "service/registry.h"

#include "service/call.h"
#include "service/service_state.h"

#include <assert.h>

enum { SLOTS = 1024, LONGEST_NAME = 32, HASHED_LETTERS = 5 };

/* The names are fixed, so their table needs neither a keyed hash nor room to grow. */
struct registry {
    struct registered_command *slots[SLOTS];
    struct registered_command *in_order[SLOTS / 2];
    size_t count;
    size_t next_number;
};

static size_t first_slot(struct bytes name) {
    /* Long names share their beginnings. */
    size_t hash = name.size;
    for (size_t i = name.size > HASHED_LETTERS ? name.size - HASHED_LETTERS : 0; i < name.size; i++)
        hash = hash * 37 + (unsigned char)(name.data[i] | 0x20);
    return hash % SLOTS;
}

static const char *own_name(const struct command *command) {
    const char *bar = strchr(command->name, '|');
    return bar ? bar + 1 : command->name;
}

static void reply_help_line(struct reply *reply, const struct command *command) {
    struct buffer line = {0};
    buffer_append_capitals(&line, own_name(command));
    buffer_printf(&line, "%s%s", *command->syntax ? " " : "", command->syntax);
    reply_status(reply, line.data);
    line.size = 0;
    buffer_printf(&line, "    %s", command->summary);
    reply_status(reply, line.data);
    buffer_free(&line);
}

static void run_help(struct call *call) {
    const struct registered_command *parent = registry_find(call->service->registry, call->argv[0]);
    struct buffer title = {0};
    buffer_append_capitals(&title, parent->command->name);
    buffer_printf(&title, " <subcommand> [<arg> ...]. The subcommands are:");
    reply_array(call->reply, 1 + 2 * parent->subcommand_count);
    reply_status(call->reply, title.data);
    buffer_free(&title);
    for (size_t i = 0; i < parent->subcommand_count; i++)
        reply_help_line(call->reply, parent->subcommands[i].command);
}

/* In one block for memory_free. */
static const struct command *make_help(const struct command *parent) {
    struct command *help = memory_zalloc(sizeof *help + strlen(parent->name) + sizeof "|help");
    char *name = (char *)(help + 1);
    bytes_put(bytes_put(name, bytes_of(parent->name)), BYTES("|help"));
    *help = (struct command){
        name, run_help, 2, COMMAND_ANY_TIME, .syntax = "", .summary = "Lists the subcommands."};
    return help;
}

static void add_subcommands(struct registry *registry, struct registered_command *parent) {
    const struct command *subcommands = parent->command->subcommands;
    size_t count = 0;
    while (subcommands[count].name)
        count++;
    parent->subcommand_count = count + 1;
    parent->subcommands = memory_alloc(parent->subcommand_count * sizeof *parent->subcommands);
    unsigned inherited = parent->command->categories ? parent->command->categories
                                                     : category_of_group(parent->group);
    for (size_t i = 0; i <= count; i++) {
        const struct command *command = i < count ? &subcommands[i] : make_help(parent->command);
        parent->subcommands[i] =
            (struct registered_command){command, parent->group, categories_of(command, inherited),
                                        registry->next_number++, parent};
    }
}

void registry_add(struct registry *registry, const char *group, const struct command *family) {
    for (const struct command *command = family; command->name; command++) {
        struct bytes name = bytes_of(command->name);
        assert(name.size <= LONGEST_NAME && registry->count < COUNT_OF(registry->in_order));
        assert(!registry_find(registry, name));
        struct registered_command *entry = memory_alloc(sizeof *entry);
        *entry = (struct registered_command){command, group,
                                             categories_of(command, category_of_group(group)),
                                             registry->next_number++};
        if (command->subcommands)
            add_subcommands(registry, entry);
        assert(registry->next_number <= MOST_COMMAND_NUMBERS);
        size_t slot = first_slot(name);
        while (registry->slots[slot])
            slot = (slot + 1) % SLOTS;
        registry->slots[slot] = registry->in_order[registry->count++] = entry;
    }
}

struct registry *registry_new(void) {
    return memory_zalloc(sizeof(struct registry));
}

void registry_free(struct registry *registry) {
    for (size_t i = 0; i < registry->count; i++) {
        struct registered_command *entry = registry->in_order[i];
        if (entry->subcommands)
            memory_free((void *)entry->subcommands[entry->subcommand_count - 1].command);
        memory_free(entry->subcommands);
        memory_free(entry);
    }
    memory_free(registry);
}

struct registered_command *registry_find(const struct registry *registry, struct bytes name) {
    if (name.size > LONGEST_NAME)
        return NULL;
    size_t slot = first_slot(name);
    while (registry->slots[slot] && !bytes_is(name, registry->slots[slot]->command->name))
        slot = (slot + 1) % SLOTS;
    return registry->slots[slot];
}

struct registered_command *registry_find_subcommand(const struct registered_command *parent,
                                                    struct bytes name) {
    for (size_t i = 0; i < parent->subcommand_count; i++) {
        if (bytes_is(name, own_name(parent->subcommands[i].command)))
            return &parent->subcommands[i];
    }
    return NULL;
}

struct registered_command *registry_find_request(const struct registry *registry, size_t argc,
                                                 const struct bytes *argv) {
    struct registered_command *entry = registry_find(registry, argv[0]);
    return entry && entry->subcommands && argc > 1 ? registry_find_subcommand(entry, argv[1])
                                                   : entry;
}

size_t registry_count(const struct registry *registry) {
    return registry->count;
}

struct registered_command *registry_at(const struct registry *registry, size_t position) {
    return registry->in_order[position];
}
