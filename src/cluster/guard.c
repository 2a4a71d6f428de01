#include "cluster/guard.h"

#include "base/memory.h"
#include "cluster/pile.h"

static struct guard *guard_of(struct raft_io *io) {
    return CONTAINER_OF(io, struct guard, io);
}

/* A snapshot is labelled with the configuration that was last noted as committed, which lags; and
 * a log that ends before its snapshot is taken for damage at the next start. */
bool guard_allows_snapshot(const struct raft *raft) {
    return raft->configuration_uncommitted_index == 0 && raft->last_stored >= raft->commit_index;
}

/* After a crash in the midst of installing a snapshot, the first attempt only tidies up. libraft's
 * own second attempt comes with dropping damaged segments, and so acknowledged entries. */
static int load(struct raft_io *io, raft_term *term, raft_id *vote, struct raft_snapshot **snapshot,
                raft_index *start, struct raft_entry **entries, size_t *count) {
    struct guard *guard = guard_of(io);
    int error = guard->inner.load(io, term, vote, snapshot, start, entries, count);
    if (error == RAFT_CORRUPT)
        error = guard->inner.load(io, term, vote, snapshot, start, entries, count);
    guard->stored_term = *term;
    return error;
}

/* Storing a term wipes the vote. libraft does it again before each vote that it repeats, and a
 * crash just then would let the node vote twice. */
static int set_term(struct raft_io *io, raft_term term) {
    struct guard *guard = guard_of(io);
    int error = term == guard->stored_term ? 0 : guard->inner.set_term(io, term);
    if (!error)
        guard->stored_term = term;
    return error;
}

int guard_read_snapshot(struct raft_io *io, struct raft_io_snapshot_get *request,
                        raft_io_snapshot_get_cb done) {
    return guard_of(io)->inner.snapshot_get(io, request, done);
}

/* Stands for a failure to load, after which raft would free memory that it never had. With its
 * index of 0, send_message drops it. */
static struct raft_snapshot *blank_snapshot(void) {
    struct raft_snapshot *snapshot = pile_alloc(sizeof *snapshot);
    *snapshot = (struct raft_snapshot){.bufs = pile_alloc(sizeof *snapshot->bufs), .n_bufs = 1};
    snapshot->bufs[0] = (struct raft_buffer){0};
    return snapshot;
}

static void on_loaded(struct raft_io_snapshot_get *get, struct raft_snapshot *snapshot,
                      int status) {
    struct guard *guard = CONTAINER_OF(get, struct guard, load);
    struct raft_io_snapshot_get *request = guard->load_request;
    guard->load_request = NULL;
    request->cb(request, status == 0 ? snapshot : blank_snapshot(), 0);
}

struct shipment {
    struct raft_io_send send;
    struct guard *guard;
    struct raft_io_send *request;
    raft_id receiver;
};

/* One for a member that has been removed may stay queued for ever. */
static bool is_shipping(const struct guard *guard) {
    raft_index index = 0;
    return guard->shipment && raft_match_index(guard->raft, guard->shipment->receiver, &index) == 0;
}

/* A follower that is busy receiving a snapshot falls silent, and raft would load copy after copy
 * for it. */
static int snapshot_get(struct raft_io *io, struct raft_io_snapshot_get *request,
                        raft_io_snapshot_get_cb done) {
    struct guard *guard = guard_of(io);
    request->cb = done;
    if (guard->load_request || is_shipping(guard) ||
        guard->inner.snapshot_get(io, &guard->load, on_loaded) != 0)
        done(request, blank_snapshot(), 0);
    else
        guard->load_request = request;
    return 0;
}

static void on_sent(struct raft_io_send *send, int status) {
    struct shipment *shipment = CONTAINER_OF(send, struct shipment, send);
    if (shipment->guard->shipment == shipment)
        shipment->guard->shipment = NULL;
    shipment->request->cb(shipment->request, status);
    memory_free(shipment);
}

static int send_message(struct raft_io *io, struct raft_io_send *request,
                        const struct raft_message *message, raft_io_send_cb done) {
    struct guard *guard = guard_of(io);
    if (message->type != RAFT_INSTALL_SNAPSHOT)
        return guard->inner.send(io, request, message, done);
    /* If a newer snapshot was stored while this one was to be loaded, it would go out under the
     * older one's term. And loading may have outlasted raft_close. */
    const struct raft *raft = guard->raft;
    if (raft->legacy.closing ||
        message->install_snapshot.last_index != raft->trail.snapshot.index ||
        message->install_snapshot.last_term != raft->trail.snapshot.term)
        return RAFT_CANCELED;
    request->cb = done;
    struct shipment *shipment = memory_alloc(sizeof *shipment);
    *shipment =
        (struct shipment){.guard = guard, .request = request, .receiver = message->server_id};
    int error = guard->inner.send(io, &shipment->send, message, on_sent);
    if (error)
        memory_free(shipment);
    else
        guard->shipment = shipment;
    return error;
}

