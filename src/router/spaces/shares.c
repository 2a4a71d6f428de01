#include "router/spaces/shares.h"

struct parts shares_list_parts(struct errand *errand) {
    struct router *router = errand->router;
    struct atlas *atlas = &router->atlas;
    atlas_follow_map(atlas, router->map);
    struct parts parts = {errand_alloc(errand, atlas->part_count * sizeof(void *)),
                          atlas->part_count};
    for (size_t i = 0; i < parts.count; i++)
        parts.remotes[i] = router->by_number[atlas->parts[i]];
    return parts;
}

struct bytes shares_encode(struct errand *errand, struct manner manner) {
    struct buffer text = {0};
    manner.late = (uint64_t)(router_now(errand->router) - errand->began_at);
    manner_encode(&manner, &text);
    struct bytes word = errand_keep(errand, buffer_bytes(&text));
    buffer_free(&text);
    return word;
}

bool shares_run(struct errand *errand, struct remote *remote, struct manner manner, size_t argc,
                const struct bytes *argv, struct bytes *reply) {
    errand->manner = shares_encode(errand, manner);
    errand->only_peeks = manner.flags & MANNER_PEEKS;
    bool is_done = steps_run(errand, remote, argc, argv, reply);
    errand->manner = (struct bytes){0};
    errand->only_peeks = false;
    return is_done;
}

void shares_send(struct errand *errand, struct wire *wire, struct manner manner, size_t argc,
                 const struct bytes *argv) {
    argv = steps_put_in_manner(errand, shares_encode(errand, manner), &argc, argv);
    wire_send(wire, argc, argv);
}

bool shares_run_aside(struct errand *errand, struct remote *remote, struct manner manner,
                      size_t argc, const struct bytes *argv, struct bytes *reply) {
    if (!errand_reach(errand, remote, false))
        return errand_fail_unavailable(errand, remote);
    if (!errand_check_map(errand))
        return false;
    struct wire *wire = errand_side_wire(errand, remote);
    shares_send(errand, wire, manner, argc, argv);
    *reply = errand_receive(errand, wire);
    /* All that runs aside may be repeated. */
    return reply->size == 0 ? steps_repeat_lost(errand, remote)
                            : errand_accept(errand, wire, *reply);
}

struct bytes shares_field(struct bytes map, const char *name) {
    for (struct bytes rest = replies_elements(map); rest.size > 0;) {
        bool is_it = bytes_equal(replies_text(replies_next(&rest)), bytes_of(name));
        struct bytes value = replies_next(&rest);
        if (is_it)
            return value;
    }
    return BYTES("");
}

bool shares_reach_all(struct errand *errand, const struct parts *parts) {
    for (size_t i = 0; i < parts->count; i++) {
        if (!errand_reach(errand, parts->remotes[i], true))
            return errand_fail_unavailable(errand, parts->remotes[i]);
    }
    return true;
}

static bool may_answer(const struct remote *remote) {
    bool is_being_dialled = !remote->connection && remote->candidate && remote->failures == 0;
    return remote_is_ready(remote) || (is_being_dialled && !remote->is_given_up);
}

bool shares_is_at_hand(struct errand *errand, struct remote *remote) {
    int64_t asked_at = router_now(errand->router);
    while (may_answer(remote) && !errand_must_stop(errand)) {
        if (remote_is_fresh(remote) ||
            (remote_is_ready(remote) && remote_heard_at(remote) >= asked_at))
            return true;
        remote_ping(remote);
        errand_await_news_of(errand, remote, TICK_MILLISECONDS);
    }
    return false;
}
