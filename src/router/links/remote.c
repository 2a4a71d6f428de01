#include "router/links/remote.h"

#include "router/links/wire.h"

enum { SILENT_MILLISECONDS = 500, FAREWELL_MILLISECONDS = 1000, MOST_DEBTS = 1 << 20 };

struct hello hello_of(struct bytes reply) {
    struct bytes rest = replies_elements(reply);
    struct hello hello = {replies_text(replies_next(&rest))};
    hello.name = replies_text(replies_next(&rest));
    hello.map = replies_text(replies_next(&rest));
    hello.holds_anything = replies_integer(replies_next(&rest));
    hello.objection = replies_text(replies_next(&rest));
    hello.number = (size_t)replies_integer(replies_next(&rest));
    return hello;
}

static void wake_watchers(struct remote *remote) {
    CHAIN_EACH (watcher, &remote->watchers, struct remote_watcher, place.link)
        watcher->wake(watcher);
}

static void wake_janitor(struct remote *remote) {
    if (remote->janitor)
        remote->janitor->wake(remote->janitor);
}

void remote_disconnect(struct remote *remote, struct bytes why) {
    struct connection *connection = remote->connection;
    if (!connection)
        return;
    if (!remote->router->server->is_stopping && !remote->is_retired)
        logger_write(LOGGER_WARNING, "Lost partition %s at %s: %.*s", remote->name.data,
                     connection->address.text, BYTES_SHOWN(why));
    remote->heard_at = connection->heard_at;
    remote->connection = NULL;
    remote->is_silent = remote->has_resigned = remote->is_pinged = false;
    connection_close(connection);
    wires_lose_all(remote);
    wake_watchers(remote);
}

void remote_note_resignation(struct remote *remote) {
    if (!remote->connection || remote->has_resigned)
        return;
    logger_write(LOGGER_NOTICE, "The node of partition %s at %s has ceased to lead",
                 remote->name.data, remote->connection->address.text);
    remote->has_resigned = true;
    remote->resigned_at = router_now(remote->router);
    wake_watchers(remote);
}

/* NULL if the server is the partition that it is taken for. */
static const char *find_mismatch(const struct remote *remote, const struct hello *hello) {
    const struct partition_map *own = remote->router->map;
    if (hello->run_id.size != RUN_ID_SIZE)
        return "it is no txspace server";
    if (!own ||
        (remote->is_on_trial && (hello->map.size == 0 || remote->number == MOST_PARTITIONS)))
        return NULL;
    struct partition_map *map = map_decode(hello->map);
    const char *mismatch = NULL;
    if (!map)
        mismatch = "that server is no partition; it may have lost its data";
    else if (!map_is_of_same_whole(map, own))
        mismatch = "that server belongs to another set of partitions";
    else if (!bytes_equal(hello->name, remote->name) || hello->number != remote->number)
        mismatch = "that server is another partition";
    map_free(map);
    return mismatch;
}

static void pay_debts(struct remote *remote) {
    struct bytes debts = buffer_bytes(&remote->debts);
    if (remote->router->highest_token != 0)
        remote_note(remote, PART_WORDS("RAISE", NUMBER(remote->router->highest_token)));
    if (debts.size > 0)
        wire_send_text(wire_for_notes(remote), debts);
    buffer_free(&remote->debts);
}

static const char *on_open(struct connection *connection, struct bytes reply) {
    struct remote *remote = connection->owner;
    struct hello hello = hello_of(reply);
    const char *mismatch = find_mismatch(remote, &hello);
    if (mismatch)
        return mismatch;
    if (remote->connection && memcmp(remote->run_id, hello.run_id.data, RUN_ID_SIZE) == 0)
        return "it is connected already";
    remote_disconnect(remote, BYTES("another node leads now"));
    logger_write(LOGGER_NOTICE, "Connected to partition %s at %s", remote->name.data,
                 connection->address.text);
    memcpy(remote->run_id, hello.run_id.data, RUN_ID_SIZE);
    remote->connection = connection;
    remote->candidate = NULL;
    remote->failures = 0;
    remote->is_given_up = false;
    remote->router->sweeps++;
    pay_debts(remote);
    wake_watchers(remote);
    wake_janitor(remote);
    return NULL;
}

