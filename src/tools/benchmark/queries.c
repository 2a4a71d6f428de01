/* A TAKE with a template among SIZE entries, and a WRITE that keeps their number steady. */
#include "tools/benchmark/workload.h"

#define WRITE "TXSPACE.WRITE bench:space * FIELDS 2 lane # rank #"

/* Where the fields' values are in the reply to a TAKE. */
enum { LANE_VALUE = 2, RANK_VALUE = 4 };

/* The notes of a lane. */
enum { PICKED, LAST_ADDED, LOWEST_POSSIBLE };

/* Steps through the ranks in a scattered order, so that write order is no help. */
static void fill_with_index(struct run *run, const char *index) {
    const uint64_t large_prime = 2654435761;
    TELL(&run->control, index);
    for (uint64_t i = 0; i < run->size; i++) {
        uint64_t rank = i * large_prime % run->size;
        TELL(&run->control, WRITE, rank % run->lanes, rank);
    }
}

static void index_by_rank(struct run *run) {
    fill_with_index(run, "TXSPACE.INDEX bench:space ADD rank");
}

static void index_by_lane_and_rank(struct run *run) {
    fill_with_index(run, "TXSPACE.INDEX bench:space ADD lane rank");
}

static void take_equal(struct operation *operation) {
    uint64_t rank = pick_own_item(operation);
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE rank = #", rank);
    SEND(operation->connection, WRITE, operation->lane, rank);
}

static void take_in_range(struct operation *operation) {
    uint64_t rank = pick_own_item(operation);
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE rank >= # AND rank < #", rank,
         rank + 1);
    SEND(operation->connection, WRITE, operation->lane, rank);
}

static void check_rank(struct operation *operation, const struct response *response) {
    expect("the rank taken", response_number(response, RANK_VALUE), operation->notes[PICKED]);
}

/* A priority queue: what is added ranks after the first, and anywhere among the rest. */
static void add_later_rank(struct operation *operation) {
    uint64_t rank = operation->serial + pick_item(operation);
    SEND(operation->connection, WRITE, operation->lane, rank);
}

static void take_lowest(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.TAKE bench:space ORDERBY rank");
    add_later_rank(operation);
}

/* Of the ranks up to n, there have been more than n, and n takes cannot have removed them all. */
static void check_low(struct operation *operation, const struct response *response) {
    struct run *run = operation->run;
    uint64_t takes = run->completed + run->lanes;
    if (takes < run->size && response_number(response, RANK_VALUE) > takes)
        fail("check failed: ORDERBY passed over a lower rank");
}

static void take_lowest_of_lane(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE lane = # ORDERBY rank",
         operation->lane);
    uint64_t *notes = operation->notes;
    notes[LAST_ADDED] = notes[LOWEST_POSSIBLE] + pick_item(operation);
    SEND(operation->connection, WRITE, operation->lane, notes[LAST_ADDED]);
}

static void check_ascending(struct operation *operation, const struct response *response) {
    expect("the lane taken", response_number(response, LANE_VALUE), operation->lane);
    uint64_t *notes = operation->notes;
    uint64_t rank = response_number(response, RANK_VALUE);
    if (rank < notes[LOWEST_POSSIBLE])
        fail("check failed: ORDERBY passed over a lower rank");
    notes[LOWEST_POSSIBLE] = rank < notes[LAST_ADDED] ? rank : notes[LAST_ADDED];
}

static void verify_steady(struct run *run) {
    expect("the number of entries", space_info(run, "entries"), run->size);
}

const struct workload query_workloads[] = {
    {"take-equal", "TAKE WHERE rank = n, + WRITE, among SIZE entries", 10000,
     .needs_own_item = true, .prepare = index_by_rank, .steps = {{take_equal, check_rank}},
     .verify = verify_steady},
    {"take-range", "TAKE WHERE rank >= n AND rank < n+1, + WRITE", 10000, .needs_own_item = true,
     .prepare = index_by_rank, .steps = {{take_in_range, check_rank}}, .verify = verify_steady},
    {"take-ordered", "TAKE ORDERBY rank, + WRITE", 10000, .needs_own_item = true,
     .prepare = index_by_rank, .steps = {{take_lowest, check_low}}, .verify = verify_steady},
    {"take-equal-ordered", "TAKE WHERE lane = n ORDERBY rank, + WRITE", 10000,
     .needs_own_item = true, .prepare = index_by_lane_and_rank,
     .steps = {{take_lowest_of_lane, check_ascending}}, .verify = verify_steady},
    {0}};
