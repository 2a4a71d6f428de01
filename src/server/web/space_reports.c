#include "server/web/space_reports.h"

#include "commands/txspace/space_names.h"
#include "server/clients/client.h"
#include "server/web/overview.h"
#include "server/web/worker_report.h"
#include "session/dispatch.h"
#include "space/index.h"
#include "txn/background/dead_letters.h"
#include "txn/state/waiters.h"

#include <event2/http.h>

enum {
    SPACES_IN_SLICE = 2000,
    SHOWN_SPACES = 50,
    EXAMINED_WAITS = 10000,
    SHOWN_INDEXES = 32,
};

void bookmarks_free(struct bookmarks *bookmarks) {
    for (size_t i = 0; i < BOOKMARKS; i++)
        bytes_free(bookmarks->ring[i].key);
}

static uint64_t add_bookmark(struct bookmarks *bookmarks, const struct space *space) {
    uint64_t cursor = ++bookmarks->last_cursor;
    struct bookmark *bookmark = &bookmarks->ring[cursor % BOOKMARKS];
    bytes_free(bookmark->key);
    *bookmark = (struct bookmark){cursor, space->database->number, bytes_clone(space->key)};
    return cursor;
}

static const struct space *find_bookmark(const struct inquiry *inquiry, uint64_t cursor) {
    const struct bookmark *bookmark = &inquiry->bookmarks->ring[cursor % BOOKMARKS];
    const struct database *database = inquiry->server->engine->databases[bookmark->database];
    return bookmark->cursor == cursor ? space_of(table_get(&database->objects, bookmark->key))
                                      : NULL;
}

static const struct space *first_space(const struct engine *engine, int database) {
    while (database < engine->database_count && !engine->databases[database]->spaces.first)
        database++;
    if (database == engine->database_count)
        return NULL;
    return CHAIN_ITEM(engine->databases[database]->spaces.first, struct space, in_database);
}

static const struct space *next_space(const struct engine *engine, const struct space *space) {
    const struct space *next = CHAIN_ITEM(space->in_database.next, struct space, in_database);
    return next ? next : first_space(engine, space->database->number + 1);
}

static void write_summary(const struct engine *engine, const struct space_summary *summary,
                          struct buffer *json) {
    const struct space *space = summary->space;
    bool opens = summary->key.size <= LONGEST_OPENED_SPACE;
    size_t delayed = summary->delayed - (space ? space->taken_hidden.count : 0);
    document_count(json, "db", (uint64_t)summary->database);
    document_text(json, "space", summary->key, opens ? LONGEST_OPENED_SPACE : LONGEST_SHOWN_NAME);
    document_flag(json, "opens", opens);
    document_flag(json, "exists", space != NULL);
    document_flag(json, "isPaused", space && space->is_paused);
    document_count(json, "entries", summary->entries);
    document_count(json, "ready", summary->entries - summary->taken - delayed);
    document_count(json, "taken", summary->taken);
    document_count(json, "delayed", delayed);
    document_count(json, "waiters", summary->waiters);
    document_count(json, "oldest", (uint64_t)inspect_oldest_ready(engine, space));
    document_count(json, "writes", summary->counts.writes);
    document_count(json, "completions", summary->counts.completions);
    document_count(json, "attempts", summary->counts.attempts);
    document_count(json, "deadLetters", summary->counts.dead_letters);
}

struct listing {
    struct inquiry *inquiry;
    struct bytes match;
    struct overview *overview;
    size_t examined_waits;
};

static void offer(struct listing *listing, int database, struct bytes key,
                  const struct space *space) {
    size_t searched = key.size < LONGEST_OPENED_SPACE ? key.size : LONGEST_OPENED_SPACE;
    if (listing->match.size > 0 &&
        (searched == 0 || !memmem(key.data, searched, listing->match.data, listing->match.size)))
        return;
    struct space_summary summary =
        inspect_space(listing->inquiry->server->engine, database, key, space);
    overview_add(listing->overview, &summary);
}

static bool offer_if_absent(void *context, int database, struct bytes key) {
    struct listing *listing = context;
    const struct overview *overview = listing->overview;
    bool is_listed = false;
    for (size_t i = 0; i < overview->space_count && !is_listed; i++)
        is_listed = overview->spaces[i].key.data == key.data;
    if (!is_listed && !inquiry_find_space(listing->inquiry, database, key))
        offer(listing, database, key, NULL);
    return ++listing->examined_waits < EXAMINED_WAITS && overview->space_count < SHOWN_SPACES;
}

