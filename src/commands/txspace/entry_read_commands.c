/* Reading, counting and taking entries. */
#include "base/hash.h"
#include "commands/txspace/entry_replies.h"
#include "commands/txspace/queries.h"
#include "commands/txspace/ranked_replies.h"
#include "session/manners.h"
#include "txn/entries/browsing.h"
#include "txn/entries/entries.h"
#include "txn/entries/several_spaces.h"
#include "txn/isolation/locking.h"
#include "txn/isolation/seals.h"

enum { DEFAULT_SCAN_COUNT = 10 };

#define TAKES_READ                                                                                 \
    (TAKES_QUERY | TAKES(ID) | TAKES(ORDERBY) | TAKES(COUNT) | TAKES(WITHMETA) | TAKES(BLOCK))

static void reply_all(const struct options *options, const struct space_view *view,
                      const struct selection *selection) {
    reply_array(options->call->reply, selection->count);
    for (size_t i = 0; i < selection->count && !options->call->reply->overflowed; i++)
        reply_entry(options->call, view, selection->entries[i],
                    options_have(options, OPTION_WITHMETA));
}

static void reply_selection(const struct options *options, struct space_access *access,
                            const struct selection *selection) {
    if (manner_has(options->call, MANNER_RANKED))
        reply_ranked(options, access, selection);
    else if (options_have(options, OPTION_COUNT))
        reply_all(options, &access->view, selection);
    else if (selection->count > 0)
        reply_entry(options->call, &access->view, selection->entries[0],
                    options_have(options, OPTION_WITHMETA));
    else
        reply_null_array(options->call->reply);
}

static void run_read(struct call *call) {
    struct options options;
    struct query query = {.limit = 1};
    if (options_parse(&options, call, 2, TAKES_READ) && query_from_options(&query, &options))
        query_run(&options, &query, USE_READ, reply_selection);
    options_free(&options);
}

static void take_selection(const struct options *options, struct space_access *access,
                           const struct selection *selection) {
    for (size_t i = 0; i < selection->count; i++) {
        if (!entries_may_change(access, (struct entry_change){selection->entries[i]}))
            return;
    }
    if (access->view.space && !options->template.has_id && !options->ordering.has_field)
        space_prefetch_queue(access->view.space);
    reply_selection(options, access, selection);
    if (options->call->reply->overflowed) {
        statement_fail(access->statement, "ERR the reply would pass the client's output limit, so "
                                          "nothing was taken; take fewer at a time");
        return;
    }
    for (size_t i = 0; i < selection->count; i++) {
        struct entry *entry = selection->entries[i];
        if (options->template.has_id)
            entries_change(access, (struct entry_change){entry}, hash_bytes(entry_id(entry)));
        else
            entries_hand_out(access, entry);
    }
}

static void run_take(struct call *call) {
    struct options options;
    struct query query = {.limit = 1, .takes = true};
    if (options_parse(&options, call, 2, TAKES_READ | TAKES(IFVERSION)) &&
        query_from_options(&query, &options))
        query_run(&options, &query, USE_CHANGE, take_selection);
    options_free(&options);
}

static void take_from_any(const struct options *options, const struct query *query, size_t count) {
    struct call *call = options->call;
    struct several_spaces spaces;
    call->times_out_empty = false;
    bool is_done = several_spaces_select(&spaces, call->statement, call->database, &call->argv[2],
                                         count, query);
    if (is_done && spaces.selection.count > 0) {
        struct space_access *access = &spaces.accesses[spaces.count - 1];
        size_t start = reply_mark(call->reply);
        reply_array(call->reply, 2);
        reply_bulk(call->reply, access->key);
        take_selection(options, access, &spaces.selection);
        if (call->statement->state != STATEMENT_RUNNING)
            reply_rewind(call->reply, start);
    } else if (is_done) {
        reply_null_array(call->reply);
    }
    several_spaces_free(&spaces);
}

