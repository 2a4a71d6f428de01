#include "cluster/proposer.h"

#include "base/clock.h"
#include "base/codec.h"

/* Few entries in flight make for large batches. A backlog of full ones needs no such help. */
enum { WINDOW = 1, BACKLOG_WINDOW = 8 };

struct proposal {
    struct raft_apply request;
    struct proposer *proposer;
    struct link link;
    struct raft_buffer entry; /* until raft has it */
    /* For the last entry of a batch: */
    uint64_t records;
    size_t batch_size;
    int64_t proposed_at;
};

void proposer_append(struct proposer *proposer, struct bytes record) {
    if (proposer->batch.size + packed_size(record) > LARGEST_PIECE)
        proposer_seal(proposer);
    encode_string(&proposer->batch, record);
    proposer->is_batch_wanted = true;
    proposer->records++;
}

bool proposer_want_batch(struct proposer *proposer) {
    if (proposer->is_batch_wanted)
        return false;
    proposer->is_batch_wanted = true;
    proposer->records++;
    return true;
}

void proposer_seal(struct proposer *proposer) {
    if (!proposer->is_batch_wanted)
        return;
    struct decoder rest = {.rest = buffer_bytes(&proposer->batch)};
    struct piece piece = {.begins_batch = true};
    while (!piece.ends_batch) {
        piece.ends_batch = rest.rest.size <= LARGEST_PIECE;
        piece.text = piece.ends_batch ? rest.rest : decode_raw(&rest, LARGEST_PIECE);
        struct proposal *proposal = memory_alloc(sizeof *proposal);
        *proposal = (struct proposal){
            .proposer = proposer,
            .entry = piece_encode(piece),
            .records = piece.ends_batch ? proposer->records : 0,
            .batch_size = piece.ends_batch ? proposer->batch.size : 0,
        };
        chain_append(&proposer->waiting, &proposal->link);
        piece.begins_batch = false;
    }
    proposer->sealed_bytes += proposer->batch.size;
    proposer->is_batch_wanted = false;
    buffer_reset(&proposer->batch);
}

static void on_settled(struct raft_apply *request, int status, void *result) {
    (void)result;
    struct proposal *proposal = CONTAINER_OF(request, struct proposal, request);
    struct proposer *proposer = proposal->proposer;
    proposer->in_flight--;
    if (status == 0 && proposal->records) {
        proposer->durable = proposal->records;
        proposer->sealed_bytes -= proposal->batch_size;
        sync_stats_add(&proposer->stats,
                       (uint64_t)(clock_steady_nanoseconds() - proposal->proposed_at) / 1000);
    }
    memory_free(proposal);
}

bool proposer_is_due(const struct proposer *proposer) {
    if (proposer->waiting.first)
        return proposer->in_flight < BACKLOG_WINDOW;
    return proposer->is_batch_wanted && proposer->in_flight < WINDOW;
}

int proposer_submit(struct proposer *proposer) {
    while (proposer_is_due(proposer)) {
        if (!proposer->waiting.first)
            proposer_seal(proposer);
        struct proposal *proposal = CHAIN_ITEM(proposer->waiting.first, struct proposal, link);
        proposal->proposed_at = clock_steady_nanoseconds();
        int error = raft_apply(proposer->raft, &proposal->request, &proposal->entry, 1, on_settled);
        if (error) {
            /* Past its first checks, raft may have freed the entry. */
            if (error != RAFT_NOTLEADER)
                proposal->entry.base = NULL;
            return error;
        }
        chain_remove(&proposer->waiting, &proposal->link);
        proposer->in_flight++;
    }
    return 0;
}

void proposer_give_up(struct proposer *proposer) {
    CHAIN_EACH (proposal, &proposer->waiting, struct proposal, link) {
        raft_free(proposal->entry.base);
        memory_free(proposal);
    }
    proposer->waiting = (struct chain){0};
    buffer_free(&proposer->batch);
    proposer->is_batch_wanted = false;
    proposer->sealed_bytes = 0;
    proposer->durable = proposer->records;
}
