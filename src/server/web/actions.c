#include "server/web/actions.h"

#include "base/number.h"
#include "resp/words.h"
#include "server/web/errand.h"
#include "server/web/job_search.h"

#include <event2/http.h>

enum { LONGEST_SHOWN_ERROR = 300 };

/* Returns why the job is left alone, or NULL. An error is in the errand. */
typedef const char *job_action(struct errand *errand, const struct job *job);

static struct bytes named_space(const struct errand *errand) {
    return buffer_bytes(&errand->inquiry->key);
}

static const char *delete_job(struct errand *errand, const struct job *job) {
    char room[NUMBER_TEXT_SIZE];
    ERRAND_RUN(errand, BYTES("TXSPACE.TAKE"), named_space(errand), BYTES("ID"),
               entry_id(job->entry), BYTES("IFVERSION"), number_format_uint(job->version, room));
    return errand->is_nil ? "It is in use." : NULL;
}

/* A write needs a field, so the first is set to what it is. */
static const char *run_job_now(struct errand *errand, const struct job *job) {
    if (entry_meta(job->entry).is_doomed)
        return "It is on its way to the dead letters.";
    if (!entry_is_hidden(job->entry))
        return "It is not delayed.";
    char room[NUMBER_TEXT_SIZE];
    struct field_reader reader = entry_fields(job->entry);
    struct field field = {0};
    field_next(&reader, &field);
    ERRAND_RUN(errand, BYTES("TXSPACE.WRITE"), named_space(errand), entry_id(job->entry),
               BYTES("PARTIAL"), BYTES("IFVERSION"), number_format_uint(job->version, room),
               BYTES("DELAY"), BYTES("0"), BYTES("FIELDS"), BYTES("1"), field.name, field.value);
    return NULL;
}

static bool write_if_absent(struct errand *errand, struct bytes space, const struct entry *entry) {
    char room[NUMBER_TEXT_SIZE];
    struct field_reader reader = entry_fields(entry);
    struct bytes head[] = {BYTES("TXSPACE.WRITE"), space,
                           entry_id(entry),        BYTES("NX"),
                           BYTES("FIELDS"),        number_format_uint(reader.remaining, room)};
    struct words command = {0};
    for (size_t i = 0; i < COUNT_OF(head); i++)
        words_add(&command, head[i]);
    for (struct field field; field_next(&reader, &field);) {
        words_add(&command, field.name);
        words_add(&command, field.value);
    }
    bool is_written = errand_run(errand, command.count, command.items) && !errand->is_nil;
    words_free(&command);
    return is_written;
}

/* The take comes last, since rolling one back would count as an attempt. */
static const char *retry_job(struct errand *errand, const struct job *job) {
    struct entry_failure failure = entry_failure(job->entry);
    if (!failure.has_source)
        return "It is not a dead letter.";
    const char *why = NULL;
    if (ERRAND_RUN(errand, BYTES("TXSPACE.BEGIN"), BYTES("NAME"), BYTES("console")))
        why = write_if_absent(errand, failure.source, job->entry)
                  ? delete_job(errand, job)
                  : "Its id is in use in the space that it came from.";
    if (why || errand->error.size > 0)
        ERRAND_RUN(errand, BYTES("TXSPACE.ROLLBACK"));
    else
        ERRAND_RUN(errand, BYTES("TXSPACE.COMMIT"));
    return why;
}

struct tally {
    size_t done;
    size_t skipped;
};

static void skip(struct tally *tally, struct buffer *json, struct bytes why) {
    if (tally->skipped++ == 0)
        document_text(json, "why", why, LONGEST_SHOWN_ERROR);
}

/* False after an error that the next job would meet too. */
static bool act_on_job(struct errand *errand, job_action *action, const struct job *job,
                       struct tally *tally) {
    struct buffer *json = &errand->inquiry->answer;
    errand->error.size = 0;
    const char *why = action(errand, job);
    struct bytes error = buffer_bytes(&errand->error);
    if (bytes_start_with(error, BYTES("LOCKED ")) || bytes_start_with(error, BYTES("CONFLICT "))) {
        skip(tally, json, error);
    } else if (error.size > 0) {
        document_text(json, "error", error, LONGEST_SHOWN_ERROR);
        return false;
    } else if (why) {
        skip(tally, json, bytes_of(why));
    } else {
        tally->done++;
    }
    return true;
}

static void act_on_jobs(struct inquiry *inquiry, job_action *action) {
    uint64_t version = 0;
    struct found_jobs found;
    if (jobs_search(&found, inquiry, MOST_FOUND_JOBS) &&
        inquiry_number(inquiry, "version", &version)) {
        struct errand errand;
        struct tally tally = {0};
        errand_begin(&errand, inquiry);
        for (const struct job *job = found.jobs; job < found.jobs + found.count; job++) {
            if (version != 0 && job->version != version)
                skip(&tally, &inquiry->answer, BYTES("It has changed since it was shown."));
            else if (!act_on_job(&errand, action, job, &tally))
                break;
        }
        errand_end(&errand);
        document_count(&inquiry->answer, "done", tally.done);
        document_count(&inquiry->answer, "skipped", tally.skipped);
    }
    jobs_free(&found);
}

void action_retry(struct inquiry *inquiry) {
    act_on_jobs(inquiry, retry_job);
}

void action_run_now(struct inquiry *inquiry) {
    act_on_jobs(inquiry, run_job_now);
}

void action_delete(struct inquiry *inquiry) {
    act_on_jobs(inquiry, delete_job);
}

static void run_alone(struct inquiry *inquiry, size_t argc, const struct bytes *argv) {
    struct errand errand;
    errand_begin(&errand, inquiry);
    if (!errand_run(&errand, argc, argv)) {
        bool is_denied = bytes_start_with(buffer_bytes(&errand.error), BYTES("NOPERM "));
        inquiry_fail(inquiry, is_denied ? HTTP_FORBIDDEN : HTTP_CONFLICT, "%.*s",
                     (int)errand.error.size, errand.error.data);
    }
    errand_end(&errand);
}

void action_pause(struct inquiry *inquiry) {
    run_alone(inquiry, 2, (struct bytes[]){BYTES("TXSPACE.PAUSE"), buffer_bytes(&inquiry->key)});
}

void action_resume(struct inquiry *inquiry) {
    run_alone(inquiry, 2, (struct bytes[]){BYTES("TXSPACE.RESUME"), buffer_bytes(&inquiry->key)});
}

void action_roll_back(struct inquiry *inquiry) {
    struct bytes argv[] = {BYTES("TXSPACE.ROLLBACK"), BYTES("REASON"),
                           BYTES("rolled back in the console"), BYTES("TXN"),
                           bytes_of(inquiry_text(inquiry, "txn"))};
    run_alone(inquiry, COUNT_OF(argv), argv);
}
