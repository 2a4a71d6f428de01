/* Taking elements from the ends of lists and sorted sets, at once or when there are some. */
#include "base/number.h"
#include "commands/collections/collections.h"
#include "store/list.h"

struct pop {
    enum object_type type;
    enum list_end end; /* a sorted set's head is its lowest score */
    size_t count;
};

static bool parse_end(struct call *call, size_t position, enum object_type type,
                      enum list_end *end) {
    bool is_head = bytes_is(call->argv[position], type == TYPE_LIST ? "left" : "min");
    bool is_tail = bytes_is(call->argv[position], type == TYPE_LIST ? "right" : "max");
    *end = is_head ? LIST_HEAD : LIST_TAIL;
    if (!is_head && !is_tail)
        call_syntax_error(call);
    return is_head || is_tail;
}

/* Seconds, rounded up to whole milliseconds. */
static bool parse_timeout(struct call *call, size_t position) {
    long double seconds = 0;
    const char *fault = NULL;
    if (!number_parse_long_double(call->argv[position], &seconds))
        fault = "not a float or out of range";
    else if (seconds * 1000 > (long double)(INT64_MAX - call->now))
        fault = "out of range";
    else if (seconds * 1000 <= -1)
        fault = "negative";
    if (fault) {
        reply_error(call->reply, "ERR timeout is %s", fault);
        return false;
    }
    long double exact = seconds * 1000;
    int64_t whole = (int64_t)exact;
    call_set_block_timeout(call, (long double)whole < exact ? whole + 1 : whole);
    return true;
}

static bool blocks(const struct call *call) {
    return (call->command->flags & COMMAND_BLOCKS) != 0;
}

/* A command that blocks locks each key only when it comes to it. */
static bool open_key(struct call *call, struct bytes key, enum object_type type,
                     struct edit *edit) {
    return (!blocks(call) || call_lock(call, key, KEY_WRITE)) && call_edit(call, key, type, edit);
}

/* Opens the first of the keys that exists. If none does, waits or replies nil. */
static bool open_first(struct call *call, const struct bytes *keys, size_t count,
                       enum object_type type, struct edit *edit) {
    for (size_t i = 0; i < count; i++) {
        if (!open_key(call, keys[i], type, edit))
            return false;
        if (edit->object)
            return true;
    }
    if (!blocks(call) || !call_wait_for_keys(call, keys, count, type))
        reply_null_array(call->reply);
    return false;
}

static struct span span_to_pop(const struct object *collection, struct pop pop) {
    size_t total = collection_count(collection);
    size_t count = pop.count < total ? pop.count : total;
    return pop.end == LIST_HEAD ? (struct span){0, count} : (struct span){total - count, total};
}

static void remove_popped(struct call *call, struct edit *edit, struct pop pop) {
    static const char *const list_events[] = {[LIST_HEAD] = "lpop", [LIST_TAIL] = "rpop"};
    static const char *const zset_events[] = {[LIST_HEAD] = "zpopmin", [LIST_TAIL] = "zpopmax"};
    struct span span = span_to_pop(edit->object, pop);
    if (span_length(span) == 0)
        return;
    collection_remove_range(edit, span.first, span.end);
    collection_notify(call, edit, pop.type,
                      (pop.type == TYPE_LIST ? list_events : zset_events)[pop.end]);
}

static void pop_elements(struct call *call, struct edit *edit, struct pop pop,
                         enum element_form form) {
    reply_span(call->reply, edit->object, span_to_pop(edit->object, pop), pop.end == LIST_TAIL,
               form);
    /* A reply that passed its limit is never sent, and what it held must not be lost. */
    if (!call->reply->overflowed)
        remove_popped(call, edit, pop);
}

static void pop_array(struct call *call, struct edit *edit, struct pop pop,
                      enum element_form form) {
    reply_elements_header(call->reply, span_length(span_to_pop(edit->object, pop)), form);
    pop_elements(call, edit, pop, form);
}

static bool open_with_count(struct call *call, struct pop *pop, struct edit *edit) {
    return (call->argc == 2 ||
            collection_parse_count(call, 2, 0, "value is out of range, must be positive",
                                   &pop->count)) &&
           call_edit(call, call->argv[1], pop->type, edit);
}

static void pop_list(struct call *call, enum list_end end) {
    struct pop pop = {TYPE_LIST, end, 1};
    struct edit edit;
    bool has_count = call->argc == 3;
    if (call->argc > 3)
        call_arity_error(call);
    else if (!open_with_count(call, &pop, &edit))
        return;
    else if (!edit.object)
        (has_count ? reply_null_array : reply_null)(call->reply);
    else
        (has_count ? pop_array : pop_elements)(call, &edit, pop, FORM_NAMES);
}

