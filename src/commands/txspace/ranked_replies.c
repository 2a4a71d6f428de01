#include "commands/txspace/ranked_replies.h"

#include "commands/txspace/entry_replies.h"
#include "session/manners.h"

enum { ELEMENTS_OF_EACH = 4 };

static void reply_rank(struct reply *reply, const struct ordering *ordering,
                       const struct entry *entry) {
    struct rank rank = rank_of(ordering, entry);
    reply_count(reply, rank.order);
    reply_count(reply, rank.slot);
    if (rank.value.kind == SORT_MISSING)
        reply_null(reply);
    else
        reply_bulk(reply, rank.value.text);
}

/* Whether a look is all that the command would do. */
static bool leaves_no_trace(const struct call *call, const struct space_access *access) {
    return !(call->command->flags & COMMAND_WRITES) && !access->is_private &&
           !(access->takes_locks && txn_is_explicit(call->statement->txn));
}

void reply_ranked(const struct options *options, const struct space_access *access,
                  const struct selection *selection) {
    const struct call *call = options->call;
    struct reply *reply = call->reply;
    bool peeks = manner_has(call, MANNER_PEEKS);
    bool has_locked = peeks && selection->locked;
    bool shows = peeks ? leaves_no_trace(call, access) : !manner_has(call, MANNER_RESERVES);
    reply_array(reply, ELEMENTS_OF_EACH * (selection->count + has_locked));
    for (size_t i = 0; i < selection->count && !reply->overflowed; i++) {
        reply_rank(reply, &options->ordering, selection->entries[i]);
        if (shows)
            reply_entry(call, &access->view, selection->entries[i],
                        options_have(options, OPTION_WITHMETA));
        else
            reply_integer(reply, RANKED_UNCLAIMED);
    }
    if (has_locked) {
        reply_rank(reply, &options->ordering, selection->locked);
        reply_integer(reply, RANKED_LOCKED);
    }
}

void reply_ranked_page(const struct call *call, const struct page *page) {
    const struct selection *selection = &page->selection;
    reply_array(call->reply, ELEMENTS_OF_EACH * selection->count);
    for (size_t i = 0; i < selection->count && !call->reply->overflowed; i++) {
        reply_rank(call->reply, &(struct ordering){0}, selection->entries[i]);
        reply_browsed_entry(call, page, selection->entries[i]);
    }
}
