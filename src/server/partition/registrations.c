#include "server/partition/registrations.h"

#include "service/notifier.h"

enum { UNCLAIMED_MILLISECONDS = 10000 };

void part_claim(struct call *call) {
    reply_integer(call->reply, notifier_claim(call->session, part_number(call, 2)));
}

/* Runs the request that made it. Returns the new id, or 0. */
static uint64_t register_again(const struct call *call, struct bytes request) {
    struct words words = {0};
    words_add(&words, BYTES("txspace.notify"));
    for (struct decoder list = {request}; list.rest.size > 0 && !list.failed;)
        words_add(&words, decode_string(&list));
    struct reply reply = {.protocol = 2};
    struct call inner = dispatch_inner_call(call, NULL, words.count, words.items);
    inner.reply = &reply;
    if (dispatch_find(&inner) && command_takes(inner.command, inner.argc))
        inner.command->run(&inner);
    uint64_t id = reply.errors == 0 ? notifier_latest(call->service->notifier) : 0;
    buffer_free(&reply.buffer);
    words_free(&words);
    return id;
}

/* Only its name matters, for UNNOTIFY. */
static struct acl_user *make_owner(const struct service *service, struct bytes name) {
    const struct bytes rules[] = {BYTES("~*"), BYTES("&*"), BYTES("+@all")};
    struct acl_setting setting = {service->registry};
    struct acl_user *user = acl_user_new(name, setting);
    acl_user_change(user, setting, rules, COUNT_OF(rules), &(struct acl_problem){0});
    return user;
}

void registrations_inherit(const struct call *call, struct bytes described) {
    for (struct decoder list = {described}; list.rest.size > 0;) {
        struct registration_past past = {decode_varint(&list)};
        past.seq = decode_varint(&list);
        uint64_t lease = decode_varint(&list);
        struct bytes user = decode_string(&list);
        struct bytes request = decode_string(&list);
        if (list.failed || lease > LONGEST_DURATION)
            return;
        uint64_t id = register_again(call, request);
        if (id == 0)
            continue;
        past.lease = lease > 0 ? (int64_t)lease : UNCLAIMED_MILLISECONDS;
        past.user = make_owner(call->service, user);
        notifier_restore(call->service->notifier, id, &past);
    }
}

bool registrations_are_moving(const struct call *call) {
    return call->service->engine->partition->gate.state == GATE_SHUT &&
           (bytes_is(call->argv[0], "txspace.notify") ||
            bytes_is(call->argv[0], "txspace.unnotify"));
}
