#include "router/links/router_state.h"

void router_give_up(struct router *router, const char *format, ...) {
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    if (!router->has_failed)
        logger_write(LOGGER_WARNING, "Cannot start: %s", text.data);
    buffer_free(&text);
    router->has_failed = router->server->is_stopping = true;
}
