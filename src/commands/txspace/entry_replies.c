#include "commands/txspace/entry_replies.h"

#include "service/acl_user.h"
#include "service/session_state.h"

enum { META_FIELDS = 3, BROWSED_FIELDS = 7 };

const char *const entry_state_names[] = {"ready", "taken", "delayed", NULL};

void reply_named_count(struct reply *reply, const char *name, uint64_t count) {
    reply_text(reply, name);
    reply_count(reply, count);
}

void reply_named_word(struct reply *reply, const char *name, const char *word) {
    reply_text(reply, name);
    reply_status(reply, word);
}

void reply_named_text(struct reply *reply, const char *name, bool is_set, struct bytes text) {
    reply_text(reply, name);
    if (is_set)
        reply_bulk(reply, text);
    else
        reply_null(reply);
}

void reply_named_txn(struct reply *reply, const char *name, uint64_t id) {
    char room[TXN_ID_SIZE];
    reply_named_text(reply, name, id != 0, txn_format_id(id, room));
}

static int64_t time_left(int64_t time, bool is_pending, int64_t now) {
    if (is_pending)
        return time;
    return time > now ? time - now : 0;
}

static void reply_id_and_fields(struct reply *reply, const struct entry *entry) {
    reply_bulk(reply, entry_id(entry));
    struct field_reader reader = entry_fields(entry);
    reply_map(reply, reader.remaining);
    for (struct field field; field_next(&reader, &field);) {
        reply_bulk(reply, field.name);
        reply_bulk(reply, field.value);
    }
}

static void reply_meta(const struct call *call, const struct space_view *view,
                       const struct entry *entry) {
    struct entry_meta meta = entry_meta(entry);
    reply_named_count(call->reply, "version", view_version(view, entry));
    reply_named_count(call->reply, "attempts", meta.attempts);
    reply_text(call->reply, "ttl");
    reply_integer(call->reply, meta.expires == 0
                                   ? -1
                                   : time_left(meta.expires, meta.lease_is_pending, call->now));
}

void reply_entry(const struct call *call, const struct space_view *view, const struct entry *entry,
                 bool with_meta) {
    reply_array(call->reply, with_meta ? 3 : 2);
    reply_id_and_fields(call->reply, entry);
    if (!with_meta)
        return;
    reply_map(call->reply, META_FIELDS);
    reply_meta(call, view, entry);
}

static void reply_failure(struct reply *reply, struct entry_failure failure) {
    reply_named_text(reply, "reason", failure.time != 0, failure.reason);
    reply_text(reply, "failed-at");
    if (failure.time != 0)
        reply_integer(reply, failure.time);
    else
        reply_null(reply);
    reply_named_text(reply, "source", failure.has_source, failure.source);
}

void reply_browsed_entry(const struct call *call, const struct page *page,
                         const struct entry *entry) {
    struct reply *reply = call->reply;
    struct entry_meta meta = entry_meta(entry);
    const struct txn *taker = taker_of(page->view.space, entry);
    int64_t due = meta.is_doomed ? 0 : time_left(meta.due, meta.delay_is_pending, call->now);
    reply_array(reply, 3);
    reply_id_and_fields(reply, entry);
    reply_map(reply, META_FIELDS + BROWSED_FIELDS);
    reply_meta(call, &page->view, entry);
    reply_named_word(reply, "state", entry_state_names[state_of(page->view.space, entry)]);
    reply_named_count(reply, "age", (uint64_t)entry_age(entry, call->now));
    reply_named_count(reply, "due", (uint64_t)due);
    reply_named_txn(reply, "txn",
                    taker && viewer_sees(&call->session->user->viewer, taker->user) ? taker->id
                                                                                    : 0);
    reply_failure(reply, entry_failure(entry));
}
