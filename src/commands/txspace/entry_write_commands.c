/* Writing entries, and changing their fields. */
#include "base/hash.h"
#include "commands/txspace/queries.h"
#include "lock/queue.h"
#include "space/field_list.h"
#include "txn/entries/entries.h"
#include "txn/entries/overlay.h"
#include "txn/isolation/seals.h"

struct write {
    const struct options *options;
    int64_t version;
    int64_t lease;
    int64_t delay;
    int64_t at;
};

static bool check_level(const struct options *options) {
    if (options->modifiers & ~MODIFIER_BIT(MODIFIER_READ_COMMITTED))
        return call_usage_error(options->call, "the only modifier of a write is READ_COMMITTED");
    return options->modifiers == 0 || options_have(options, OPTION_NX) ||
           call_usage_error(options->call, "READ_COMMITTED needs NX");
}

static bool parse_write(struct write *write) {
    const struct options *options = write->options;
    if (!options_have(options, OPTION_FIELDS))
        return call_usage_error(options->call, "FIELDS is missing");
    return options_exclude(options, OPTION_NX, TAKES(XX)) &&
           options_exclude(options, OPTION_DELAY, TAKES(AT)) && check_level(options) &&
           options_number(options, OPTION_IFVERSION, INT64_MIN, INT64_MAX, &write->version) &&
           options_number(options, OPTION_LEASE, 1, LONGEST_DURATION, &write->lease) &&
           options_number(options, OPTION_DELAY, 0, LONGEST_DURATION, &write->delay) &&
           options_number(options, OPTION_AT, 0, LONGEST_DURATION, &write->at) &&
           options_apply_policy(options);
}

static struct entry_meta meta_for(const struct write *write, const struct entry *base) {
    struct entry_meta meta = base ? entry_meta(base) : (struct entry_meta){0};
    if (write->lease > 0) {
        meta.expires = write->lease;
        meta.lease_is_pending = true;
    }
    if ((write->options->given & (TAKES(DELAY) | TAKES(AT))) && !meta.is_doomed) {
        meta.due = write->at > write->options->call->now ? write->at : write->delay;
        meta.delay_is_pending = write->delay > 0;
    }
    return meta;
}

static struct entry *build(const struct write *write, struct entry_header header,
                           const struct entry *current) {
    const struct options *options = write->options;
    const struct entry *base = options_have(options, OPTION_PARTIAL) ? current : NULL;
    const struct bytes *pairs = options->call->argv + options->at[OPTION_FIELDS] + 1;
    struct field_list fields;
    field_list_init(&fields, base, options->field_count);
    for (size_t i = 0; i < options->field_count; i++)
        field_list_set(&fields, pairs[2 * i], pairs[2 * i + 1]);
    struct engine *engine = options->call->statement->engine;
    header.order = current ? current->order : space_next_order(&engine->listener, engine->now);
    header.meta = meta_for(write, base);
    if (base)
        header.failure = entry_failure(base);
    struct entry *entry = field_list_finish(&fields, &header);
    field_list_free(&fields);
    return entry;
}

static void write_entry(const struct write *write, struct space_access *access) {
    const struct options *options = write->options;
    struct call *call = options->call;
    char room[MADE_ID_SIZE];
    struct entry_header header = {call->argv[2]};
    header.version = bytes_equal(header.id, BYTES("*"))
                         ? entries_make_id(access, room, &header.id)
                         : engine_take_stamps(call->statement->engine, 1);
    uint64_t hash = hash_bytes(header.id);
    struct entry_change change = {0};
    if (!selection_find(access, header.id, hash, &change.before) ||
        (options_have(options, OPTION_IFVERSION) &&
         !selection_check_version(access, header.id, change.before, (uint64_t)write->version)))
        return;
    if (options_have(options, change.before ? OPTION_NX : OPTION_XX)) {
        reply_null(call->reply);
        return;
    }
    change.after = build(write, header, change.before);
    if (entries_may_change(access, change)) {
        entries_change(access, change, hash);
        reply_bulk(call->reply, header.id);
    }
    entry_release(change.after);
}

/* NX READ_COMMITTED. False if it has replied or has to wait; otherwise an ordinary NX is to follow,
 * at the level that the command inherits. */