static void on_packet(struct connection *connection, struct packet packet) {
    struct remote *remote = connection->owner;
    if (packet.kind == PACKET_PING) {
        remote->is_pinged = remote->is_silent = false;
        wake_watchers(remote);
    } else if (packet.kind == PACKET_NUDGE) {
        wake_janitor(remote);
    } else {
        wires_take_packet(remote, packet);
    }
}

/* The other errors are those of a server that may yet come round. */
static bool is_lasting(struct bytes error) {
    return !bytes_start_with(error, BYTES("READONLY")) &&
           !bytes_start_with(error, BYTES("LOADING")) && !bytes_start_with(error, BYTES("BUSY")) &&
           !bytes_start_with(error, BYTES("ERR max number of clients"));
}

static void note_leader(struct remote *remote, struct bytes error) {
    struct bytes lead = BYTES("READONLY This node is a follower. The leader is ");
    struct address leader;
    if (bytes_start_with(error, lead) &&
        address_parse(&leader, (struct bytes){error.data + lead.size, error.size - lead.size}))
        remote->leader_hint = leader;
}

static size_t count_addresses(const struct remote *remote) {
    size_t count = 0;
    for (struct bytes rest = remote->addresses, word; bytes_next_word(&rest, &word);)
        count++;
    return count;
}

static void dial(struct remote *remote);

static void on_failure(struct connection *connection, struct bytes problem, bool is_refusal) {
    struct remote *remote = connection->owner;
    if (connection == remote->connection) {
        remote_disconnect(remote, problem);
        return;
    }
    bool is_wrong = is_refusal ? is_lasting(problem) : connection->state == CONNECTION_OPEN;
    if (is_wrong && !remote->router->map && !remote->connection)
        router_give_up(remote->router, "partition %s at %s turns the router away: %.*s",
                       remote->name.data, connection->address.text, BYTES_SHOWN(problem));
    else if (!remote->connection && (remote->failures == 0 || (is_wrong && !remote->is_suspect)))
        logger_write(LOGGER_WARNING, "Cannot use %s as partition %s: %.*s",
                     connection->address.text, remote->name.data, BYTES_SHOWN(problem));
    remote->is_suspect = is_wrong;
    note_leader(remote, problem);
    remote->failures++;
    remote->candidate = NULL;
    connection_close(connection);
    wake_watchers(remote);
    /* The first round of a group's nodes needs no pauses. */
    if (remote->failures < count_addresses(remote) && !remote->router->server->is_stopping)
        dial(remote);
}

static struct address next_address(struct remote *remote, size_t count) {
    struct address address = remote->leader_hint;
    remote->leader_hint.text[0] = '\0';
    if (address.text[0] &&
        !(remote->connection && address_equal(&address, &remote->connection->address)))
        return address;
    struct bytes rest = remote->addresses;
    struct bytes word = {0};
    for (size_t place = remote->next_address++ % count + 1; place > 0; place--)
        bytes_next_word(&rest, &word);
    return address_parse(&address, word) ? address : (struct address){0};
}

static void dial(struct remote *remote) {
    static const struct connection_events events = {on_open, on_packet, on_failure};
    size_t count = count_addresses(remote);
    if (count == 0 || remote->is_retired)
        return;
    struct address address = next_address(remote, count);
    if (!remote->connection || !address_equal(&address, &remote->connection->address))
        remote->candidate =
            connection_open(remote->router->server, remote->router->tls, &address, &events, remote);
}

struct remote *remote_new(struct router *router, struct bytes name, struct bytes addresses) {
    struct remote *remote = memory_alloc(sizeof *remote);
    *remote = (struct remote){router, .name = bytes_clone(name),
                              .addresses = bytes_clone(addresses), .heard_at = router_now(router)};
    chain_append(&router->remotes, &remote->link);
    dial(remote);
    return remote;
}

static struct chain *chain_of(const struct remote *remote) {
    return remote->is_outsider ? &remote->router->outsiders : &remote->router->remotes;
}

void remote_set_outside(struct remote *remote, bool is_outsider) {
    if (remote->is_outsider == is_outsider)
        return;
    chain_remove(chain_of(remote), &remote->link);
    remote->is_outsider = is_outsider;
    chain_append(chain_of(remote), &remote->link);
}

