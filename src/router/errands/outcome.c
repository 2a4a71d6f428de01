#include "router/errands/outcome.h"

#include "router/errands/order.h"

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

/* The refusal of an XREAD that has waited has an id for each stream, to stand for any `$`. */
static void pin_stream_ids(struct errand *errand, struct bytes refusal) {
    const struct order *order = errand->order;
    struct words words = {0};
    refusal.size -= strlen("\r\n");
    for (struct bytes word; bytes_next_word(&refusal, &word);)
        words_add(&words, word);
    for (size_t i = 1; order && i < words.count && words.count <= order->argc; i++) {
        struct bytes *id = (struct bytes *)&order->argv[order->argc - words.count + i];
        if (!bytes_is(*id, "$"))
            continue;
        *id = errand_keep(errand, words.items[i]);
        errand->outlasts_runs = errand->kept;
    }
    words_free(&words);
}

bool errand_accept(struct errand *errand, struct wire *wire, struct bytes reply) {
    if (reply.size == 0)
        return errand_fail_unavailable(errand, wire->remote);
    if (replies_is(reply, REFUSAL_MARK)) {
        pin_stream_ids(errand, reply);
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
