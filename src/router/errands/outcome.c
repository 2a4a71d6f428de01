#include "router/errands/outcome.h"

bool errand_fail(struct errand *errand, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (errand->error.size == 0)
        buffer_vprintf(&errand->error, format, arguments);
    va_end(arguments);
    return false;
}

bool errand_check_map(struct errand *errand) {
    bool is_same = errand->epoch == errand->router->map->epoch;
    errand->must_restart |= !is_same;
    return is_same;
}

bool errand_fail_unavailable(struct errand *errand, const struct remote *remote) {
    if (remote->is_outsider && !errand->visit.is_broken && !errand_check_map(errand))
        return false;
    return errand_fail(errand, UNAVAILABLE_ERROR, remote->name.data,
                       errand->txn != 0 ? "roll back and retry" : "nothing was done, so retry");
}

bool errand_accept(struct errand *errand, struct wire *wire, struct bytes reply) {
    if (reply.size == 0)
        return errand_fail_unavailable(errand, wire->remote);
    if (replies_is(reply, REFUSAL_MARK)) {
        wire->version = 0;
        errand->must_restart = true;
        errand->refuser = wire->remote;
        return false;
    }
    if (!replies_is_error(reply))
        return true;
    struct bytes error = replies_text(reply);
    return errand_fail(errand, "%.*s", (int)error.size, error.data);
}