static bool is_absent_when_committed(const struct write *write) {
    struct call *call = write->options->call;
    struct statement *statement = call->statement;
    struct bytes id = call->argv[2];
    struct space_access access;
    struct entry *entry = NULL;
    if (!bytes_equal(id, BYTES("*")) &&
        space_access_open_locked(&access, statement, call->database, call->argv[1]) &&
        !overlay_has_changed(&access, id))
        entry = view_find(&access.view, id, hash_bytes(id));
    if (entry && seals_exist(statement->engine) &&
        !seals_await_key(statement, access.view.key_lock, access.view.space,
                         &(struct template){true, id}))
        return false;
    if (!entry) {
        struct read_policy lockwait = write->options->policy;
        lockwait.level = LEVEL_UNNAMED;
        statement->policy = policy_inherit(statement->inherited, lockwait);
    } else if (!options_have(write->options, OPTION_IFVERSION) ||
               selection_check_version(&access, id, entry, (uint64_t)write->version)) {
        reply_null(call->reply);
    }
    return !entry;
}

static void run_write(struct call *call) {
    struct options options;
    struct write write = {&options};
    struct space_access access;
    if (options_parse(&options, call, 3,
                      TAKES(NX) | TAKES(XX) | TAKES(PARTIAL) | TAKES(IFVERSION) | TAKES(LEASE) |
                          TAKES(DELAY) | TAKES(AT) | TAKES(MODIFIERS) | TAKES(LOCKWAIT) |
                          TAKES(TXN) | TAKES(FIELDS)) &&
        parse_write(&write) && (options.modifiers == 0 || is_absent_when_committed(&write)) &&
        space_access_open(&access, call->statement, call->database, call->argv[1], USE_CHANGE))
        write_entry(&write, &access);
    /* The entry may be committed, and then locked by one who is ahead in the queue. */
    if (options.modifiers != 0 && call->statement->state == STATEMENT_WAITING)
        lock_make_restless(&call->statement->txn->owner);
    options_free(&options);
}

struct field_edit {
    enum { EDIT_SET, EDIT_UNSET, EDIT_INCREMENT } kind;
    struct bytes name;
    struct bytes value;
    int64_t increment;
    char sum[NUMBER_TEXT_SIZE];
};

struct change_request {
    struct options options;
    struct field_edit *edits;
};

static bool parse_edits(struct change_request *request) {
    const struct options *options = &request->options;
    struct call *call = options->call;
    if (options->edit_count == 0)
        return call_usage_error(call, "SET, UNSET or INCRBY is missing");
    request->edits = memory_alloc(options->edit_count * sizeof *request->edits);
    struct field_edit *edit = request->edits;
    for (size_t at = options->at[OPTION_EDITS] - 1; at < call->argc;
         at = options_skip(call->argc, call->argv, at)) {
        const struct bytes *words = call->argv + at;
        if (bytes_is(words[0], "set")) {
            *edit++ = (struct field_edit){EDIT_SET, words[1], words[2]};
        } else if (bytes_is(words[0], "unset")) {
            *edit++ = (struct field_edit){EDIT_UNSET, words[1]};
        } else if (bytes_is(words[0], "incrby")) {
            *edit = (struct field_edit){EDIT_INCREMENT, words[1]};
            if (!options_number_at(call, at + 2, "INCRBY", INT64_MIN, INT64_MAX,
                                   &edit++->increment))
                return false;
        }
    }
    return true;
}

/* NULL, or what is wrong with the field. */
static const char *apply_edit(struct field_list *fields, struct field_edit *edit) {
    struct bytes value = edit->value;
    int64_t number = 0;
    if (edit->kind == EDIT_UNSET) {
        field_list_unset(fields, edit->name);
        return NULL;
    }
    if (edit->kind == EDIT_INCREMENT) {
        if (field_list_get(fields, edit->name, &value) && !number_parse_int(value, &number))
            return "is not an integer";
        if (__builtin_add_overflow(number, edit->increment, &number))
            return "would overflow";
        value = number_format_int(number, edit->sum);
    }
    field_list_set(fields, edit->name, value);
    return NULL;
}