static void pop_zset(struct call *call, enum list_end end) {
    struct pop pop = {TYPE_ZSET, end, 1};
    struct edit edit;
    if (call->argc > 3)
        call_syntax_error(call);
    else if (open_with_count(call, &pop, &edit))
        pop_array(call, &edit, pop,
                  call->argc == 3 ? element_form(call->reply, true) : FORM_FLAT_PAIRS);
}

static void pop_one_blocking(struct call *call, enum object_type type, enum list_end end) {
    struct edit edit;
    if (!parse_timeout(call, call->argc - 1) ||
        !open_first(call, call->argv + 1, call->argc - 2, type, &edit))
        return;
    reply_array(call->reply, type == TYPE_LIST ? 2 : 3);
    reply_bulk(call->reply, edit.key);
    pop_elements(call, &edit, (struct pop){type, end, 1},
                 type == TYPE_LIST ? FORM_NAMES : FORM_FLAT_PAIRS);
}

/* Reads "end [COUNT count]", which are the last arguments. */
static bool parse_end_and_count(struct call *call, size_t position, struct pop *pop) {
    if (position >= call->argc) {
        call_syntax_error(call);
        return false;
    }
    if (!parse_end(call, position++, pop->type, &pop->end))
        return false;
    if (position + 1 < call->argc && bytes_is(call->argv[position], "count")) {
        if (!collection_parse_count(call, position + 1, 1, "count should be greater than 0",
                                    &pop->count))
            return false;
        position += 2;
    }
    if (position < call->argc)
        call_syntax_error(call);
    return position == call->argc;
}

static void pop_many(struct call *call, enum object_type type) {
    struct pop pop = {.type = type, .count = 1};
    size_t first_key = blocks(call) ? 3 : 2;
    size_t key_count = 0;
    struct edit edit;
    if (!collection_parse_count(call, first_key - 1, 1, "numkeys should be greater than 0",
                                &key_count) ||
        !parse_end_and_count(call, first_key + key_count, &pop) ||
        (blocks(call) && !parse_timeout(call, 1)) ||
        !open_first(call, call->argv + first_key, key_count, type, &edit))
        return;
    reply_array(call->reply, 2);
    reply_bulk(call->reply, edit.key);
    pop_array(call, &edit, pop, type == TYPE_LIST ? FORM_NAMES : FORM_NESTED_PAIRS);
}

static void move_element(struct call *call, enum list_end from, enum list_end to) {
    struct edit source;
    if ((blocks(call) && !parse_timeout(call, call->argc - 1)) ||
        !open_key(call, call->argv[1], TYPE_LIST, &source))
        return;
    if (!source.object) {
        if (!blocks(call) || !call_wait_for_keys(call, call->argv + 1, 1, TYPE_LIST))
            reply_null(call->reply);
        return;
    }
    struct edit other;
    struct edit *target = bytes_equal(call->argv[1], call->argv[2]) ? &source : &other;
    if (target == &other && !open_key(call, call->argv[2], TYPE_LIST, &other))
        return;
    struct pop pop = {TYPE_LIST, from, 1};
    char room[NUMBER_TEXT_SIZE];
    struct bytes text = list_at(source.object, span_to_pop(source.object, pop).first, room);
    struct bytes copy = target == &source ? bytes_clone(text) : (struct bytes){0};
    reply_bulk(call->reply, text);
    /* Pushing first keeps a list of one element, and its deadline, alive through a rotation. */
    list_push(target, to, copy.data ? copy : text);
    collection_notify(call, target, TYPE_LIST, to == LIST_HEAD ? "lpush" : "rpush");
    remove_popped(call, &source, pop);
    if (copy.data)
        bytes_free(copy);
}

static void run_lmove(struct call *call) {
    enum list_end from = LIST_HEAD;
    enum list_end to = LIST_HEAD;
    if (parse_end(call, 3, TYPE_LIST, &from) && parse_end(call, 4, TYPE_LIST, &to))
        move_element(call, from, to);
}

static void run_rpoplpush(struct call *call) {
    move_element(call, LIST_TAIL, LIST_HEAD);
}

static void run_lpop(struct call *call) {
    pop_list(call, LIST_HEAD);
}

static void run_rpop(struct call *call) {
    pop_list(call, LIST_TAIL);
}

static void run_blpop(struct call *call) {
    pop_one_blocking(call, TYPE_LIST, LIST_HEAD);
}

static void run_brpop(struct call *call) {
    pop_one_blocking(call, TYPE_LIST, LIST_TAIL);
}

