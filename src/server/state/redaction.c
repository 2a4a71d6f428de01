#include "server/state/redaction.h"

#include "server/config/config.h"

static bool is_secret(const struct call *call, size_t position) {
    const char *name = call->command->name;
    if (strcmp(name, "auth") == 0)
        return position > 0;
    if (strcmp(name, "hello") == 0 || strcmp(name, "acl|setuser") == 0 ||
        strcmp(name, "acl|getuser") == 0 || strcmp(name, "acl|deluser") == 0)
        return position > 1;
    if (strcmp(name, "acl|dryrun") == 0)
        return position > 3;
    if (strcmp(name, "config|set") != 0 || position < 3)
        return false;
    const struct directive *directive = directive_find(call->argv[position - 1]);
    return position % 2 == 1 && (!directive || (directive->flags & DIRECTIVE_SECRET));
}

struct bytes shown_argument(const struct call *call, size_t position) {
    return is_secret(call, position) ? BYTES("(redacted)") : call->argv[position];
}
