/* A PARTITIONED space as a whole. The partition of its name, its *home*, is the one that would have
 * it if it were an ordinary space. */
#include "router/spaces/shares.h"
#include "router/spaces/spaces.h"

#include <assert.h>

static bool is_alone(const struct errand *errand) {
    return errand->txn == 0 && errand->depth == 0;
}

/* Two who adjust one space must come to all its parts in the same order. */
static bool take_turn(struct errand *errand, struct remote *home, struct bytes name) {
    struct buffer lock = {0};
    struct bytes reply;
    buffer_append(&lock, BYTES("{"));
    buffer_append(&lock, slot_tag(name));
    buffer_append(&lock, BYTES("} the setup of "));
    buffer_append(&lock, name);
    steps_begin_atomic(errand);
    bool is_done = steps_run(errand, home, PART_WORDS("HOLD", buffer_bytes(&lock)), &reply);
    buffer_free(&lock);
    return is_done;
}

/* For what must not lock the space, and so cannot be a transaction. It begins only when all parts
 * are in reach. If one is lost after that, the client is left in doubt, and a repetition completes
 * the work. The reply is the greatest, or nil as soon as a part replies that. */
static bool apply_to_all(struct errand *errand, struct manner manner, size_t argc,
                         const struct bytes *argv, struct bytes *reply) {
    struct parts parts = shares_list_parts(errand);
    struct remote *home = router_owner(errand->router, argv[1]);
    if (!take_turn(errand, home, argv[1]) || !shares_reach_all(errand, &parts) ||
        !shares_run_aside(errand, home, manner, argc, argv, reply))
        return false;
    for (size_t i = 0; i < parts.count && !replies_is_null(*reply); i++) {
        struct bytes other = *reply;
        if (parts.remotes[i] != home &&
            !shares_run_aside(errand, parts.remotes[i], manner, argc, argv, &other)) {
            errand->is_in_doubt = errand_has_error(errand, "UNAVAILABLE");
            return false;
        }
        if (replies_is_null(other) || replies_integer(other) > 0)
            *reply = other;
    }
    return steps_undo(errand) && steps_end_atomic(errand);
}

void space_adjust(struct errand *errand, const struct order *order) {
    struct manner manner = {MANNER_ON_PART};
    struct bytes reply;
    /* In a transaction it is an error, which one partition can give. */
    if (is_alone(errand) ? apply_to_all(errand, manner, order->argc, order->argv, &reply)
                         : shares_run(errand, router_owner(errand->router, order->argv[1]), manner,
                                      order->argc, order->argv, &reply))
        reply_raw(order->reply, reply);
}

static bool is_among(struct bytes list, struct bytes item) {
    for (struct bytes rest = replies_elements(list); rest.size > 0;) {
        if (bytes_equal(replies_next(&rest), item))
            return true;
    }
    return false;
}

static bool spread_index(struct errand *errand, struct bytes name, struct bytes index) {
    struct words words = {0};
    struct bytes reply;
    words_add(&words, BYTES("TXSPACE.INDEX"));
    words_add(&words, name);
    words_add(&words, BYTES("ADD"));
    for (struct bytes rest = replies_elements(index); rest.size > 0;)
        words_add(&words, replies_text(replies_next(&rest)));
    bool is_done =
        apply_to_all(errand, (struct manner){MANNER_ON_PART}, words.count, words.items, &reply);
    words_free(&words);
    return is_done;
}

/* A pause and indexes last through DEFINE, so the new parts need those that the space has had. */
static void spread_setup(struct errand *errand, struct bytes name) {
    struct manner manner = {MANNER_ON_PART};
    struct bytes info;
    struct bytes reply;
    if (!shares_run_aside(errand, router_owner(errand->router, name), manner,
                          WORDS(BYTES("TXSPACE.INFO"), name), &info) ||
        (replies_integer(shares_field(info, "paused")) != 0 &&
         !apply_to_all(errand, manner, WORDS(BYTES("TXSPACE.PAUSE"), name), &reply)))
        return;
    for (struct bytes rest = replies_elements(shares_field(info, "indexes")); rest.size > 0;) {
        struct bytes index = replies_next(&rest);
        if (!is_among(shares_field(info, "automatic-indexes"), index) &&
            !spread_index(errand, name, index))
            return;
    }
}

static void define_parts(struct errand *errand, const struct order *order) {
    struct parts parts = shares_list_parts(errand);
    struct manner manner = {MANNER_ANYWHERE};
    struct bytes reply;
    bool was_alone = is_alone(errand);
    if (was_alone && !apply_to_all(errand, (struct manner){MANNER_ANYWHERE | MANNER_LIGHT},
                                   order->argc, order->argv, &reply))
        return;
    bool is_light = was_alone && !replies_is_null(reply);
    if (!is_light)
        steps_begin_atomic(errand);
    for (size_t i = 0; i < parts.count && !is_light; i++) {
        if (!shares_run(errand, parts.remotes[i], manner, order->argc, order->argv, &reply))
            return;
    }
    atlas_set(&errand->router->atlas, order->argv[1], true);
    reply_ok(order->reply);
    if (was_alone && !is_light && steps_conclude(errand)) {
        spread_setup(errand, order->argv[1]);
        /* The DEFINE stands, whatever has become of that. */
        errand->error.size = 0;
        errand->must_restart = errand->is_in_doubt = false;
    }
}

/* Runs the request at home, and deletes the other parts; with `must_be_empty`, only if they are. */
static bool dissolve(struct errand *errand, size_t argc, const struct bytes *argv,
                     bool must_be_empty) {
    struct parts parts = shares_list_parts(errand);
    struct bytes name = argv[1];
    struct remote *home = router_owner(errand->router, name);
    struct manner anywhere = {MANNER_ANYWHERE};
    struct bytes reply;
    steps_begin_atomic(errand);
    for (size_t i = 0; i < parts.count; i++) {
        struct remote *remote = parts.remotes[i];
        if (remote == home) {
            if (!shares_run(errand, home, (struct manner){MANNER_ON_PART}, argc, argv, &reply))
                return false;
        } else if ((must_be_empty && !shares_run(errand, remote, anywhere, 2, argv, &reply)) ||
                   !shares_run(errand, remote, anywhere,
                               WORDS(must_be_empty ? BYTES("DEL") : argv[0], name), &reply)) {
            return false;
        }
    }
    atlas_set(&errand->router->atlas, name, false);
    return steps_end_atomic(errand);
}

void space_define(struct errand *errand, const struct order *order) {
    if (order->command->defines_part(order->argc, order->argv))
        define_parts(errand, order);
    else if (dissolve(errand, order->argc, order->argv, true))
        reply_ok(order->reply);
}

bool space_delete(struct errand *errand, struct bytes command, struct bytes name) {
    return dissolve(errand, WORDS(command, name), false);
}

void space_write_anywhere(struct errand *errand, const struct order *order) {
    struct atlas *atlas = &errand->router->atlas;
    struct parts parts = shares_list_parts(errand);
    size_t first = atlas_next_write(atlas, order->argv[1]);
    size_t skipped = 0;
    assert(parts.count > 0);
    while (skipped < parts.count &&
           !shares_is_at_hand(errand, parts.remotes[(first + skipped) % parts.count]))
        skipped++;
    struct remote *remote = parts.remotes[(first + skipped) % parts.count];
    struct bytes reply;
    if (!shares_run(errand, remote, (struct manner){MANNER_ON_PART}, order->argc, order->argv,
                    &reply))
        return;
    atlas_note_write(atlas, order->argv[1], remote->number);
    reply_raw(order->reply, reply);
}