static void run_takeany(struct call *call) {
    int64_t count = 0;
    if (!options_number_at(call, 1, "the number of spaces", 1, (int64_t)call->argc - 2, &count))
        return;
    struct options options;
    struct query query = {.limit = 1, .on_locked = LOCKED_SKIP, .takes = true};
    if (options_parse(&options, call, 2 + (size_t)count,
                      TAKES_READ & ~(TAKES(ID) | TAKES(MODIFIERS))) &&
        query_from_options(&query, &options))
        take_from_any(&options, &query, (size_t)count);
    options_free(&options);
}

static void reply_number(const struct options *options, struct space_access *access,
                         const struct selection *selection) {
    (void)access;
    reply_count(options->call->reply, selection->count);
}

static void run_count(struct call *call) {
    struct options options;
    struct query query = {.limit = SIZE_MAX, .only_counts = true};
    if (options_parse(&options, call, 2, TAKES_QUERY | TAKES(ID)) &&
        query_from_options(&query, &options))
        query_run(&options, &query, USE_SURVEY, reply_number);
    options_free(&options);
}

/* A cursor is a place in write order. */
static void begin_page(struct reply *reply, const struct selection *selection) {
    uint64_t cursor = selection->has_more ? selection->entries[selection->count - 1]->order + 1 : 0;
    reply_array(reply, 2);
    reply_bulk_integer(reply, (int64_t)cursor);
}

static void reply_page(const struct options *options, struct space_access *access,
                       const struct selection *selection) {
    if (manner_has(options->call, MANNER_RANKED)) {
        reply_ranked(options, access, selection);
        return;
    }
    begin_page(options->call->reply, selection);
    reply_all(options, &access->view, selection);
}

static bool parse_cursor(struct call *call, uint64_t *first_order) {
    return number_parse_uint(call->argv[2], first_order) ||
           call_usage_error(call, "invalid cursor '%.*s'", BYTES_SHOWN(call->argv[2]));
}

static bool parse_scan(struct options *options, struct query *query) {
    struct call *call = options->call;
    if (!parse_cursor(call, &query->first_order))
        return false;
    query->is_stable = options_have(options, OPTION_STABLE);
    if (!query->is_stable || txn_may_be_a_clients(call->statement->txn))
        return query_from_options(query, options);
    reply_error(call->reply, "ERR STABLE needs a transaction; send TXSPACE.BEGIN first");
    return false;
}

static void run_scan(struct call *call) {
    struct options options;
    struct query query = {.limit = DEFAULT_SCAN_COUNT, .is_scan = true};
    if (options_parse(&options, call, 3,
                      TAKES_QUERY | TAKES(COUNT) | TAKES(WITHMETA) | TAKES(STABLE)) &&
        parse_scan(&options, &query))
        query_run(&options, &query, USE_SURVEY, reply_page);
    options_free(&options);
}

static bool parse_browse(const struct options *options, struct browsing *browsing) {
    int state = ENTRY_STATES;
    int64_t limit = DEFAULT_SCAN_COUNT;
    if (!parse_cursor(options->call, &browsing->first_order) ||
        !options_choice(options, OPTION_STATE, entry_state_names, &state) ||
        !options_number(options, OPTION_COUNT, 1, INT64_MAX, &limit))
        return false;
    browsing->template = options->template;
    browsing->states = state == ENTRY_STATES ? ALL_STATES : STATE_BIT(state);
    browsing->limit = (size_t)limit;
    browsing->window = NULL;
    if (manner_has(options->call, MANNER_RANKED)) {
        const struct manner *manner = manner_of(options->call);
        browsing->window = &manner->window;
        browsing->limit = manner->limit != 0 ? manner->limit : browsing->limit;
    }
    return true;
}

