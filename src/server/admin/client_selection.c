#include "server/admin/client_selection.h"

#include "base/number.h"
#include "server/clients/client_label.h"
#include "server/clients/proxy.h"

#include <stdlib.h>

/* A zeroed filter lets every client through. */
struct filter {
    uint64_t id;
    int64_t least_age; /* seconds */
    const struct bytes *address;
    const struct bytes *local_address;
    bool has_class;
    enum client_class class;
    const struct acl_user *user;
    const struct session *spared;
};

static bool passes(const struct client *client, const struct filter *filter) {
    const struct session *session = &client->session;
    enum client_class class = session->subscriber ? CLIENT_PUBSUB : CLIENT_NORMAL;
    if (client->state != CLIENT_OPEN || session == filter->spared ||
        (filter->id && session->id != filter->id) ||
        (filter->least_age &&
         (session->service->engine->steady - client->opened_at) / 1000 < filter->least_age) ||
        (filter->user && session->user != filter->user) ||
        (filter->has_class && class != filter->class) ||
        (filter->address && !bytes_equal(*filter->address, bytes_of(client->address))))
        return false;
    if (!filter->local_address)
        return true;
    char local[ADDRESS_TEXT_SIZE];
    socket_local_text(client->transport.socket, local);
    return bytes_equal(*filter->local_address, bytes_of(local));
}

static bool parse_class(struct call *call, struct bytes name, struct filter *filter) {
    filter->has_class = true;
    if (bytes_is(name, "normal")) {
        filter->class = CLIENT_NORMAL;
    } else if (bytes_is(name, "pubsub")) {
        filter->class = CLIENT_PUBSUB;
    } else if (bytes_is(name, "master") || bytes_is(name, "replica") || bytes_is(name, "slave")) {
        filter->class = CLIENT_REPLICA;
    } else {
        reply_error(call->reply, "ERR Unknown client type '%.*s'", BYTES_SHOWN(name));
        return false;
    }
    return true;
}

static bool parse_user(struct call *call, struct bytes name, struct filter *filter) {
    filter->user = acl_find(&call->service->acl, name);
    if (!filter->user)
        reply_error(call->reply, "ERR No such user '%.*s'", BYTES_SHOWN(name));
    return filter->user != NULL;
}

static int compare_ids(const void *a, const void *b) {
    int64_t first = *(const int64_t *)a;
    int64_t second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

/* With `ids`, only the clients whose id is among these sorted ones. */
static void list_clients(struct call *call, const struct filter *filter, const int64_t *ids,
                         size_t id_count) {
    struct buffer text = {0};
    CHAIN_EACH (client, &server_of(call)->clients.all, struct client, link) {
        int64_t id = (int64_t)client->session.id;
        if (passes(client, filter) && (!ids || bsearch(&id, ids, id_count, sizeof id, compare_ids)))
            client_describe(client, &text);
    }
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void list_by_id(struct call *call) {
    size_t count = call->argc - 3;
    int64_t *ids = memory_alloc(count * sizeof *ids);
    size_t parsed = 0;
    while (parsed < count && number_parse_int(call->argv[3 + parsed], &ids[parsed]))
        parsed++;
    if (parsed < count) {
        reply_error(call->reply, "ERR Invalid client ID");
    } else {
        qsort(ids, count, sizeof *ids, compare_ids);
        list_clients(call, &(struct filter){0}, ids, count);
    }
    memory_free(ids);
}

void run_client_list(struct call *call) {
    struct filter filter = {0};
    bool is_by_user = call->argc > 2 && bytes_is(call->argv[2], "user");
    if (call->argc > 3 && bytes_is(call->argv[2], "id"))
        list_by_id(call);
    else if (call->argc != 2 &&
             (call->argc != 4 || !(is_by_user || bytes_is(call->argv[2], "type"))))
        call_syntax_error(call);
    else if (call->argc == 2 ||
             (is_by_user ? parse_user : parse_class)(call, call->argv[3], &filter))
        list_clients(call, &filter, NULL, 0);
}

static bool parse_age(struct call *call, struct bytes text, struct filter *filter) {
    if (!number_parse_int(text, &filter->least_age))
        reply_error(call->reply, "ERR maxage is not an integer or out of range");
    else if (filter->least_age <= 0)
        reply_error(call->reply, "ERR maxage should be greater than 0");
    else
        return true;
    return false;
}

static bool parse_condition(struct call *call, struct bytes name, const struct bytes *value,
                            struct filter *filter) {
    if (bytes_is(name, "type"))
        return parse_class(call, *value, filter);
    if (bytes_is(name, "maxage"))
        return parse_age(call, *value, filter);
    if (bytes_is(name, "addr")) {
        filter->address = value;
    } else if (bytes_is(name, "laddr")) {
        filter->local_address = value;
    } else if (bytes_is(name, "skipme") && (bytes_is(*value, "yes") || bytes_is(*value, "no"))) {
        filter->spared = bytes_is(*value, "yes") ? call->session : NULL;
    } else if (bytes_is(name, "id")) {
        if (number_parse_uint(*value, &filter->id) && filter->id > 0)
            return true;
        reply_error(call->reply, "ERR client-id should be greater than 0");
        return false;
    } else if (bytes_is(name, "user")) {
        return parse_user(call, *value, filter);
    } else {
        call_syntax_error(call);
        return false;
    }
    return true;
}

static size_t kill_clients(struct call *call, const struct filter *filter) {
    size_t count = 0;
    CHAIN_EACH (client, &server_of(call)->clients.all, struct client, link) {
        if (!passes(client, filter))
            continue;
        if (&client->session == call->session)
            client_finish(client);
        else
            client_kill(client);
        count++;
    }
    return count;
}

void run_client_kill(struct call *call) {
    if (call->argc == 3) {
        if (kill_clients(call, &(struct filter){.address = &call->argv[2]}) > 0)
            reply_ok(call->reply);
        else
            reply_error(call->reply, "ERR No such client");
        return;
    }
    if (call->argc % 2 != 0) {
        call_syntax_error(call);
        return;
    }
    struct filter filter = {.spared = call->session};
    for (size_t i = 2; i < call->argc; i += 2) {
        if (!parse_condition(call, call->argv[i], &call->argv[i + 1], &filter))
            return;
    }
    reply_count(call->reply, kill_clients(call, &filter));
}

void run_client_unblock(struct call *call) {
    bool with_error = call->argc == 4 && bytes_is(call->argv[3], "error");
    int64_t id = 0;
    if (call->argc > 4) {
        call_arity_error(call);
        return;
    }
    if (call->argc == 4 && !with_error && !bytes_is(call->argv[3], "timeout")) {
        reply_error(call->reply, "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
        return;
    }
    if (!call_int(call, 2, &id))
        return;
    struct client *client = clients_find(server_of(call), (uint64_t)id);
    if (client && client->waits_elsewhere) {
        client->server->proxy->unblock(client, with_error);
        reply_integer(call->reply, 1);
        return;
    }
    bool is_unblocked = client && &client->session != call->session &&
                        session_unblock(&client->session, with_error);
    reply_integer(call->reply, is_unblocked);
}
