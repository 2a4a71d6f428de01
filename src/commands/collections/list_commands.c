/* Lists, apart from the commands that pop. */
#include "commands/collections/collections.h"
#include "store/list.h"

static void push(struct call *call, enum list_end end, bool makes_key) {
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_LIST, &edit))
        return;
    if (edit.object || makes_key) {
        for (size_t i = 2; i < call->argc; i++)
            list_push(&edit, end, call->argv[i]);
        collection_notify(call, &edit, TYPE_LIST, end == LIST_HEAD ? "lpush" : "rpush");
    }
    reply_count(call->reply, collection_count(edit.object));
}

static void run_lpush(struct call *call) {
    push(call, LIST_HEAD, true);
}

static void run_rpush(struct call *call) {
    push(call, LIST_TAIL, true);
}

static void run_lpushx(struct call *call) {
    push(call, LIST_HEAD, false);
}

static void run_rpushx(struct call *call) {
    push(call, LIST_TAIL, false);
}

static void run_llen(struct call *call) {
    collection_run_count(call, TYPE_LIST);
}

/* A walk from one end of a list, in search of equal elements. */
struct search {
    struct bytes wanted;
    bool from_tail;
    size_t passed; /* how many elements are behind it */
    size_t reach;  /* how many it may pass */
};

static bool find_next(struct search *search, const struct object *list, size_t *position) {
    size_t count = collection_count(list);
    size_t reach = search->reach < count ? search->reach : count;
    bool is_found = search->from_tail ? list_find(list, search->wanted, count - reach,
                                                  count - search->passed, LIST_TAIL, position)
                                      : list_find(list, search->wanted, search->passed, reach,
                                                  LIST_HEAD, position);
    if (is_found)
        search->passed = search->from_tail ? count - *position : *position + 1;
    return is_found;
}

static void run_linsert(struct call *call) {
    bool is_after = bytes_is(call->argv[2], "after");
    if (!is_after && !bytes_is(call->argv[2], "before")) {
        call_syntax_error(call);
        return;
    }
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_LIST, &edit))
        return;
    struct search search = {.wanted = call->argv[3], .reach = SIZE_MAX};
    size_t pivot = 0;
    if (!find_next(&search, edit.object, &pivot)) {
        reply_integer(call->reply, edit.object ? -1 : 0);
        return;
    }
    list_insert(&edit, is_after ? pivot + 1 : pivot, call->argv[4]);
    collection_notify(call, &edit, TYPE_LIST, "linsert");
    reply_count(call->reply, collection_count(edit.object));
}

static void run_lrem(struct call *call) {
    int64_t count = 0;
    struct edit edit;
    if (!call_int(call, 2, &count) || !call_edit(call, call->argv[1], TYPE_LIST, &edit))
        return;
    struct search search = {.wanted = call->argv[3], .from_tail = count < 0, .reach = SIZE_MAX};
    uint64_t most = count < 0 ? 0 - (uint64_t)count : (uint64_t)count;
    size_t removed = 0;
    size_t position = 0;
    while ((most == 0 || removed < most) && find_next(&search, edit.object, &position)) {
        collection_remove_range(&edit, position, position + 1);
        search.passed--;
        removed++;
    }
    if (removed > 0)
        collection_notify(call, &edit, TYPE_LIST, "lrem");
    reply_count(call->reply, removed);
}

struct position_options {
    int64_t rank;
    size_t count; /* 0 is all */
    size_t reach; /* 0 is the whole list */
    bool has_count;
};

static bool parse_rank(struct call *call, size_t position, int64_t *rank) {
    if (!collection_parse_signed(call, position, rank))
        return false;
    if (*rank == 0)
        reply_error(call->reply,
                    "ERR RANK can't be zero: use 1 to start from the first match, 2 from the "
                    "second ... or use negative to start from the end of the list");
    return *rank != 0;
}

static bool parse_position_option(struct call *call, size_t i, struct position_options *options) {
    struct bytes name = i + 1 < call->argc ? call->argv[i] : BYTES("");
    if (bytes_is(name, "rank"))
        return parse_rank(call, i + 1, &options->rank);
    if (bytes_is(name, "maxlen"))
        return collection_parse_count(call, i + 1, 0, "MAXLEN can't be negative", &options->reach);
    if (bytes_is(name, "count")) {
        options->has_count = true;
        return collection_parse_count(call, i + 1, 0, "COUNT can't be negative", &options->count);
    }
    call_syntax_error(call);
    return false;
}