static void browse(struct call *call, const struct browsing *browsing) {
    struct page page;
    bool is_made = page_make(&page, call->statement, call->database, call->argv[1], browsing);
    if (is_made && browsing->window) {
        reply_ranked_page(call, &page);
    } else if (is_made) {
        begin_page(call->reply, &page.selection);
        reply_array(call->reply, page.selection.count);
        for (size_t i = 0; i < page.selection.count && !call->reply->overflowed; i++)
            reply_browsed_entry(call, &page, page.selection.entries[i]);
    }
    page_free(&page);
}

static bool await_seals(const struct call *call) {
    struct statement *statement = call->statement;
    return !seals_exist(statement->engine) ||
           seals_await_key(statement, locking_key(statement, call->database, call->argv[1]), NULL,
                           NULL);
}

static void run_browse(struct call *call) {
    struct options options;
    struct browsing browsing;
    if (options_parse(&options, call, 3, TAKES(ID) | TAKES(WHERE) | TAKES(STATE) | TAKES(COUNT)) &&
        parse_browse(&options, &browsing) && await_seals(call))
        browse(call, &browsing);
    options_free(&options);
}

#define SYNTAX_READ                                                                                \
    "space " SYNTAX_TEMPLATE " " SYNTAX_ORDERBY " [COUNT n|ALL] [WITHMETA] " SYNTAX_MODIFIERS      \
    " [(BLOCK ms)|NOWAIT|(LOCKTIMEOUT ms)] "

enum {
    READS = COMMAND_READS | COMMAND_OWN_LOCKS | COMMAND_KEYED,
    REMOVES = COMMAND_WRITES | COMMAND_OWN_LOCKS | COMMAND_BLOCKS | COMMAND_KEYED,
};

const struct command entry_read_commands[] = {
    {"txspace.read", run_read, -2, READS | COMMAND_BLOCKS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = SYNTAX_READ SYNTAX_TXN,
     .summary = "Replies the first entries that match a template.",
     .find_txn = options_find_txn_after_2, .find_id = options_find_id_after_2},
    {"txspace.take", run_take, -2, REMOVES, .keys = {KEY_AT(1, TO_TAKE)},
     .syntax = SYNTAX_READ "[IFVERSION version] " SYNTAX_TXN,
     .summary = "Removes and replies the first entries that match a template.",
     .find_txn = options_find_txn_after_2, .find_id = options_find_id_after_2},
    {"txspace.takeany", run_takeany, -3, REMOVES, .keys = {{1, KEYS_COUNTED, 1, TO_TAKE}},
     .syntax = "numspaces space [space ...] " SYNTAX_WHERE " " SYNTAX_ORDERBY
               " [COUNT n|ALL] [WITHMETA] [(BLOCK ms)|NOWAIT|(LOCKTIMEOUT ms)] " SYNTAX_TXN,
     .summary = "Takes from the first of several spaces that has a match.",
     .find_txn = options_find_txn_after_keys},
    {"txspace.count", run_count, -2, READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "space " SYNTAX_TEMPLATE " " SYNTAX_MODIFIERS " " SYNTAX_LOCKWAIT " " SYNTAX_TXN,
     .summary = "Counts the entries that match a template.", .find_txn = options_find_txn_after_2,
     .find_id = options_find_id_after_2},
    {"txspace.scan", run_scan, -3, READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "space cursor " SYNTAX_WHERE " [COUNT n] [WITHMETA] [STABLE] " SYNTAX_MODIFIERS
               " " SYNTAX_LOCKWAIT " " SYNTAX_TXN,
     .summary = "Replies the matching entries in write order, a few at a time.",
     .find_txn = options_find_txn_after_3},
    {"txspace.browse", run_browse, -3, COMMAND_READS | COMMAND_OWN_LOCKS,
     .keys = {KEY_AT(1, TO_READ)},
     .syntax = "space cursor " SYNTAX_TEMPLATE " [STATE ready|taken|delayed] [COUNT n]",
     .summary = "Shows committed entries with their state, taken and delayed ones too.",
     .find_id = options_find_id_after_3},
    {0},
};
