#include "service/registry.h"

#include "service/call.h"
#include "service/service_state.h"

#include <assert.h>

enum { SLOT_BITS = 10, SLOTS = 1 << SLOT_BITS, WORD_SIZE = sizeof(uint64_t) };

/* The first and the last 8 bytes of a name, in lower case. That is all of nearly every name. */
struct name_ends {
    uint64_t head, tail;
    size_t size;
};

struct slot {
    struct name_ends name;
    struct registered_command *entry;
};

/* The names are fixed, so their table needs neither a keyed hash nor room to grow. */
struct registry {
    struct slot slots[SLOTS];
    struct registered_command *in_order[SLOTS / 2];
    size_t count;
    size_t next_number;
};

/* Of each of the word's bytes. */
static uint64_t lower_case(uint64_t word) {
    const uint64_t ones = 0x0101010101010101;
    uint64_t low_bits = word & ones * 0x7f;
    uint64_t from_a = low_bits + ones * (0x80 - 'A');
    uint64_t past_z = low_bits + ones * (0x7f - 'Z');
    return word | (from_a & ~past_z & ~word & ones * 0x80) >> 2;
}

static inline struct name_ends ends_of(struct bytes name) {
    if (name.size <= WORD_SIZE)
        return (struct name_ends){lower_case(bytes_as_word(name)), 0, name.size};
    struct bytes head = {name.data, WORD_SIZE};
    struct bytes tail = {name.data + name.size - WORD_SIZE, WORD_SIZE};
    return (struct name_ends){lower_case(bytes_as_word(head)), lower_case(bytes_as_word(tail)),
                              name.size};
}

/* The slot that has the name, or the empty one that would get it. */
static inline size_t slot_of(const struct registry *registry, struct bytes name) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    struct name_ends ends = ends_of(name);
    for (size_t i = (ends.head + ends.tail) * golden_ratio >> (64 - SLOT_BITS);;
         i = (i + 1) % SLOTS) {
        const struct slot *slot = &registry->slots[i];
        if (!slot->entry ||
            (slot->name.head == ends.head && slot->name.tail == ends.tail &&
             slot->name.size == name.size &&
             (name.size <= 2 * sizeof ends.head || bytes_is(name, slot->entry->command->name))))
            return i;
    }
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
    unsigned inherited = category_of_group(group);
    for (const struct command *command = family; command->name; command++) {
        struct bytes name = bytes_of(command->name);
        assert(registry->count < COUNT_OF(registry->in_order));
        assert(!registry_find(registry, name));
        struct registered_command *entry = memory_alloc(sizeof *entry);
        *entry = (struct registered_command){command, group, categories_of(command, inherited),
                                             registry->next_number++};
        if (command->subcommands)
            add_subcommands(registry, entry);
        assert(registry->next_number <= MOST_COMMAND_NUMBERS);
        registry->slots[slot_of(registry, name)] = (struct slot){ends_of(name), entry};
        registry->in_order[registry->count++] = entry;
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
    return registry->slots[slot_of(registry, name)].entry;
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
