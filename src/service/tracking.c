#include "service/tracking.h"

#include "resp/words.h"
#include "service/acl_check.h"
#include "service/call.h"
#include "service/pubsub.h"
#include "service/service_state.h"
#include "service/tracked_keys.h"
#include "txn/isolation/key_view.h"

#include <assert.h>

struct tracking {
    struct chain trackers;
    size_t tracker_count;
    struct tracked_keys keys;
    struct tracked_prefixes prefixes;
    bool is_flushed;   /* all are yet to be told that everything is stale */
    bool is_trimming;  /* in slices, one for each tick */
    struct timer wake; /* brings a tick about */
};

static void on_wake(struct timer *timer) {
    CONTAINER_OF(timer, struct tracking, wake)->is_trimming = false;
}

static struct tracking *open_tracking(struct service *service) {
    if (!service->tracking) {
        service->tracking = memory_zalloc(sizeof *service->tracking);
        tracked_keys_init(&service->tracking->keys);
        tracked_prefixes_init(&service->tracking->prefixes);
        service->tracking->wake.fire = on_wake;
    }
    return service->tracking;
}

void tracking_free(struct service *service) {
    struct tracking *tracking = service->tracking;
    assert(tracking->tracker_count == 0);
    engine_cancel_timer(service->engine, &tracking->wake);
    tracked_keys_free(&tracking->keys);
    tracked_prefixes_free(&tracking->prefixes);
    memory_free(tracking);
    service->tracking = NULL;
}

static void set_target(struct tracker *tracker, struct session *target) {
    if (tracker->target)
        chain_remove(&tracker->target->redirected, &tracker->in_target);
    tracker->target = target;
    if (target)
        chain_append(&target->redirected, &tracker->in_target);
}

void tracking_start(struct session *session, enum tracking_mode mode, bool skips_own_changes,
                    struct session *target) {
    struct tracking *tracking = open_tracking(session->service);
    struct tracker *tracker = session->tracker;
    if (!tracker) {
        tracker = session->tracker = memory_alloc(sizeof *tracker);
        *tracker = (struct tracker){session, mode, .prefixes.tracker = tracker};
        tracker->cache = cache_new(tracker, mode == TRACK_PREFIXES);
        chain_append(&tracking->trackers, &tracker->in_tracking);
        tracking->tracker_count++;
    }
    assert((tracker->mode == TRACK_PREFIXES) == (mode == TRACK_PREFIXES));
    tracker->makes_exception &= tracker->mode == mode;
    tracker->mode = mode;
    tracker->skips_own_changes = skips_own_changes;
    tracker->redirect = target ? target->id : 0;
    tracker->has_lost_messages = false;
    set_target(tracker, target);
}

void tracking_add_prefix(struct session *session, struct bytes prefix) {
    tracked_prefixes_listen(&session->service->tracking->prefixes, &session->tracker->prefixes,
                            prefix);
}

void tracking_stop(struct session *session) {
    struct tracker *tracker = session->tracker;
    if (!tracker)
        return;
    struct tracking *tracking = session->service->tracking;
    set_target(tracker, NULL);
    cache_abandon(&tracking->keys, tracker->cache);
    tracked_prefixes_leave(&tracking->prefixes, &tracker->prefixes);
    chain_remove(&tracking->trackers, &tracker->in_tracking);
    tracking->tracker_count--;
    memory_free(tracker);
    session->tracker = NULL;
}

void tracking_lose_target(struct session *session) {
    CHAIN_EACH (tracker, &session->redirected, struct tracker, in_target)
        set_target(tracker, NULL);
}

/* Whose uncommitted changes the statement may have seen in the key. */
static uint64_t doubt_about(const struct statement *statement, int database, struct bytes key) {
    const struct txn *txn = statement->txn;
    if (statement->engine->txns_by_id.count == 0)
        return DOUBT_NONE;
    struct key_place place = key_view_locate(statement, database, key);
    const struct space *space = space_of(place.object);
    /* Even at a level that does not show them, drafts decide what SKIP_LOCKED passes over. */
    if (space && (space->drafts.count > 0 || space->definer))
        return DOUBT_ANY_TXN;
    if (place.draft)
        return ((const struct txn *)place.draft->owner)->id;
    return space && txn->overlays.first ? txn->id : DOUBT_NONE;
}

static bool note_read(void *context, size_t position, enum key_use use) {
    (void)use;
    const struct call *call = context;
    struct tracker *tracker = call->session->tracker;
    struct bytes key = call->argv[position];
    uint64_t doubt = doubt_about(call->statement, call->database, key);
    /* A prefix hears of commits, but a rollback concerns only those who saw what it undoes. */
    if (tracker->mode != TRACK_PREFIXES ||
        (doubt != DOUBT_NONE && prefix_listener_covers(&tracker->prefixes, key)))
        tracked_keys_add(&call->service->tracking->keys, tracker->cache, key, doubt);
    return true;
}

void tracking_note_reads(const struct call *call) {
    const struct tracker *tracker = call->session->tracker;
    unsigned kind = call->command->flags & (COMMAND_READS | COMMAND_WRITES | COMMAND_RUNS_SCRIPT);
    bool is_cached = (tracker->mode == TRACK_OPT_IN) == tracker->makes_exception;
    if (kind == COMMAND_READS && is_cached && call->statement->state == STATEMENT_RUNNING)
        command_each_key(call->command, call->argc, call->argv, note_read, (void *)call);
}

