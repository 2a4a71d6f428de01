/* TXSPACE.PART: what routers say to partitions. docs/partitions-design.md tells how it fits
 * together. Ids and numbers are decimal, and blobs are in the terms of base/codec.h.
 *
 * On a plain connection
 *   HELLO                 -> [run id, name, map, holds anything, objection to being one, number]
 *   LINK seconds          -> the same; then the connection is a tunnel (server/clients/tunnel.h)
 * The map
 *   JOIN name map         makes a server a partition, unless it is one already
 *   MAP map               replaces the map by one of a higher epoch
 *   SIZE                  -> the number of keys in its slots
 * Moving slots
 *   PLAN map              as MAP, but refused for now unless it is that of the very next epoch
 *   PULL epoch attempt    -> [attempt, enum handover_state, stamp, records, marks, registrations],
 *                         or nil if that attempt is over. 0 begins one, unless another router does
 *   STAGE epoch attempt slice stamp records marks registrations    -> OK, or nil if out of turn
 *   SWITCH attempt        -> the map in which the target has the slots; empty if it is not ready
 *   CANCEL attempt        ends it at the source, and so opens its gate
 *   SETTLED epoch         -> 1 if nothing here stands in the way of the move's end
 * A channel
 *   AS epoch protocol no-touch level lock timeout user      whose commands follow
 *   WATCH key ...         as WATCH, whoever the user is -> 1
 *   MARK key ...          the same -> the mark of each; see service/watches.h
 *   REWATCH key mark ...  the same -> 1 if all still have those marks
 *   LATE ms               the next request came so long ago
 *   UNWATCH               -> 1 if no watched key had changed
 *   DETACH                leaves an attached transaction that has ended
 *   RAISE stamp           makes all later stamps greater
 * At the commit point
 *   ENTER id any [script ...]   begins a visit -> [id, state, visit, level, participants, charter,
 *                         it or a branch has PARTICIPANT_DEFERS]
 *   IMPLICIT birth        begins a transaction for one command, and visits it -> as ENTER
 *   ENLIST number         lists a participant
 *   SCOPE OPEN|UNDO|CLOSE|SHOW  a savepoint that has no name -> [serial, charter]
 *   READONLY              no branch has changes
 *   DECIDE                commits an implicit transaction
 *   LEAVE participants error digest      ends the visit; an error fails the transaction
 *   WAITING id visit wait the visitor's command waits elsewhere
 *   FAIL id always error  fails a transaction for an error of the router's own
 *   ABORT id cause reason aborts one that is not prepared
 *   LOSE id sees-all user the same, for the loss of its partition, if that user may use it
 *   VERDICT id presses    -> [enum verdict, participants, terms, the channel is attached, visited]
 *   FORGET id             drops a span that has ended
 * In any participant
 *   USE charter opens late    commands run in that transaction, as if they came `late` ms ago
 *   DONE                  until here -> enum participant_flag, or 0 if the transaction has ended
 *   SHED                  the same, but it ends a branch that holds nothing
 *   APPLY id              takes the locks that its commit would take -> 1
 *   STEP command ...      runs a command as EXEC would
 *   HOLD key ...          locks the keys against writers -> 1 if no watched key has changed
 *   IDLE                  waits as for a match that never comes, until it is unblocked
 * For PARTITIONED spaces, and commands that take from one of several keys
 *   DO manner command ... runs the command in that manner (service/manner.h)
 *   PARTED name ...       -> for each, 1 if it is such a space
 * For reads without locks; see txn/isolation/barriers.h
 *   CALM name ms          holds back new seals on a part for so long, and waits for the old ones
 *   STIRRED name held     lets those go on -> [its reads take locks, a count of its seals, run id]
 *   BAR key ... ms        holds back new changes of the keys for so long; 0 lets them go on
 * In a branch
 *   BRANCH id             -> 1 if it is there
 *   UNDO id serial        rolls back to that savepoint of the commit point -> as DONE
 *   RELEASE id serial     releases the savepoints within that one -> as DONE
 *   PREPARE id seals      -> 1, or 0 if it seals and there was nothing to prepare
 *   SEAL id               seals one that is prepared
 *   UNSEAL id token       takes an old seal off a prepared one, unless it has been sealed again
 *                         since it gave that token -> a token, or 0 if it has no such seal
 *   END id commits terms  follows the verdict
 * To look like one server
 *   LISTEN kind name count round    the channel stands in for so many subscribers -> round
 *   CLAIM registration    makes one of NOTIFY last as long as the channel -> 1 if it is there
 *   REVOKE user           drops those of that name which these rules forbid; `user` is as for AS
 *   QUIET slots           -> the microseconds since a key of any of them has changed
 *   SEEK sha1 next        -> 1 if the script is cached. An EVALSHA of one that is not is refused
 *                         for now, unless it comes next
 *   SOURCE sha1           -> the script, or nil
 *   LEARN script          caches it
 *   FREEZE flushes        see server/partition/flushing.h -> 0 while commits are under way
 * For any router
 *   CHORES idle           -> [epoch, has long lock waits, ids to settle, ids of flushed branches]
 *   WAITS                 -> who waits for whom, as told below
 *   VICTIM id ticket cycle    aborts it for a deadlock, if that statement still waits */
#pragma once

#include "commands/txspace/options.h"

#define INTERNAL_COMMAND "TXSPACE.PART"

/* In place of a reply: the request was not run. No command or script can write such a line. */
enum { REFUSAL_MARK = '?' };
#define REFUSED_FOR_NOW "?later\r\n"     /* nor is any behind it, until the next AS */
#define REFUSED_AS_SPANNING "?spans\r\n" /* it needs a visit, and work in the branches first */

/* Beside enum participant_flag: it has work on optimistic spaces, which is locked only at the end.
 */
enum { PARTICIPANT_DEFERS = 1 << 4 };
/* Added by DONE and SHED: the STEP has run, and its error is the command's own, like a script's. */
enum { STEP_HAS_OWN_ERROR = 1 << 5 };

enum verdict { VERDICT_OPEN, VERDICT_PREPARED, VERDICT_COMMITTED, VERDICT_ABORTED };

/* WAITS replies varints. For each statement that waits for a lock: its owner, its ticket, its birth
 * and enum waiter_rank, the number of those that it waits for, and their owners. An owner is an id,
 * or 0 and the ticket for a command outside a transaction. */
enum waiter_rank { RANK_ALONE, RANK_IMPLICIT, RANK_EXPLICIT };

/* Whether the options from argument 1 on have that keyword. Copes with any input. */
static inline bool protocol_has_option(size_t argc, const struct bytes *argv, const char *keyword) {
    for (size_t i = 1; i < argc; i = options_skip(argc, argv, i)) {
        if (bytes_is(argv[i], keyword))
            return true;
    }
    return false;
}