/* NULL if the statement has failed. */
static struct entry *edited(const struct change_request *request, const struct entry *entry) {
    struct statement *statement = request->options.call->statement;
    struct field_list fields;
    field_list_init(&fields, entry, request->options.edit_count);
    for (size_t i = 0; i < request->options.edit_count; i++) {
        const char *problem = apply_edit(&fields, &request->edits[i]);
        if (problem) {
            statement_fail(statement, "ERR field '%.*s' of entry '%.*s' %s",
                           BYTES_SHOWN(request->edits[i].name), BYTES_SHOWN(entry_id(entry)),
                           problem);
            field_list_free(&fields);
            return NULL;
        }
    }
    struct entry_header header = entry_header(entry);
    header.version = engine_take_stamps(statement->engine, 1);
    struct entry *successor = field_list_finish(&fields, &header);
    field_list_free(&fields);
    if (!successor)
        statement_fail(statement, "ERR entry '%.*s' would be left with no field; take it instead",
                       BYTES_SHOWN(entry_id(entry)));
    return successor;
}

/* Returns how many successors it made. A small request can make a great deal of them. */
static size_t prepare_changes(const struct change_request *request, struct space_access *access,
                              const struct selection *selection, struct entry **successors) {
    struct statement *statement = access->statement;
    size_t size = 0;
    for (size_t i = 0; i < selection->count; i++) {
        successors[i] = edited(request, selection->entries[i]);
        if (!successors[i])
            return i;
        size += memory_size(successors[i]);
        if (!txn_has_room(statement->txn, size) ||
            !entries_may_change(access,
                                (struct entry_change){selection->entries[i], successors[i]}))
            return i + 1;
    }
    statement_has_room(statement, size);
    return selection->count;
}

static void change_selection(const struct options *options, struct space_access *access,
                             const struct selection *selection) {
    const struct change_request *request = CONTAINER_OF(options, struct change_request, options);
    struct entry **successors = memory_alloc((selection->count + 1) * sizeof(void *));
    size_t made = prepare_changes(request, access, selection, successors);
    for (size_t i = 0; i < made; i++) {
        if (access->statement->state == STATEMENT_RUNNING)
            entries_change(access, (struct entry_change){selection->entries[i], successors[i]},
                           hash_bytes(entry_id(successors[i])));
        entry_release(successors[i]);
    }
    memory_free((void *)successors);
    reply_count(options->call->reply, selection->count);
}

static void run_change(struct call *call) {
    struct change_request request;
    request.edits = NULL;
    struct query query = {.limit = 1};
    if (options_parse(&request.options, call, 2,
                      TAKES_QUERY | TAKES(ID) | TAKES(ORDERBY) | TAKES(COUNT) | TAKES(IFVERSION) |
                          TAKES(EDITS)) &&
        parse_edits(&request) && query_from_options(&query, &request.options))
        query_run(&request.options, &query, USE_CHANGE, change_selection);
    options_free(&request.options);
    memory_free(request.edits);
}

static size_t find_written_id(size_t argc, const struct bytes *argv) {
    (void)argc;
    return bytes_equal(argv[2], BYTES("*")) ? 0 : 2;
}

enum { WRITES = COMMAND_WRITES | COMMAND_GROWS | COMMAND_OWN_LOCKS | COMMAND_KEYED };

const struct command entry_write_commands[] = {
    {"txspace.write", run_write, -3, WRITES | COMMAND_FAST, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "space id [(NX [READ_COMMITTED])|XX] [PARTIAL] [IFVERSION version] [LEASE ms] "
               "[(DELAY ms)|(AT unix-ms)] " SYNTAX_LOCKWAIT " " SYNTAX_TXN
               " FIELDS n field value [field value ...]",
     .summary = "Stores or replaces an entry. An id of * makes a new one.",
     .find_txn = options_find_txn_after_3, .find_id = find_written_id},
    {"txspace.change", run_change, -2, WRITES, .keys = {KEY_AT(1, TO_READ_UPDATE)},
     .syntax = "space " SYNTAX_TEMPLATE " " SYNTAX_ORDERBY
               " [COUNT n|ALL] [IFVERSION version] " SYNTAX_MODIFIERS " " SYNTAX_LOCKWAIT
               " " SYNTAX_TXN " (SET field value)|(UNSET field)|(INCRBY field n) "
               "[(SET field value)|(UNSET field)|(INCRBY field n) ...]",
     .summary = "Edits fields of the first entries that match a template.",
     .find_txn = options_find_txn_after_2, .find_id = options_find_id_after_2},
    {0},
};
