#include "service/notifier.h"

#include "base/codec.h"
#include "base/hash.h"
#include "base/json.h"
#include "service/acl_check.h"
#include "service/outbox.h"
#include "service/session_state.h"
#include "space/template_set.h"
#include "txn/state/committed.h"
#include "txn/state/partition.h"

#include <assert.h>
#include <inttypes.h>

const char *const entry_event_names[ENTRY_EVENTS] = {"write", "update", "take", "expire"};

struct notifier {
    struct service *service;
    struct table by_id;
    struct chain all;
    uint64_t last_id;
    uint64_t last_event;
    struct buffer message;
    struct table audiences[]; /* for each database */
};

/* The registrations on one key. */
struct audience {
    int database;
    struct bytes key;
    struct template_set registrations;
};

struct registration {
    struct template_member member; /* its ticket is the id */
    struct template *template;
    struct notifier *notifier;
    struct audience *audience;
    struct bytes channel;
    unsigned events;
    uint64_t seq;
    uint64_t last_event; /* an update may match twice */
    struct timer lease;
    int64_t ends_at; /* steady; with a lease */
    struct bytes request;
    struct session *session; /* NULL with a lease */
    struct link in_session;
    struct link in_notifier;
    struct acl_user *user;
};

static struct bytes registration_name(const void *registration) {
    return bytes_of_number(&((const struct registration *)registration)->member.ticket);
}

static struct bytes audience_name(const void *audience) {
    return ((const struct audience *)audience)->key;
}

struct notifier *notifier_new(struct service *service) {
    size_t databases = (size_t)service->engine->database_count;
    struct notifier *notifier = memory_zalloc(sizeof *notifier + databases * sizeof(struct table));
    notifier->service = service;
    notifier->by_id.name_of = registration_name;
    for (size_t i = 0; i < databases; i++)
        notifier->audiences[i].name_of = audience_name;
    return notifier;
}

static void untie(struct registration *registration) {
    if (registration->session)
        chain_remove(&registration->session->registrations, &registration->in_session);
    registration->session = NULL;
    engine_cancel_timer(registration->notifier->service->engine, &registration->lease);
}

/* To the lease, or to the session if that is 0. */
static void tie(struct registration *registration, struct session *session, int64_t lease) {
    struct engine *engine = registration->notifier->service->engine;
    untie(registration);
    registration->ends_at = engine->steady + lease;
    if (lease > 0) {
        engine_set_timer(engine, &registration->lease, lease);
    } else {
        registration->session = session;
        chain_append(&session->registrations, &registration->in_session);
    }
}

static void drop(struct registration *registration) {
    struct notifier *notifier = registration->notifier;
    struct audience *audience = registration->audience;
    table_remove(&notifier->by_id, registration, hash_bytes(registration_name(registration)));
    template_set_remove(&audience->registrations, &registration->member);
    if (audience->registrations.count == 0) {
        table_remove(&notifier->audiences[audience->database], audience, hash_bytes(audience->key));
        bytes_free(audience->key);
        memory_free(audience);
    }
    untie(registration);
    chain_remove(&notifier->all, &registration->in_notifier);
    acl_user_release(registration->user);
    bytes_free(registration->channel);
    bytes_free(registration->request);
    memory_free(registration->template);
    memory_free(registration);
}

void notifier_free(struct notifier *notifier) {
    CHAIN_EACH (registration, &notifier->all, struct registration, in_notifier)
        drop(registration);
    table_clear(&notifier->by_id, NULL);
    for (int i = 0; i < notifier->service->engine->database_count; i++)
        table_clear(&notifier->audiences[i], NULL);
    buffer_free(&notifier->message);
    memory_free(notifier);
}

size_t notifier_count(const struct notifier *notifier) {
    return notifier->by_id.count;
}

static struct audience *open_audience(struct notifier *notifier, int database, struct bytes key) {
    struct audience *audience = table_get(&notifier->audiences[database], key);
    if (!audience) {
        audience = memory_alloc(sizeof *audience);
        *audience = (struct audience){database, bytes_clone(key)};
        table_insert(&notifier->audiences[database], audience, hash_bytes(key));
    }
    return audience;
}

static void end_lease(struct timer *timer) {
    drop(CONTAINER_OF(timer, struct registration, lease));
}

/* Ids follow the clock, so that one from before a restart ends nobody else's registration. As a
 * transaction's does, one that a partition gives has its number too. */
static uint64_t next_id(struct notifier *notifier) {
    uint64_t by_clock = (uint64_t)notifier->service->engine->now * 1000;
    notifier->last_id = notifier->last_id < by_clock ? by_clock : notifier->last_id + 1;
    const struct partition *partition = notifier->service->engine->partition;
    return notifier->last_id | (partition ? (uint64_t)partition->number << COMMIT_POINT_SHIFT : 0);
}

uint64_t notifier_register(struct session *session, const struct interest *interest) {
    struct notifier *notifier = session->service->notifier;
    struct registration *registration = memory_alloc(sizeof *registration);
    *registration = (struct registration){
        .member.ticket = next_id(notifier),
        .template = template_clone(interest->template),
        .notifier = notifier,
        .audience = open_audience(notifier, session->database, interest->key),
        .channel = bytes_clone(interest->channel),
        .events = interest->events,
        .lease.fire = end_lease,
        .request = bytes_clone(interest->request),
        .user = acl_user_retain(session->user),
    };
    chain_append(&notifier->all, &registration->in_notifier);
    registration->member.template = registration->template;
    template_set_add(&registration->audience->registrations, &registration->member);
    table_insert(&notifier->by_id, registration, hash_bytes(registration_name(registration)));
    tie(registration, session, interest->lease);
    return registration->member.ticket;
}