static void offer_awaited_spaces(struct listing *listing) {
    CHAIN_EACH (client, &listing->inquiry->server->clients.all, struct client, link) {
        struct suspension *suspension = client->session.suspension;
        if (suspension &&
            !waiters_each_space(suspension_statement(suspension), offer_if_absent, listing))
            return;
    }
}

static void write_listing(const struct listing *listing, struct buffer *json) {
    struct overview *overview = listing->overview;
    overview_sort(overview);
    document_count(json, "now", (uint64_t)listing->inquiry->server->engine->now);
    document_count(json, "count", overview->all_spaces);
    document_list(json, "spaces");
    for (size_t i = 0; i < overview->space_count && i < SHOWN_SPACES; i++) {
        document_object(json, NULL);
        write_summary(listing->inquiry->server->engine, &overview->spaces[i], json);
        document_end_object(json);
    }
    document_end_list(json);
}

void report_spaces(struct inquiry *inquiry) {
    const struct engine *engine = inquiry->server->engine;
    uint64_t cursor = 0;
    if (!inquiry_number(inquiry, "cursor", &cursor))
        return;
    const struct space *space = cursor ? find_bookmark(inquiry, cursor) : first_space(engine, 0);
    if (cursor && !space) {
        inquiry_fail(inquiry, HTTP_CONFLICT, "The list of spaces has changed. Start again.");
        return;
    }
    struct listing listing = {inquiry, bytes_of(inquiry_text(inquiry, "match")),
                              overview_new(inquiry->visitor->user)};
    if (!cursor)
        offer_awaited_spaces(&listing);
    for (size_t i = 0; space && i < SPACES_IN_SLICE; i++, space = next_space(engine, space)) {
        if (!space->is_hollow)
            offer(&listing, space->database->number, space->key, space);
    }
    write_listing(&listing, &inquiry->answer);
    if (space)
        document_token(&inquiry->answer, "cursor", add_bookmark(inquiry->bookmarks, space));
    memory_free(listing.overview);
}

static void write_indexes(const struct space *space, struct buffer *json) {
    size_t count = 0;
    document_list(json, "indexes");
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (count++ == SHOWN_INDEXES)
            break;
        document_list(json, NULL);
        for (size_t i = 0; i < index->fields.count; i++)
            document_text(json, NULL, index->fields.names[i], LONGEST_SHOWN_NAME);
        document_end_list(json);
    }
    document_end_list(json);
}

static void write_settings(const struct engine *engine, const struct space *space,
                           struct buffer *json) {
    const struct space_settings *settings = space_settings(space, NULL);
    document_object(json, "settings");
    document_word(json, "locking", locking_names[settings->locking]);
    document_word(json, "granularity", granularity_names[settings->locks_whole_space]);
    if (settings->has_groups)
        document_text(json, "groupBy", settings->group_field, LONGEST_SHOWN_NAME);
    document_count(json, "groupLimit", settings->has_group_limit ? settings->group_limit : 1);
    document_flag(json, "isFair", settings->is_fair);
    document_count(json, "rate", settings->rate);
    document_count(json, "rateSpan", (uint64_t)settings->rate_span);
    document_count(json, "backoffMin", (uint64_t)settings->backoff_min);
    document_count(json, "backoffMax", (uint64_t)settings->backoff_max);
    document_flag(json, "hasJitter", settings->has_jitter);
    document_count(json, "maxAttempts", settings->max_attempts);
    if (settings->max_attempts > 0)
        document_text(json, "deadLetterSpace", settings->dead_letters, LONGEST_OPENED_SPACE);
    document_flag(json, "isDeadLetterSpaceWrong", dead_letters_have_wrong_type(engine, space));
    write_indexes(space, json);
    document_end_object(json);
}

void report_space(struct inquiry *inquiry) {
    const struct engine *engine = inquiry->server->engine;
    struct bytes key = buffer_bytes(&inquiry->key);
    const struct space *space = inquiry_find_space(inquiry, inquiry->database, key);
    struct space_summary summary = inspect_space(engine, inquiry->database, key, space);
    document_count(&inquiry->answer, "now", (uint64_t)engine->now);
    write_summary(engine, &summary, &inquiry->answer);
    if (space)
        write_settings(engine, space, &inquiry->answer);
    report_workers(inquiry, space);
}
