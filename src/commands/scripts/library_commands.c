#include "commands/scripts/library_commands.h"

#include "commands/scripts/shared.h"
#include "commands/shared/flush_mode.h"
#include "rdb/payload.h"
#include "script/scripts.h"
#include "txn/control/txn.h"

static struct library_store *store_of(const struct call *call) {
    return &call->service->engine->libraries;
}

/* Whether to make the change now. If not, the statement has failed, or EXEC will run it again. */
static bool begin_change(struct call *call, size_t size) {
    struct statement *statement = call->statement;
    if (txn_is_explicit(statement->txn))
        return statement_fail(statement, "ERR libraries cannot be changed in a transaction; commit "
                                         "or roll back first");
    return statement_has_room(statement, size) && statement_begin_irreversible_step(statement);
}

static void reply_bad_count(struct call *call) {
    reply_error(
        call->reply,
        "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try FUNCTION HELP.",
        BYTES_SHOWN(call->argv[1]));
}

struct loading {
    struct call *call;
    struct catalog *catalog;
    struct shipment shipment;
    struct buffer error;
};

static struct loading begin_loading(struct call *call) {
    struct catalog *catalog = scripts_catalog(call->service);
    return (struct loading){call, catalog, {catalog_empty(catalog->interpreter)}};
}

static bool add_library(void *context, struct bytes code) {
    struct loading *loading = context;
    return shipment_add(&loading->shipment, code, true, &loading->error);
}

/* Takes back the reply that starts at `mark`, if there is an error. */
static void finish_loading(struct loading *loading, enum shipment_policy policy, size_t mark) {
    struct call *call = loading->call;
    if (loading->error.size > 0 ||
        !shipment_fits(&loading->shipment, loading->catalog, policy, &loading->error)) {
        reply_rewind(call->reply, mark);
        reply_error(call->reply, "%s", loading->error.data);
    } else if (begin_change(call, loading->shipment.size)) {
        struct record *record = statement_record(call->statement);
        if (policy == SHIPMENT_FLUSHES)
            library_store_clear(store_of(call), record);
        shipment_deliver(&loading->shipment, loading->catalog, store_of(call), record);
        call->service->engine->changes++;
    }
    shipment_free(&loading->shipment);
    buffer_free(&loading->error);
}

void run_function_load(struct call *call) {
    for (size_t i = 2; i < call->argc - 1; i++) {
        if (!bytes_is(call->argv[i], "replace")) {
            reply_error(call->reply, "ERR Unknown option given: %.*s", BYTES_SHOWN(call->argv[i]));
            return;
        }
    }
    struct loading loading = begin_loading(call);
    size_t mark = reply_mark(call->reply);
    if (add_library(&loading, call->argv[call->argc - 1]))
        reply_bulk(
            call->reply,
            CONTAINER_OF(loading.shipment.catalog.libraries.first, struct library, link)->name);
    finish_loading(&loading, call->argc > 3 ? SHIPMENT_REPLACES : SHIPMENT_APPENDS, mark);
}

static bool parse_policy(struct call *call, enum shipment_policy *policy) {
    static const char *const names[] = {[SHIPMENT_APPENDS] = "append",
                                        [SHIPMENT_REPLACES] = "replace",
                                        [SHIPMENT_FLUSHES] = "flush"};
    if (call->argc > 4) {
        reply_bad_count(call);
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        *policy = (enum shipment_policy)i;
        if (call->argc == 3 || bytes_is(call->argv[3], names[i]))
            return true;
    }
    reply_error(call->reply, "ERR Wrong restore policy given, value should be either FLUSH, APPEND "
                             "or REPLACE.");
    return false;
}

void run_function_restore(struct call *call) {
    enum shipment_policy policy = SHIPMENT_APPENDS;
    if (!parse_policy(call, &policy))
        return;
    if (!payload_is_intact(call->argv[2])) {
        reply_error(call->reply, "ERR DUMP payload version or checksum are wrong");
        return;
    }
    struct loading loading = begin_loading(call);
    size_t mark = reply_mark(call->reply);
    if (payload_read_libraries(call->argv[2], add_library, &loading))
        reply_ok(call->reply);
    else if (loading.error.size == 0)
        buffer_printf(&loading.error, "ERR given type is not a function");
    finish_loading(&loading, policy, mark);
}

void run_function_dump(struct call *call) {
    struct buffer payload = {0};
    CHAIN_EACH (library, &store_of(call)->all, struct stored_library, link)
        payload_add_library(&payload, library->code);
    payload_seal(&payload);
    reply_bulk(call->reply, buffer_bytes(&payload));
    buffer_free(&payload);
}

/* Gives back at once what the functions held in Lua. */
static void finish_removal(struct call *call) {
    call->service->engine->changes++;
    watchdog_collect(scripts_catalog(call->service)->interpreter->lua);
}

void run_function_delete(struct call *call) {
    if (!library_store_find(store_of(call), call->argv[2])) {
        reply_error(call->reply, "ERR Library not found");
        return;
    }
    if (begin_change(call, call->argv[2].size)) {
        library_store_drop(store_of(call), call->argv[2], statement_record(call->statement));
        finish_removal(call);
    }
    reply_ok(call->reply);
}

void run_function_flush(struct call *call) {
    if (call->argc > 3) {
        reply_bad_count(call);
        return;
    }
    if (!flush_mode_ends(call, 2)) {
        reply_error(call->reply, "ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
        return;
    }
    if (store_of(call)->all.first && begin_change(call, 0)) {
        library_store_clear(store_of(call), statement_record(call->statement));
        finish_removal(call);
    }
    reply_ok(call->reply);
}
