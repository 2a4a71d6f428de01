#include "log/fault.h"

#include "base/logger.h"

#include <stdio.h>

bool fault_check(struct fault *fault, int error, const char *action, const char *name) {
    if (!error)
        return true;
    *fault = (struct fault){.error = error, .action = action};
    (void)snprintf(fault->name.text, sizeof fault->name.text, "%s", name);
    return false;
}

bool fault_require(struct fault *fault, int error, const char *action, const char *name) {
    if (!fault_check(fault, error, action, name))
        fault->is_fatal = true;
    return !error;
}

const char *fault_describe(const struct fault *fault, const struct directory *directory,
                           struct buffer *text) {
    text->size = 0;
    buffer_printf(text, "cannot %s %s/%s: %s", fault->action, directory->path, fault->name.text,
                  strerror(fault->error));
    return text->data;
}

void fault_log(const struct fault *fault, const struct directory *directory,
               const char *consequence) {
    struct buffer text = {0};
    logger_write(LOGGER_WARNING, "%s: %s", consequence, fault_describe(fault, directory, &text));
    buffer_free(&text);
}
