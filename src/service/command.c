#include "service/command.h"

#include "base/memory.h"
#include "base/number.h"

bool command_takes(const struct command *command, size_t argc) {
    return command->arity < 0 ? argc >= (size_t)-command->arity : argc == (size_t)command->arity;
}

unsigned command_public_flags(const struct command *command) {
    unsigned flags = command->flags;
    if (flags & COMMAND_WRITES)
        flags &= ~(unsigned)COMMAND_READS;
    return flags;
}

/* Gives 0 if the request has no such keys. */
static size_t find_start(const struct key_range *range, size_t argc, const struct bytes *argv) {
    if (range->find)
        return range->find(argc, argv);
    if (range->first == KEYS_UNPLACED || range->use == AS_CHANNEL)
        return 0;
    if (!range->keyword)
        return (size_t)range->first;
    for (size_t i = (size_t)range->first; i + 1 < argc; i++) {
        if (bytes_is(argv[i], range->keyword))
            return i + 1;
    }
    return 0;
}

static bool each_key_in(const struct key_range *range, size_t argc, const struct bytes *argv,
                        key_visitor *visit, void *context) {
    size_t position = find_start(range, argc, argv);
    if (position == 0 || position >= argc)
        return true;
    size_t end = position + 1;
    if (range->last == KEYS_COUNTED) {
        uint64_t count = 0;
        if (!number_parse_uint(argv[position], &count) || count >= argc - position)
            return true;
        end = ++position + count;
    } else if (range->last == KEYS_HALF) {
        end = position + (argc - position) / 2;
    } else if (range->last < 0) {
        end = argc + 1 - (size_t)-range->last;
    } else {
        end += (size_t)(range->last - range->first);
    }
    for (; position < end && position < argc; position += (size_t)range->step) {
        if (!visit(context, position, range->use))
            return false;
    }
    return true;
}

size_t command_key_range_count(const struct command *command) {
    size_t count = 0;
    while (count < COUNT_OF(command->keys) && command->keys[count].first != 0)
        count++;
    return count;
}

bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      key_visitor *visit, void *context) {
    for (size_t i = 0; i < COUNT_OF(command->keys) && command->keys[i].first != 0; i++) {
        if (!each_key_in(&command->keys[i], argc, argv, visit, context))
            return false;
    }
    return true;
}

unsigned command_key_flags(const struct command *command, size_t argc, const struct bytes *argv,
                           enum key_use use) {
    return key_use_flags(command->narrow_use ? command->narrow_use(argc, argv) : use);
}
