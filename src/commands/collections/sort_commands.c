/* SORT and SORT_RO. Text is ordered by its bytes, whatever the locale. */
#include "base/memory.h"
#include "service/acl_check.h"
#include "service/call.h"
#include "service/keyspace_events.h"
#include "store/list.h"
#include "store/redo.h"
#include "store/string_value.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Patterns multiply a collection's size by the request's. So the keys that they name and the values
 * that they yield are charged to a budget, each at its size and a fixed part. */
enum { PATTERN_BUDGET = 1 << 30, FIXED_CHARGE = 32 };

/* More GET patterns than these are for a few elements only. */
enum { FREE_GETS = 16, MOST_WIDE_RESULTS = 1000000 };

struct sort_options {
    bool is_descending;
    bool is_textual;
    bool keeps_order;
    bool reads_any_key; /* the user has been found to have that right */
    int64_t offset;
    int64_t limit;                   /* below 0 is none */
    const struct bytes *by;          /* NULL to sort by the elements */
    const struct bytes *destination; /* NULL to reply */
    size_t *gets;                    /* the positions of the GET patterns */
    size_t get_count;
    size_t get_capacity;
};

/* What a pattern yields. */
struct lookup {
    bool is_found;
    struct bytes text;
};

struct sort_item {
    struct bytes element;
    struct lookup weight;
    double number;
    size_t position; /* keeps equal texts in the collection's order */
};

struct sort {
    struct call *call;
    struct sort_options options;
    struct sort_item *items;
    size_t count;
    struct buffer scratch;
    struct buffer numbers; /* the elements that a long list does not hold as text */
    size_t charged;
};

static const char *find_star(struct bytes pattern) {
    return pattern.size > 0 ? memchr(pattern.data, '*', pattern.size) : NULL;
}

/* A pattern may lead to any key. */
static bool may_follow_patterns(struct call *call, struct sort_options *options,
                                const char *option) {
    options->reads_any_key = options->reads_any_key || acl_allows_any_reads(call);
    if (options->reads_any_key)
        return true;
    reply_error(call->reply, "ERR %s option of SORT denied due to insufficient ACL permissions.",
                option);
    return false;
}

/* Takes the option at `*position`, and steps to its last argument. */
static bool take_option(struct call *call, size_t *position, struct sort_options *options) {
    struct bytes word = call->argv[*position];
    size_t left = call->argc - *position - 1;
    if (bytes_is(word, "asc") || bytes_is(word, "desc")) {
        options->is_descending = bytes_is(word, "desc");
    } else if (bytes_is(word, "alpha")) {
        options->is_textual = true;
    } else if (bytes_is(word, "limit") && left >= 2) {
        *position += 2;
        return call_int(call, *position - 1, &options->offset) &&
               call_int(call, *position, &options->limit);
    } else if (bytes_is(word, "store") && left >= 1 && (call->command->flags & COMMAND_WRITES)) {
        options->destination = &call->argv[++*position];
    } else if (bytes_is(word, "by") && left >= 1) {
        options->by = &call->argv[++*position];
        options->keeps_order |= !find_star(*options->by);
        return !find_star(*options->by) || may_follow_patterns(call, options, "BY");
    } else if (bytes_is(word, "get") && left >= 1) {
        options->gets = memory_grow(options->gets, &options->get_capacity, options->get_count + 1,
                                    sizeof *options->gets);
        options->gets[options->get_count++] = ++*position;
        return may_follow_patterns(call, options, "GET");
    } else {
        call_syntax_error(call);
        return false;
    }
    return true;
}

static size_t find_destination(size_t argc, const struct bytes *argv) {
    size_t destination = 0;
    for (size_t i = 2; i + 1 < argc; i++) {
        if (bytes_is(argv[i], "limit"))
            i += 2;
        else if (bytes_is(argv[i], "by") || bytes_is(argv[i], "get"))
            i++;
        else if (bytes_is(argv[i], "store"))
            destination = ++i;
    }
    return destination;
}

/* Cuts a "->field" off the end of `suffix`, and returns the field: empty if there is none. */
static struct bytes split_field(struct bytes *suffix) {
    const char *arrow = memmem(suffix->data, suffix->size, "->", 2);
    if (!arrow)
        return (struct bytes){0};
    size_t before = (size_t)(arrow - suffix->data);
    struct bytes field = {arrow + 2, suffix->size - before - 2};
    if (field.size > 0)
        suffix->size = before;
    return field;
}

