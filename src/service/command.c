#include "service/command.h"

#include "base/memory.h"
#include "base/number.h"

bool command_takes(const struct command *command, size_t argc) {
    return command->arity < 0 ? argc >= (size_t)-command->arity : argc == (size_t)command->arity;
}

static bool each_key_in(const struct key_range *range, size_t argc, const struct bytes *argv,
                        key_visitor *visit, void *context) {
    size_t first = (size_t)range->first;
    size_t last = range->last < 0 ? argc - (size_t)-range->last : (size_t)range->last;
    if (range->last == KEYS_COUNTED) {
        uint64_t count = 0;
        if (first >= argc || !number_parse_uint(argv[first], &count) || count >= argc - first)
            return true;
        last = first++ + count;
    }
    for (size_t position = first; position <= last && position < argc;
         position += (size_t)range->step) {
        if (!visit(context, position, range->access))
            return false;
    }
    return true;
}

bool command_each_key(const struct command *command, size_t argc, const struct bytes *argv,
                      key_visitor *visit, void *context) {
    for (size_t i = 0; i < COUNT_OF(command->keys); i++) {
        if (command->keys[i].first != 0 &&
            !each_key_in(&command->keys[i], argc, argv, visit, context))
            return false;
    }
    size_t destination = command->find_destination ? command->find_destination(argc, argv) : 0;
    return destination == 0 || visit(context, destination, KEY_WRITE);
}