void remote_retire(struct remote *remote) {
    remote_set_outside(remote, true);
    remote->is_retired = true;
    remote->retired_at = router_now(remote->router);
    connection_close(remote->candidate);
    remote->candidate = NULL;
    wake_watchers(remote);
    wake_janitor(remote);
}

void remote_free(struct remote *remote) {
    remote_disconnect(remote, BYTES("it is no longer needed"));
    connection_close(remote->candidate);
    wire_close(remote->notes);
    chain_remove(chain_of(remote), &remote->link);
    buffer_free(&remote->debts);
    bytes_free(remote->name);
    bytes_free(remote->addresses);
    memory_free(remote);
}

struct remote *remote_find(const struct router *router, struct bytes name) {
    CHAIN_EACH (remote, &router->remotes, struct remote, link) {
        if (bytes_equal(remote->name, name))
            return remote;
    }
    return NULL;
}

struct remote *remote_any(struct router *router) {
    size_t count = router->map->member_count;
    for (size_t i = 0; i < count; i++) {
        size_t number = router->rotation++ % count;
        if (router->map->members[number].name.size > 0 &&
            remote_is_ready(router->by_number[number]))
            return router->by_number[number];
    }
    return router->by_number[router->map->owners[0]];
}

void remote_ping(struct remote *remote) {
    if (!remote->connection || remote->is_pinged)
        return;
    remote->is_pinged = true;
    remote->pinged_at = router_now(remote->router);
    connection_send(remote->connection, (struct packet){.kind = PACKET_PING});
}

void remote_note(struct remote *remote, size_t argc, const struct bytes *argv) {
    if (remote->connection)
        wire_send(wire_for_notes(remote), argc, argv);
}

void remote_owe(struct remote *remote, size_t argc, const struct bytes *argv) {
    remote_note(remote, argc, argv);
    if (!remote_is_ready(remote) && remote->debts.size < MOST_DEBTS)
        request_encode(&remote->debts, argc, argv);
}

/* Only an unanswered ping counts, or a router that was stopped itself would blame the partition. */
static void judge_silence(struct remote *remote, int64_t now) {
    int64_t heard_at = remote->connection->heard_at;
    int64_t silence = now - (heard_at > remote->pinged_at ? heard_at : remote->pinged_at);
    if (!remote->is_pinged) {
        remote_ping(remote);
    } else if (silence >= router_timeout(remote->router)) {
        remote_disconnect(remote, BYTES("it has not answered for partition-timeout"));
    } else if (silence >= SILENT_MILLISECONDS && !remote->is_silent) {
        remote->is_silent = true;
        wake_watchers(remote);
    }
}

void remote_tick(struct remote *remote) {
    struct router *router = remote->router;
    int64_t now = router_now(router);
    if (remote->is_retired && now - remote->retired_at >= FAREWELL_MILLISECONDS)
        remote_disconnect(remote, BYTES("it has left"));
    if (remote->has_resigned && now - remote->resigned_at >= FAREWELL_MILLISECONDS)
        remote_disconnect(remote, BYTES("it has ceased to lead"));
    if (remote->connection)
        judge_silence(remote, now);
    if (!remote->connection && !remote->is_given_up && !remote->is_retired &&
        now - remote->heard_at >= router_timeout(router)) {
        remote->is_given_up = true;
        router->sweeps++;
    }
    /* A slow node may be the right one, so each round gives it longer. */
    int64_t patience = SILENT_MILLISECONDS * (int64_t)(1 + remote->failures / 16);
    if (count_addresses(remote) == 1 || patience > router_timeout(router))
        patience = router_timeout(router);
    if (remote->candidate && now - remote->candidate->heard_at >= patience)
        on_failure(remote->candidate, BYTES("it does not answer"), false);
    if (!remote->candidate && !remote_is_ready(remote))
        dial(remote);
    wake_janitor(remote);
}

void remote_flush(struct remote *remote) {
    if (remote->connection)
        connection_flush(remote->connection);
    if (remote->candidate)
        connection_flush(remote->candidate);
}