static struct lookup value_in(struct call *call, struct bytes key, struct bytes field) {
    const struct object *object = call_find(call, key);
    struct element element = {0};
    if (!object || object->type != (field.size > 0 ? TYPE_HASH : TYPE_STRING))
        return (struct lookup){0};
    if (object->type == TYPE_STRING)
        return (struct lookup){true, string_get(object)};
    bool is_found =
        hash_find(keys_view_hash(call->statement, call->database, object), field, &element);
    return is_found ? (struct lookup){true, element.value} : (struct lookup){0};
}

/* Locks and reads what `pattern` names for `element`. False if the command must wait, has
 * failed or is over its budget. */
static bool look_up(struct sort *sort, struct bytes pattern, struct bytes element,
                    struct lookup *lookup) {
    const char *star = find_star(pattern);
    *lookup = (struct lookup){0};
    if (bytes_equal(pattern, BYTES("#"))) {
        *lookup = (struct lookup){true, element};
    } else if (star) {
        struct bytes prefix = {pattern.data, (size_t)(star - pattern.data)};
        struct bytes suffix = {star + 1, pattern.size - prefix.size - 1};
        struct bytes field = split_field(&suffix);
        sort->scratch.size = 0;
        buffer_append(&sort->scratch, prefix);
        buffer_append(&sort->scratch, element);
        buffer_append(&sort->scratch, suffix);
        struct bytes key = buffer_bytes(&sort->scratch);
        if (!call_lock(sort->call, key, KEY_READ))
            return false;
        *lookup = value_in(sort->call, key, field);
    }
    sort->charged += FIXED_CHARGE + pattern.size + element.size + lookup->text.size;
    return sort->charged <= PATTERN_BUDGET;
}

/* Laxer than other commands, as in Redis: empty text is 0, and leading space is passed over. */
static bool parse_weight(struct sort *sort, struct sort_item *item) {
    sort->scratch.size = 0;
    buffer_append(&sort->scratch, item->weight.text);
    buffer_append_byte(&sort->scratch, '\0');
    char *end = NULL;
    errno = 0;
    item->number = strtod(sort->scratch.data, &end);
    if (*end == '\0' && errno != ERANGE && !isnan(item->number))
        return true;
    reply_error(sort->call->reply, "ERR One or more scores can't be converted into double");
    return false;
}

static int compare_items(const void *left, const void *right, void *context) {
    const struct sort_options *options = context;
    const struct sort_item *a = options->is_descending ? right : left;
    const struct sort_item *b = options->is_descending ? left : right;
    if (!options->is_textual) {
        int order = (a->number > b->number) - (a->number < b->number);
        return order != 0 ? order : bytes_compare(a->element, b->element);
    }
    int order = a->weight.is_found - b->weight.is_found;
    if (order == 0)
        order = bytes_compare(a->weight.text, b->weight.text);
    return order != 0 ? order : (a->position > b->position) - (a->position < b->position);
}

static bool put_in_order(struct sort *sort) {
    const struct sort_options *options = &sort->options;
    for (size_t i = 0; i < sort->count; i++) {
        struct sort_item *item = &sort->items[i];
        item->weight = (struct lookup){true, item->element};
        item->position = options->is_descending ? sort->count - i : i;
        if (options->by && !look_up(sort, *options->by, item->element, &item->weight))
            return false;
        if (!options->is_textual && !parse_weight(sort, item))
            return false;
    }
    qsort_r(sort->items, sort->count, sizeof *sort->items, compare_items, &sort->options);
    return true;
}

static void gather(struct sort *sort, const struct object *source, size_t first, size_t count,
                   bool backwards) {
    sort->items = memory_zalloc((count + 1) * sizeof *sort->items);
    sort->count = count;
    struct collection_cursor cursor =
        collection_seek(source, backwards ? collection_count(source) - first : first);
    for (size_t i = 0; i < count; i++) {
        struct element element = {0};
        (backwards ? collection_previous : collection_next)(&cursor, &element);
        if (element.name.data == cursor.room) {
            /* The first of them reserves room for all, so that none moves. */
            element.name.data = buffer_reserve(&sort->numbers, (count - i) * NUMBER_TEXT_SIZE);
            buffer_append(&sort->numbers, (struct bytes){cursor.room, element.name.size});
        }
        sort->items[i].element = element.name;
    }
}