static void run_lpos(struct call *call) {
    struct position_options options = {.rank = 1, .count = 1};
    for (size_t i = 3; i < call->argc; i += 2)
        if (!parse_position_option(call, i, &options))
            return;
    const struct object *list = NULL;
    if (!call_read(call, call->argv[1], TYPE_LIST, &list))
        return;
    struct search search = {.wanted = call->argv[2],
                            .from_tail = options.rank<0, .reach = options.reach> 0 ? options.reach
                                                                                   : SIZE_MAX};
    int64_t to_skip = (options.rank < 0 ? -options.rank : options.rank) - 1;
    size_t mark = reply_mark(call->reply);
    size_t found = 0;
    size_t position = 0;
    while ((options.count == 0 || found < options.count) && find_next(&search, list, &position)) {
        if (to_skip-- > 0)
            continue;
        reply_count(call->reply, position);
        found++;
    }
    if (options.has_count)
        reply_array_at(call->reply, mark, found);
    else if (found == 0)
        reply_null(call->reply);
}

static void run_lindex(struct call *call) {
    const struct object *list = NULL;
    int64_t index = 0;
    if (!call_read(call, call->argv[1], TYPE_LIST, &list) || (list && !call_int(call, 2, &index)))
        return;
    struct span span = span_of_indexes(index, index, collection_count(list));
    char room[NUMBER_TEXT_SIZE];
    if (span_length(span) == 0)
        reply_null(call->reply);
    else
        reply_bulk(call->reply, list_at(list, span.first, room));
}

static void run_lset(struct call *call) {
    struct edit edit;
    int64_t index = 0;
    if (!call_edit(call, call->argv[1], TYPE_LIST, &edit) ||
        (edit.object && !call_int(call, 2, &index)))
        return;
    struct span span = span_of_indexes(index, index, collection_count(edit.object));
    if (span_length(span) == 0) {
        reply_error(call->reply, "ERR %s", edit.object ? "index out of range" : "no such key");
        return;
    }
    list_replace(&edit, span.first, call->argv[3]);
    collection_notify(call, &edit, TYPE_LIST, "lset");
    reply_ok(call->reply);
}

static void run_lrange(struct call *call) {
    int64_t start = 0;
    int64_t stop = 0;
    const struct object *list = NULL;
    if (!call_int(call, 2, &start) || !call_int(call, 3, &stop) ||
        !call_read(call, call->argv[1], TYPE_LIST, &list))
        return;
    struct span span = span_of_indexes(start, stop, collection_count(list));
    reply_array(call->reply, span_length(span));
    reply_span(call->reply, list, span, false, FORM_NAMES);
}

static void run_ltrim(struct call *call) {
    int64_t start = 0;
    int64_t stop = 0;
    struct edit edit;
    if (!call_int(call, 2, &start) || !call_int(call, 3, &stop) ||
        !call_edit(call, call->argv[1], TYPE_LIST, &edit))
        return;
    if (edit.object) {
        struct span kept = span_of_indexes(start, stop, collection_count(edit.object));
        list_keep(&edit, kept.first, kept.end);
        collection_notify(call, &edit, TYPE_LIST, "ltrim");
    }
    reply_ok(call->reply);
}

enum { ADDS = COMMAND_WRITES | COMMAND_GROWS };

/* clang-format off */
const struct command list_commands[] = {
    {"lpush", run_lpush, -3, ADDS | COMMAND_FAST, {KEY_AT(1, TO_INSERT)},
     "key element [element ...]", "Puts each element in turn at the head of a list."},
    {"rpush", run_rpush, -3, ADDS | COMMAND_FAST, {KEY_AT(1, TO_INSERT)},
     "key element [element ...]", "Puts each element in turn at the tail of a list."},
    {"lpushx", run_lpushx, -3, ADDS | COMMAND_FAST, {KEY_AT(1, TO_INSERT)},
     "key element [element ...]", "LPUSH that leaves an absent key absent."},
    {"rpushx", run_rpushx, -3, ADDS | COMMAND_FAST, {KEY_AT(1, TO_INSERT)},
     "key element [element ...]", "RPUSH that leaves an absent key absent."},
    {"linsert", run_linsert, 5, ADDS, {KEY_AT(1, TO_INSERT)},
     "key BEFORE|AFTER pivot element", "Puts an element beside the first that equals the pivot."},
    {"lset", run_lset, 4, ADDS, {KEY_AT(1, TO_UPDATE)},
     "key index element", "Overwrites the element at an index."},
    {"lrem", run_lrem, 4, COMMAND_WRITES, {KEY_AT(1, TO_DELETE)},
     "key count element", "Drops equal elements: the first few, the last few or all."},
    {"ltrim", run_ltrim, 4, COMMAND_WRITES, {KEY_AT(1, TO_DELETE)},
     "key start stop", "Keeps only the elements between two indexes."},
    {"llen", run_llen, 2, COMMAND_READS | COMMAND_FAST, {KEY_AT(1, TO_MEASURE)},
     "key", "Counts the elements of a list."},
    {"lindex", run_lindex, 3, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key index", "Reads the element at an index."},
    {"lrange", run_lrange, 4, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key start stop", "Reads the elements between two indexes."},
    {"lpos", run_lpos, -3, COMMAND_READS, {KEY_AT(1, TO_READ)},
     "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
     "Finds where in a list an element stands."},
    {0},
};
/* clang-format on */