static void run_lmpop(struct call *call) {
    pop_many(call, TYPE_LIST);
}

static void run_zpopmin(struct call *call) {
    pop_zset(call, LIST_HEAD);
}

static void run_zpopmax(struct call *call) {
    pop_zset(call, LIST_TAIL);
}

static void run_bzpopmin(struct call *call) {
    pop_one_blocking(call, TYPE_ZSET, LIST_HEAD);
}

static void run_bzpopmax(struct call *call) {
    pop_one_blocking(call, TYPE_ZSET, LIST_TAIL);
}

static void run_zmpop(struct call *call) {
    pop_many(call, TYPE_ZSET);
}

enum { WAITS = COMMAND_WRITES | COMMAND_BLOCKS | COMMAND_OWN_LOCKS };

#define MOVE_KEYS                                                                                  \
    { KEY_AT(1, TO_TAKE), KEY_AT(2, TO_INSERT) }

/* clang-format off */
const struct command list_pop_commands[] = {
    {"lpop", run_lpop, -2, COMMAND_WRITES | COMMAND_FAST, {KEY_AT(1, TO_TAKE)},
     "key [count]", "Takes elements from the head of a list."},
    {"rpop", run_rpop, -2, COMMAND_WRITES | COMMAND_FAST, {KEY_AT(1, TO_TAKE)},
     "key [count]", "Takes elements from the tail of a list."},
    {"blpop", run_blpop, -3, WAITS, {{1, -2, 1, TO_TAKE}},
     "key [key ...] timeout", "Takes the head of the first list that has one, waiting if none has."},
    {"brpop", run_brpop, -3, WAITS, {{1, -2, 1, TO_TAKE}},
     "key [key ...] timeout", "Takes the tail of the first list that has one, waiting if none has."},
    {"lmpop", run_lmpop, -4, COMMAND_WRITES, {{1, KEYS_COUNTED, 1, TO_TAKE}},
     "numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     "Takes elements from one end of the first list that has any."},
    {"blmpop", run_lmpop, -5, WAITS, {{2, KEYS_COUNTED, 1, TO_TAKE}},
     "timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     "LMPOP that waits while all the lists are empty."},
    {"lmove", run_lmove, 5, COMMAND_WRITES | COMMAND_GROWS, MOVE_KEYS,
     "source destination LEFT|RIGHT LEFT|RIGHT",
     "Moves an element from an end of one list to an end of another."},
    {"blmove", run_lmove, 6, WAITS | COMMAND_GROWS, MOVE_KEYS,
     "source destination LEFT|RIGHT LEFT|RIGHT timeout",
     "LMOVE that waits while the source is empty."},
    {"rpoplpush", run_rpoplpush, 3, COMMAND_WRITES | COMMAND_GROWS, MOVE_KEYS,
     "source destination", "The older form of LMOVE RIGHT LEFT."},
    {"brpoplpush", run_rpoplpush, 4, WAITS | COMMAND_GROWS, MOVE_KEYS,
     "source destination timeout", "The older form of BLMOVE RIGHT LEFT."},
    {0},
};

const struct command zset_pop_commands[] = {
    {"zpopmin", run_zpopmin, -2, COMMAND_WRITES | COMMAND_FAST, {KEY_AT(1, TO_TAKE)},
     "key [count]", "Takes the members that score lowest."},
    {"zpopmax", run_zpopmax, -2, COMMAND_WRITES | COMMAND_FAST, {KEY_AT(1, TO_TAKE)},
     "key [count]", "Takes the members that score highest."},
    {"bzpopmin", run_bzpopmin, -3, WAITS | COMMAND_FAST, {{1, -2, 1, TO_TAKE}},
     "key [key ...] timeout",
     "Takes the lowest member of the first sorted set that has one, waiting if none has."},
    {"bzpopmax", run_bzpopmax, -3, WAITS | COMMAND_FAST, {{1, -2, 1, TO_TAKE}},
     "key [key ...] timeout",
     "Takes the highest member of the first sorted set that has one, waiting if none has."},
    {"zmpop", run_zmpop, -4, COMMAND_WRITES, {{1, KEYS_COUNTED, 1, TO_TAKE}},
     "numkeys key [key ...] MIN|MAX [COUNT count]",
     "Takes members from one end of the first sorted set that has any."},
    {"bzmpop", run_zmpop, -5, WAITS, {{2, KEYS_COUNTED, 1, TO_TAKE}},
     "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     "ZMPOP that waits while all the sorted sets are empty."},
    {0},
};
/* clang-format on */
