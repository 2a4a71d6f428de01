/* The handlers of TXSPACE.PART (server/partition/protocol.h), for this folder. */
#pragma once

#include "server/clients/tunnel.h"
#include "server/partition/protocol.h"
#include "session/dispatch.h"
#include "txn/state/partition.h"

static inline struct channel *channel_of(const struct call *call) {
    return client_of(call->session)->channel;
}

/* An argument that is a number; or 0, which is no id. */
static inline uint64_t part_number(const struct call *call, size_t position) {
    uint64_t number = 0;
    return number_parse_uint(call->argv[position], &number) && number <= INT64_MAX ? number : 0;
}

/* The open transaction whose id is the first operand, or NULL. */
static inline struct txn *part_txn(const struct call *call) {
    return txn_find(call->service->engine, part_number(call, 2));
}

/* Makes `txn`, which may be NULL, the one that the request is addressed to. */
void part_address(struct call *call, uint64_t id, struct txn *txn);

/* screen.c. Whether the channel can begin nothing here; and refusing so, which returns false. */
bool part_is_fenced(const struct call *call);
bool part_refuse_for_now(struct call *call);

/* slot_moves.c */
void part_pull(struct call *call);
void part_stage(struct call *call);
void part_switch(struct call *call);
void part_cancel(struct call *call);
void part_settled(struct call *call);
void part_mark(struct call *call);
void part_rewatch(struct call *call);

/* membership.c */
void part_hello(struct call *call);
void part_link(struct call *call);
void part_join(struct call *call);
void part_map(struct call *call);
void part_plan(struct call *call);
void part_size(struct call *call);

/* channel_commands.c */
void part_as(struct call *call);
void part_revoke(struct call *call);
void part_watch(struct call *call);
void part_unwatch(struct call *call);
void part_detach(struct call *call);
void part_raise(struct call *call);
void part_raise_stamps(struct engine *engine, uint64_t stamp);
void part_late(struct call *call);
void part_step(struct call *call);
void part_hold(struct call *call);

/* space_parts.c */
void part_idle(struct call *call);
void part_calm(struct call *call);
void part_bar(struct call *call);
void part_stirred(struct call *call);
void part_parted(struct call *call);

/* visits.c */
void part_enter(struct call *call);
void part_implicit(struct call *call);
void part_enlist(struct call *call);
void part_scope(struct call *call);
void part_readonly(struct call *call);
void part_decide(struct call *call);
void part_leave(struct call *call);
void part_waiting(struct call *call);
void part_fail(struct call *call);

/* branches.c */
void part_use(struct call *call);
void part_done(struct call *call);
void part_shed(struct call *call);
void part_branch(struct call *call);
void part_undo(struct call *call);
void part_release(struct call *call);
void part_prepare(struct call *call);
void part_apply(struct call *call);
void part_seal(struct call *call);
void part_end(struct call *call);

/* All that a participant needs to run the transaction's next command. */
void part_reply_charter(struct reply *reply, const struct txn *txn);

/* chores.c */
void part_abort(struct call *call);
void part_lose(struct call *call);
void part_unseal(struct call *call);
void part_verdict(struct call *call);
void part_forget(struct call *call);
void part_chores(struct call *call);
void part_waits(struct call *call);
void part_victim(struct call *call);