static bool may_await_snapshot(const struct guard *guard, raft_id id) {
    return guard->load_request || (guard->shipment && guard->shipment->receiver == id);
}

/* A commit index that is learned along with older entries would move the follower's own back. One
 * learned while a snapshot is being installed would apply entries that it replaces. */
static void deliver_entries(struct guard *guard, struct raft_message *message) {
    struct raft_append_entries *append = &message->append_entries;
    if (append->prev_log_index + append->n_entries < guard->raft->commit_index ||
        guard->raft->snapshot.installing)
        append->leader_commit = 0;
    guard->deliver(&guard->io, message);
}

/* Delivers a copy of entries `first` up to `end`, laid out as raft expects: in one block. */
static void deliver_part(struct guard *guard, const struct raft_message *whole, unsigned first,
                         unsigned end) {
    const struct raft_entry *entries = whole->append_entries.entries;
    struct raft_message message = *whole;
    struct raft_append_entries *part = &message.append_entries;
    part->prev_log_index += first;
    if (first > 0)
        part->prev_log_term = entries[first - 1].term;
    part->n_entries = end - first;
    part->entries = NULL;
    if (part->n_entries > 0) {
        struct pile block = {0};
        for (unsigned i = first; i < end; i++)
            pile_append(&block, (struct bytes){entries[i].buf.base, entries[i].buf.len});
        part->entries = pile_alloc(part->n_entries * sizeof *entries);
        char *at = block.data;
        for (unsigned i = 0; i < part->n_entries; i++) {
            part->entries[i] = entries[first + i];
            part->entries[i].batch = block.data;
            part->entries[i].buf.base = at;
            at += part->entries[i].buf.len;
        }
    }
    deliver_entries(guard, &message);
}

/* A follower files a change of members under the index of the first entry of its message, and
 * loses track of one whose commit it learns together with the next. So each starts a message. */
static void receive_entries(struct guard *guard, struct raft_message *message) {
    struct raft_entry *entries = message->append_entries.entries;
    unsigned count = message->append_entries.n_entries;
    unsigned first = 0;
    bool is_cut = false;
    for (unsigned i = 0; i < count; i++) {
        if (entries[i].type == RAFT_CHANGE) {
            deliver_part(guard, message, first, i);
            first = i;
            is_cut = true;
        }
    }
    if (!is_cut) {
        deliver_entries(guard, message);
        return;
    }
    deliver_part(guard, message, first, count);
    raft_free(entries[0].batch);
    raft_free(entries);
}

static void receive(struct raft_io *io, struct raft_message *message) {
    struct guard *guard = guard_of(io);
    switch (message->type) {
    case RAFT_APPEND_ENTRIES:
        receive_entries(guard, message);
        return;
    case RAFT_APPEND_ENTRIES_RESULT:
        /* A follower rejects heartbeats until its snapshot has come, and each rejection would have
         * another copy loaded. As a success that claims nothing, it still shows a sign of life. */
        if (message->append_entries_result.rejected &&
            may_await_snapshot(guard, message->server_id)) {
            message->append_entries_result.rejected = 0;
            message->append_entries_result.last_log_index = 0;
        }
        break;
    case RAFT_REQUEST_VOTE_RESULT:
        /* A late answer to a pre-vote would raise the term, and so unseat a sound leader. */
        if (raft_state(guard->raft) != RAFT_CANDIDATE)
            return;
        break;
    case RAFT_INSTALL_SNAPSHOT:
        /* A second one would be ignored, but never freed. */
        if (guard->raft->snapshot.installing) {
            raft_configuration_close(&message->install_snapshot.conf);
            raft_free(message->install_snapshot.data.base);
            return;
        }
        break;
    default:
        break;
    }
    guard->deliver(io, message);
}

static int start(struct raft_io *io, unsigned interval, raft_io_tick_cb tick,
                 raft_io_recv_cb deliver) {
    struct guard *guard = guard_of(io);
    guard->deliver = deliver;
    return guard->inner.start(io, interval, tick, receive);
}

void guard_install(struct guard *guard, struct raft *raft) {
    guard->inner = guard->io;
    guard->raft = raft;
    guard->io.load = load;
    guard->io.set_term = set_term;
    guard->io.snapshot_get = snapshot_get;
    guard->io.send = send_message;
    guard->io.start = start;
}
