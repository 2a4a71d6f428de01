#include "server/web/job_report.h"

#include "commands/txspace/entry_replies.h"
#include "server/web/job_search.h"
#include "txn/control/txn.h"
#include "txn/entries/browsing.h"

enum { JOBS_IN_PAGE = 20 };

struct detail {
    size_t fields;
    size_t length; /* of one text, in characters */
};

static const struct detail in_brief = {8, LONGEST_SHOWN_NAME};
static const struct detail at_length = {100, 8192};

/* Past the first few fields, texts are brief again. */
static void write_fields(const struct entry *entry, struct detail detail, struct buffer *json) {
    struct field_reader reader = entry_fields(entry);
    size_t end = json->size + in_brief.fields * at_length.length;
    document_count(json, "fieldCount", reader.remaining);
    document_list(json, "fields");
    struct field field;
    for (size_t i = 0; i < detail.fields && field_next(&reader, &field); i++) {
        document_list(json, NULL);
        document_text(json, NULL, field.name, LONGEST_SHOWN_NAME);
        document_text(json, NULL, field.value, json->size < end ? detail.length : in_brief.length);
        document_end_list(json);
    }
    document_end_list(json);
}

static void write_failure(const struct entry *entry, struct detail detail, struct buffer *json) {
    struct entry_failure failure = entry_failure(entry);
    if (failure.time != 0) {
        document_count(json, "failedAt", (uint64_t)failure.time);
        document_text(json, "reason", failure.reason, detail.length);
    }
    if (failure.has_source)
        document_text(json, "source", failure.source, LONGEST_SHOWN_NAME);
}

static void write_job(struct inquiry *inquiry, const struct space *space, const struct job *job,
                      struct detail detail) {
    struct buffer *json = &inquiry->answer;
    const struct entry *entry = job->entry;
    const struct txn *taker = taker_of(space, entry);
    struct entry_meta meta = entry_meta(entry);
    document_object(json, NULL);
    document_text(json, "id", entry_id(entry), detail.length);
    document_token(json, "place", entry->order);
    document_token(json, "version", job->version);
    document_word(json, "state", entry_state_names[state_of(space, entry)]);
    if (taker && viewer_sees(&inquiry->visitor->user->viewer, taker->user))
        document_txn_id(json, "txn", taker->id);
    document_count(json, "age", (uint64_t)entry_age(entry, inquiry->server->engine->now));
    document_count(json, "due", (uint64_t)entry_delay_end(entry));
    document_count(json, "expires", (uint64_t)meta.expires);
    document_count(json, "attempts", meta.attempts);
    document_flag(json, "isDoomed", meta.is_doomed);
    write_failure(entry, detail, json);
    write_fields(entry, detail, json);
    document_end_object(json);
}

void report_jobs(struct inquiry *inquiry) {
    const char *from = inquiry_text(inquiry, "from");
    bool is_one = *from && strcmp(from, inquiry_text(inquiry, "until")) == 0;
    struct found_jobs found;
    if (jobs_search(&found, inquiry, JOBS_IN_PAGE)) {
        document_count(&inquiry->answer, "now", (uint64_t)inquiry->server->engine->now);
        document_list(&inquiry->answer, "jobs");
        for (size_t i = 0; i < found.count; i++)
            write_job(inquiry, found.space, &found.jobs[i], is_one ? at_length : in_brief);
        document_end_list(&inquiry->answer);
    }
    jobs_free(&found);
}
