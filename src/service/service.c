#include "service/service.h"

#include "base/hash.h"
#include "base/logger.h"
#include "service/call.h"
#include "service/keyspace_events.h"
#include "service/notifier.h"
#include "service/outbox.h"
#include "service/pubsub.h"
#include "service/slot_clocks.h"
#include "service/tracking.h"
#include "service/watches.h"

enum { MOST_ERROR_CODES = 128 };

static const struct service_options default_options = {
    .acl_log_max_len = 128,
    .max_conditions = 1024,
    .max_registrations = 100000,
    .max_string_size = 512 << 20,
    .max_multi_bytes = 1 << 30,
    .max_tracked_keys = 1000000,
    .hll_sparse_max_bytes = 3000,
    .stream_node_max_entries = 100,
    .stream_node_max_bytes = 4096,
    .busy_reply_threshold = 5000,
    .script_time_limit = 60000,
    .script_memory_limit = 1 << 30,
};

static void on_key(void *context, int database, struct bytes key, enum key_event event) {
    struct service *service = context;
    watches_touch(service->watches, database, key, event == KEY_EXPIRED);
    if (service->slot_clocks)
        slot_clocks_note_key(service, key);
    if (service->tracking)
        tracking_note_change(service, key, event == KEY_CHANGED ? service->acting : NULL);
    if (event != KEY_CHANGED)
        outbox_add_key_event(service, database, key, event);
}

static void on_entry(void *context, int database, struct bytes key, const struct entry *before,
                     const struct entry *after, bool expired) {
    struct service *service = context;
    watches_touch(service->watches, database, key, false);
    if (service->slot_clocks)
        slot_clocks_note_key(service, key);
    if (service->tracking)
        tracking_note_change(service, key, expired ? NULL : service->acting);
    notifier_tell(service->notifier, database, key, before, after, expired);
}

static void on_new_key(void *context, struct statement *statement, int database, struct bytes key) {
    struct service *service = context;
    if (service->options.keyspace_events & EVENT_NEW_KEY)
        call_notify_in(&(struct call){.service = service, .statement = statement}, database,
                       EVENT_NEW_KEY, "new", key);
}

static void on_effects(void *service, struct bytes effects) {
    outbox_add_effects(service, effects);
}

static void on_flush(void *context, int database, int other) {
    struct service *service = context;
    watches_touch_database(service->watches, database, other);
    if (service->slot_clocks)
        slot_clocks_note_all(service);
    if (service->tracking)
        tracking_note_flush(service);
}

static void on_space_shift(void *context, const struct space *space) {
    struct service *service = context;
    if (service->tracking)
        tracking_note_change(service, space->key, NULL);
}

static void on_drafts_end(void *context, uint64_t txn, bool is_commit) {
    struct service *service = context;
    if (service->tracking)
        tracking_note_end_of_drafts(service, txn, is_commit ? service->acting : NULL);
}

static void on_wrong_dead_letters(void *context, const struct space *space) {
    (void)context;
    logger_write(LOGGER_WARNING,
                 "Dead letters stay hidden in space '%.*s' of database %d, because key '%.*s' is "
                 "not a space; delete or rename that key, or DEFINE another DEADLETTER",
                 BYTES_SHOWN(space->key), space->database->number,
                 BYTES_SHOWN(space_settings(space, NULL)->dead_letters));
}

static struct bytes code_of(const void *count) {
    return bytes_of(((const struct error_count *)count)->code);
}

struct service *service_new(struct engine *engine, const struct host *host) {
    struct service *service = memory_alloc(sizeof *service);
    *service = (struct service){
        .engine = engine,
        .host = *host,
        .options = default_options,
        .error_counts.name_of = code_of,
        .registry = registry_new(),
        .pubsub = pubsub_new(),
        .watches = watches_new(engine),
        .random = {hash_bytes(BYTES("random"))},
    };
    acl_add_default(&service->acl);
    service->notifier = notifier_new(service);
    engine->observer = (struct observer){service,
                                         on_key,
                                         on_entry,
                                         on_new_key,
                                         on_effects,
                                         on_flush,
                                         on_wrong_dead_letters,
                                         on_space_shift,
                                         on_drafts_end};
    return service;
}

void service_free(struct service *service) {
    service->engine->observer = (struct observer){0};
    if (service->scripts)
        service->close_scripts(service->scripts);
    if (service->tracking)
        tracking_free(service);
    notifier_free(service->notifier);
    watches_free(service->watches);
    pubsub_free(service->pubsub);
    acl_log_trim(&service->acl_log, 0);
    acl_free(&service->acl);
    registry_free(service->registry);
    table_clear(&service->error_counts, memory_free);
    buffer_free(&service->outbox);
    memory_free(service->slot_clocks);
    memory_free(service);
}

void service_settle(struct service *service) {
    const struct engine *engine = service->engine;
    for (bool may_have_more = !service->busy_error; may_have_more;) {
        if (service->tracking)
            tracking_send(service);
        if (service->outbox.size > 0)
            outbox_send(service);
        may_have_more = engine->ready.count > 0 || engine->has_new_dead_letters;
        if (may_have_more)
            engine_resume_next(service->engine);
    }
}

void service_tick(struct service *service) {
    engine_tick(service->engine);
    service_settle(service);
}

void service_count_error(struct service *service, struct bytes error) {
    struct bytes code = {error.data, 0};
    while (code.size < error.size && error.data[code.size] >= 'A' && error.data[code.size] <= 'Z')
        code.size++;
    service->stats.errors++;
    struct error_count *count = table_get(&service->error_counts, code);
    if (!count && service->error_counts.count < MOST_ERROR_CODES) {
        count = memory_zalloc(sizeof *count + code.size + 1);
        bytes_put(count->code, code);
        table_insert(&service->error_counts, count, hash_bytes(code));
    }
    if (count)
        count->count++;
}

void service_reset_stats(struct service *service) {
    service->stats = (struct service_stats){0};
    table_clear(&service->error_counts, memory_free);
    for (size_t i = 0; i < registry_count(service->registry); i++) {
        struct registered_command *entry = registry_at(service->registry, i);
        entry->stats = (struct command_stats){0};
        for (size_t j = 0; j < entry->subcommand_count; j++)
            entry->subcommands[j].stats = (struct command_stats){0};
    }
}