void tracking_end_request(const struct call *call) {
    struct tracker *tracker = call->session->tracker;
    if (tracker->makes_exception && !call->session->multi && !bytes_is(call->argv[0], "client"))
        tracker->makes_exception = false;
}

static const struct tracker *spared_tracker(const struct session *author) {
    return author && author->tracker && author->tracker->skips_own_changes ? author->tracker : NULL;
}

/* What a follower replays is no command's doing, so nothing else would send word of it. */
static void wake_if_replaying(struct service *service) {
    if (!service->engine->is_started)
        engine_set_timer(service->engine, &service->tracking->wake, -1);
}

void tracking_note_change(struct service *service, struct bytes key, const struct session *author) {
    const struct tracker *spared = spared_tracker(author);
    tracked_keys_change(&service->tracking->keys, key, spared ? spared->cache : NULL);
    tracked_prefixes_change(&service->tracking->prefixes, key, spared ? &spared->prefixes : NULL);
    wake_if_replaying(service);
}

void tracking_note_flush(struct service *service) {
    service->tracking->is_flushed = true;
    wake_if_replaying(service);
}

void tracking_note_end_of_drafts(struct service *service, uint64_t txn,
                                 const struct session *author) {
    const struct tracker *spared = spared_tracker(author);
    tracked_keys_end_doubts(&service->tracking->keys, txn, spared ? spared->cache : NULL);
    wake_if_replaying(service);
}

static void report_lost_target(struct tracker *tracker) {
    struct session *session = tracker->session;
    tracker->has_lost_messages = true;
    if (session->reply.protocol == 2)
        return;
    reply_push(&session->reply, 2);
    reply_text(&session->reply, "tracking-redir-broken");
    reply_count(&session->reply, tracker->redirect);
    pubsub_note_message(session);
}

/* False if the session cannot be sent one: RESP2 has no pushes, other than to subscribers. */
static bool begin_message(struct session *session, bool is_redirected) {
    struct reply *reply = &session->reply;
    if (reply->protocol > 2) {
        reply_push(reply, 2);
        reply_text(reply, "invalidate");
        return true;
    }
    if (!is_redirected || !session->subscriber)
        return false;
    reply_push(reply, 3);
    reply_text(reply, "message");
    reply_text(reply, "__redis__:invalidate");
    return true;
}

/* No keys stand for all. */
static void tell_keys(struct tracker *tracker, const struct bytes *keys, size_t count) {
    if (tracker->redirect != 0 && !tracker->target) {
        report_lost_target(tracker);
        return;
    }
    struct session *session = tracker->target ? tracker->target : tracker->session;
    if (!begin_message(session, tracker->redirect != 0))
        return;
    if (count > 0)
        reply_array(&session->reply, count);
    else
        reply_null(&session->reply);
    for (size_t i = 0; i < count; i++)
        reply_bulk(&session->reply, keys[i]);
    pubsub_note_message(session);
}

static void tell_key(struct tracker *tracker, struct bytes key) {
    tell_keys(tracker, &key, 1);
}

/* A prefix may cover keys that are not the user's to know of. */
static void tell_prefixed_keys(struct tracker *tracker, const struct bytes *keys, size_t count) {
    const struct acl_user *user = tracker->session->user;
    if (user->is_unrestricted) {
        tell_keys(tracker, keys, count);
        return;
    }
    struct words allowed = {0};
    for (size_t i = 0; i < count; i++) {
        if (acl_allows_key(user, keys[i], 0))
            words_add(&allowed, keys[i]);
    }
    if (allowed.count > 0)
        tell_keys(tracker, allowed.items, allowed.count);
    words_free(&allowed);
}

static void tell_of_flush(struct tracking *tracking) {
    tracking->is_flushed = false;
    CHAIN_EACH (tracker, &tracking->trackers, struct tracker, in_tracking) {
        tell_keys(tracker, NULL, 0);
        cache_abandon(&tracking->keys, tracker->cache);
        tracker->cache = cache_new(tracker, tracker->mode == TRACK_PREFIXES);
    }
}

void tracking_send(struct service *service) {
    struct tracking *tracking = service->tracking;
    tracked_keys_drain(&tracking->keys, tell_key);
    tracked_prefixes_drain(&tracking->prefixes, tell_prefixed_keys);
    if (tracking->is_flushed)
        tell_of_flush(tracking);
    if (tracking->is_trimming && !tracked_keys_is_outgrowing(&tracking->keys))
        return;
    tracking->is_trimming =
        tracked_keys_trim(&tracking->keys, (size_t)service->options.max_tracked_keys);
    tracked_keys_drain(&tracking->keys, tell_key);
    if (tracking->is_trimming)
        engine_set_timer(service->engine, &tracking->wake, 0);
    else if (tracking->tracker_count == 0)
        tracking_free(service);
}

struct tracking_summary tracking_summary(const struct service *service) {
    const struct tracking *tracking = service->tracking;
    if (!tracking)
        return (struct tracking_summary){0};
    return (struct tracking_summary){tracking->tracker_count, tracking->keys.keys.count,
                                     tracking->keys.readings, tracking->prefixes.prefixes.count};
}