bool notifier_unregister(const struct session *session, uint64_t id) {
    struct registration *registration =
        table_get(&session->service->notifier->by_id, bytes_of_number(&id));
    if (!registration || !viewer_sees(&session->user->viewer, registration->user->viewer.user))
        return false;
    drop(registration);
    return true;
}

static void drop_if_forbidden(struct registration *registration, const struct acl_user *user) {
    const struct registry *registry = registration->notifier->service->registry;
    const struct bytes request[] = {BYTES("txspace.notify"), registration->audience->key,
                                    registration->channel};
    if (acl_judge(registry, user, COUNT_OF(request), request).reason != ACL_ALLOWED)
        drop(registration);
}

void notifier_drop_forbidden(struct notifier *notifier) {
    CHAIN_EACH (registration, &notifier->all, struct registration, in_notifier)
        drop_if_forbidden(registration, registration->user);
}

void notifier_drop_forbidden_to(struct notifier *notifier, const struct acl_user *user) {
    CHAIN_EACH (registration, &notifier->all, struct registration, in_notifier) {
        if (bytes_equal(registration->user->name, user->name))
            drop_if_forbidden(registration, user);
    }
}

void notifier_leave(struct session *session) {
    CHAIN_EACH (registration, &session->registrations, struct registration, in_session)
        drop(registration);
}

void notifier_describe(const struct notifier *notifier, key_filter *filter, const void *context,
                       struct buffer *text) {
    CHAIN_EACH (registration, &notifier->all, struct registration, in_notifier) {
        int64_t left = registration->ends_at - notifier->service->engine->steady;
        if ((!registration->session && left <= 0) || !filter(context, registration->audience->key))
            continue;
        encode_varint(text, registration->member.ticket);
        encode_varint(text, registration->seq);
        encode_varint(text, registration->session ? 0 : (uint64_t)left);
        encode_string(text, registration->user->name);
        encode_string(text, registration->request);
    }
}

void notifier_drop_on(struct notifier *notifier, key_filter *filter, const void *context) {
    CHAIN_EACH (registration, &notifier->all, struct registration, in_notifier) {
        if (filter(context, registration->audience->key))
            drop(registration);
    }
}

uint64_t notifier_latest(const struct notifier *notifier) {
    return CONTAINER_OF(notifier->all.last, struct registration, in_notifier)->member.ticket;
}

void notifier_restore(struct notifier *notifier, uint64_t id,
                      const struct registration_past *past) {
    struct registration *registration = table_get(&notifier->by_id, bytes_of_number(&id));
    struct registration *twin = table_get(&notifier->by_id, bytes_of_number(&past->id));
    if (twin && twin != registration)
        drop(twin);
    table_remove(&notifier->by_id, registration, hash_bytes(registration_name(registration)));
    template_set_remove(&registration->audience->registrations, &registration->member);
    registration->member.ticket = past->id;
    template_set_add(&registration->audience->registrations, &registration->member);
    table_insert(&notifier->by_id, registration, hash_bytes(registration_name(registration)));
    registration->seq = past->seq;
    acl_user_release(registration->user);
    registration->user = past->user;
    assert(past->lease > 0);
    tie(registration, NULL, past->lease);
}

bool notifier_claim(struct session *session, uint64_t id) {
    struct registration *registration =
        table_get(&session->service->notifier->by_id, bytes_of_number(&id));
    if (registration)
        tie(registration, session, 0);
    return registration != NULL;
}

struct occasion {
    enum entry_event event;
    const struct entry *entry;
    uint64_t version;
};

static bool tell(void *context, struct template_member *member) {
    const struct occasion *occasion = context;
    struct registration *registration = CONTAINER_OF(member, struct registration, member);
    struct notifier *notifier = registration->notifier;
    if (!(registration->events >> occasion->event & 1) ||
        registration->last_event == notifier->last_event)
        return true;
    registration->last_event = notifier->last_event;
    registration->seq++;
    if (!outbox_wants_message(notifier->service, registration->channel))
        return true;
    struct buffer *message = &notifier->message;
    buffer_printf(message, "{\"event\":\"%s\",\"space\":", entry_event_names[occasion->event]);
    json_append_string(message, registration->audience->key);
    buffer_append(message, BYTES(",\"id\":"));
    json_append_string(message, entry_id(occasion->entry));
    buffer_printf(message, ",\"version\":%" PRIu64 ",\"seq\":%" PRIu64 "}", occasion->version,
                  registration->seq);
    outbox_add_message(notifier->service, registration->channel, buffer_bytes(message));
    buffer_reset(message);
    return true;
}

void notifier_tell(struct notifier *notifier, int database, struct bytes key,
                   const struct entry *before, const struct entry *after, bool expired) {
    const struct audience *audience =
        notifier->by_id.count > 0 ? table_get(&notifier->audiences[database], key) : NULL;
    if (!audience)
        return;
    struct occasion occasion = {expired ? ENTRY_EXPIRED : ENTRY_TAKEN, before};
    if (after)
        occasion = (struct occasion){before ? ENTRY_UPDATED : ENTRY_WRITTEN, after};
    struct engine *engine = notifier->service->engine;
    const struct space *space = committed_space(engine, database, key);
    occasion.version = shown_versions_note(
        &engine->shown_versions, shown_versions_name(database, hash_bytes(key)),
        entry_version(occasion.entry, space ? space->version_floor.committed : 0));
    notifier->last_event++;
    if (before)
        template_set_each(&audience->registrations, before, tell, &occasion);
    if (after)
        template_set_each(&audience->registrations, after, tell, &occasion);
}