/* Leaves the items that LIMIT selects, in their order. */
static bool select_items(struct sort *sort, const struct object *source) {
    struct sort_options *options = &sort->options;
    size_t total = collection_count(source);
    size_t first = options->offset < 0 ? 0 : (size_t)options->offset;
    first = first < total ? first : total;
    size_t count = total - first;
    if (options->limit >= 0 && (size_t)options->limit < count)
        count = (size_t)options->limit;

    bool is_set = source && source->type == TYPE_SET;
    if (options->keeps_order && !(is_set && options->destination)) {
        gather(sort, source, first, count, options->is_descending && !is_set);
        return true;
    }
    if (options->keeps_order) { /* what is stored must not depend on how a set is kept */
        options->is_textual = true;
        options->by = NULL;
    }
    gather(sort, source, 0, total, false);
    if (!put_in_order(sort))
        return false;
    memmove(sort->items, sort->items + first, count * sizeof *sort->items);
    sort->count = count;
    return true;
}

/* Gives the results to `list`, or to the reply if that is NULL. */
static bool write_results(struct sort *sort, struct edit *list) {
    struct call *call = sort->call;
    const struct sort_options *options = &sort->options;
    size_t width = options->get_count > 0 ? options->get_count : 1;
    for (size_t i = 0; i < sort->count * width; i++) {
        struct lookup result = {true, sort->items[i / width].element};
        if (options->get_count > 0 &&
            !look_up(sort, call->argv[options->gets[i % width]], result.text, &result))
            return false;
        if (list)
            list_push(list, LIST_TAIL, result.text);
        else if (result.is_found)
            reply_bulk(call->reply, result.text);
        else
            reply_null(call->reply);
    }
    return true;
}

static void reply_results(struct sort *sort) {
    struct reply *reply = sort->call->reply;
    size_t mark = reply_mark(reply);
    reply_array(reply, sort->count * (sort->options.get_count > 0 ? sort->options.get_count : 1));
    if (!write_results(sort, NULL))
        reply_rewind(reply, mark);
}

static void store_list(struct call *call, struct bytes key, const struct object *list) {
    struct edit edit;
    call_edit_any(call, key, &edit);
    if (list) {
        edit_assign(&edit, list, NO_DEADLINE);
        call_notify(call, EVENT_LIST, "sortstore", key);
    } else if (edit.object) {
        edit_delete(&edit);
        call_notify(call, EVENT_GENERIC, "del", key);
    }
    reply_count(call->reply, collection_count(list));
}

static void sort_key(struct sort *sort) {
    struct call *call = sort->call;
    for (size_t position = 2; position < call->argc; position++)
        if (!take_option(call, &position, &sort->options))
            return;
    const struct object *source = call_find(call, call->argv[1]);
    if (source && source->type != TYPE_LIST && source->type != TYPE_SET &&
        source->type != TYPE_ZSET) {
        call_wrong_type(call);
        return;
    }
    if (!select_items(sort, source))
        return;
    size_t gets = sort->options.get_count;
    if (gets > FREE_GETS && gets * sort->count > MOST_WIDE_RESULTS) {
        reply_error(call->reply, "ERR too many GET patterns for so many elements; use LIMIT");
        return;
    }
    if (!sort->options.destination) {
        reply_results(sort);
        return;
    }
    struct edit list = edit_scratch();
    if (write_results(sort, &list))
        store_list(call, *sort->options.destination, list.object);
    object_free(list.object);
}

static void run_sort(struct call *call) {
    struct sort sort = {call, {.limit = -1}};
    sort_key(&sort);
    if (sort.charged > PATTERN_BUDGET)
        reply_error(call->reply,
                    "ERR the BY and GET patterns come to more than %d MiB of keys and values; "
                    "use LIMIT or fewer patterns",
                    PATTERN_BUDGET >> 20);
    memory_free(sort.options.gets);
    memory_free(sort.items);
    buffer_free(&sort.numbers);
    buffer_free(&sort.scratch);
}

enum { SORTABLE = CATEGORY_SET | CATEGORY_SORTEDSET | CATEGORY_LIST };

/* Those of BY and GET, whose names depend on the data. */
#define PATTERN_KEYS KEY_FOUND_BY(NULL, TO_READ)

const struct command sort_commands[] = {
    {"sort", run_sort, -2, COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES | COMMAND_DANGEROUS,
     .keys = {KEY_AT(1, TO_READ), PATTERN_KEYS, KEY_FOUND_BY(find_destination, TO_REPLACE)},
     .syntax =
         "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] "
         "[STORE destination]",
     .summary = "Orders the elements of a list, set or sorted set, and replies or stores them.",
     .categories = SORTABLE},
    {"sort_ro", run_sort, -2, COMMAND_READS | COMMAND_DANGEROUS,
     .keys = {KEY_AT(1, TO_READ), PATTERN_KEYS},
     .syntax =
         "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
     .summary = "SORT without STORE.", .categories = SORTABLE},
    {0},
};
