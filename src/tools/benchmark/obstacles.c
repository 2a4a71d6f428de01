/* Work in a space that also holds SIZE things which should cost it nothing. */
#include "base/memory.h"
#include "tools/benchmark/workload.h"

/* Few enough for one transaction to stay clear of lock escalation. */
enum { LOCKS_PER_TRANSACTION = 10000 };

enum { PAGE_OF_ENTRIES = 10 };

static void fill_with(struct run *run, const char *pattern) {
    for (uint64_t i = 0; i < run->size; i++)
        TELL(&run->control, pattern);
}

static void repeat_in_transactions(struct run *run, const char *command) {
    for (uint64_t i = 0; i < run->size;) {
        struct connection *holder = open_holder(run);
        do
            TELL(holder, command, i);
        while (++i < run->size && i % LOCKS_PER_TRANSACTION != 0);
        connection_settle(holder);
    }
}

static void leave_taken(struct run *run) {
    fill_with(run, "TXSPACE.WRITE bench:space * FIELDS 1 job ahead");
    repeat_in_transactions(run, "TXSPACE.TAKE bench:space");
}

static void leave_written(struct run *run) {
    repeat_in_transactions(run, "TXSPACE.WRITE bench:space ahead# FIELDS 1 job ahead");
}

static void leave_shared(struct run *run) {
    for (uint64_t i = 0; i < run->size; i++)
        TELL(&run->control, "TXSPACE.WRITE bench:space ahead# FIELDS 1 job ahead", i);
    repeat_in_transactions(run, "TXSPACE.READ bench:space ID ahead#");
    /* The first pays for them all, once. */
    ASK(&run->control, "TXSPACE.TAKE bench:space");
}

static void leave_delayed(struct run *run) {
    fill_with(run, "TXSPACE.WRITE bench:space * DELAY 86400000 FIELDS 1 job ahead");
}

static void leave_busy_group(struct run *run) {
    TELL(&run->control, "TXSPACE.DEFINE bench:space GROUPBY customer");
    fill_with(run, "TXSPACE.WRITE bench:space * FIELDS 2 customer busy job ahead");
    ASK(open_holder(run), "TXSPACE.TAKE bench:space");
}

/* Each group has two entries taken, and a third that waits. */
static void leave_full_groups(struct run *run) {
    enum { LIMIT = 2 };
    TELL(&run->control, "TXSPACE.DEFINE bench:space GROUPBY customer LIMIT # FAIR",
         (uint64_t)LIMIT);
    for (uint64_t i = 0; i < run->size; i++)
        TELL(&run->control, "TXSPACE.WRITE bench:space # FIELDS 2 customer full# job ahead", i,
             i / (LIMIT + 1));
    for (uint64_t i = 0; i < run->size;) {
        struct connection *holder = open_holder(run);
        do {
            if (i % (LIMIT + 1) < LIMIT)
                TELL(holder, "TXSPACE.TAKE bench:space ID #", i);
        } while (++i < run->size && i % LOCKS_PER_TRANSACTION != 0);
        connection_settle(holder);
    }
}

static void line_up_groups(struct run *run) {
    TELL(&run->control, "TXSPACE.DEFINE bench:space GROUPBY customer FAIR");
    for (uint64_t i = 0; i < run->size; i++)
        TELL(&run->control, "TXSPACE.WRITE bench:space * FIELDS 2 customer earlier# job #", i, i);
}

static void lock_templates(struct run *run) {
    TELL(&run->control, "TXSPACE.DEFINE bench:space");
    repeat_in_transactions(run, "TXSPACE.READ bench:space WHERE customer = other# SERIALIZABLE");
}

static void write_and_take(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.WRITE bench:space * FIELDS 2 customer # job #",
         operation->serial, operation->serial);
    SEND(operation->connection, "TXSPACE.TAKE bench:space");
}

static void begin_write_and_take(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.BEGIN");
    write_and_take(operation);
}

static void commit(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.COMMIT");
}

/* The job of an entry that should have been passed over is no number. */
static void check_job(struct operation *operation, const struct response *response) {
    (void)operation;
    response_number(response, response->count - 1);
}

static void verify_all_stayed(struct run *run) {
    expect("the number of entries", space_info(run, "entries"), run->size);
}

static void verify_none_left(struct run *run) {
    expect("the number of entries", space_info(run, "entries"), 0);
}

static void define_space(struct run *run) {
    TELL(&run->control, "TXSPACE.DEFINE bench:space");
}

static void wait_for_own(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE customer = other# BLOCK 0",
         operation->lane);
}

static void verify_none_woken(struct run *run) {
    expect("the number of takers woken", run->side_completed, 0);
    expect("the number of takers waiting", space_info(run, "waiters"), run->size);
}

static void write_for_any(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.WRITE bench:space * FIELDS 2 customer any job #",
         operation->serial);
}

static void wait_for_any(struct operation *operation) {
    SEND(operation->connection, "TXSPACE.TAKE bench:space WHERE customer = any BLOCK 0");
}

static void verify_each_woke_one(struct run *run) {
    expect("the number of entries handed out", run->side_completed, run->completed);
}

/* A third in each state, so that each page but the first has a crowd before it. */
static void leave_each_state(struct run *run) {
    uint64_t size = run->size;
    run->size = size / 3;
    leave_taken(run);
    leave_delayed(run);
    run->size = size - 2 * run->size;
    fill_with(run, "TXSPACE.WRITE bench:space * FIELDS 1 job ahead");
    run->size = size;
}

static const char *const states[] = {"ready", "taken", "delayed"};

static void browse_a_state(struct operation *operation) {
    static const char *const commands[COUNT_OF(states)] = {
        "TXSPACE.BROWSE bench:space 0 STATE ready",
        "TXSPACE.BROWSE bench:space 0 STATE taken",
        "TXSPACE.BROWSE bench:space 0 STATE delayed",
    };
    SEND(operation->connection, commands[operation->serial % COUNT_OF(states)]);
}

static void check_state(struct operation *operation, const struct response *response) {
    struct bytes state = bytes_of(states[operation->serial % COUNT_OF(states)]);
    uint64_t count = 0;
    for (size_t i = 0; i < response->count; i++)
        count += bytes_equal(response_text(response, i), state);
    expect("the number of entries in that state", count, PAGE_OF_ENTRIES);
}

const struct workload obstacle_workloads[] = {
    {"behind-taken", "WRITE + TAKE, behind SIZE entries that are taken but not committed", 10000,
     .prepare = leave_taken, .steps = {{write_and_take, check_job}}, .verify = verify_all_stayed},
    {"behind-shared", "the same behind SIZE entries that others have locked shared", 10000,
     .prepare = leave_shared, .steps = {{write_and_take, check_job}}, .verify = verify_all_stayed},
    {"behind-delayed", "the same behind SIZE delayed entries", 10000, .prepare = leave_delayed,
     .steps = {{write_and_take, check_job}}, .verify = verify_all_stayed},
    {"behind-group", "the same behind SIZE entries of a busy group", 10000,
     .prepare = leave_busy_group, .steps = {{write_and_take, check_job}},
     .verify = verify_all_stayed},
    {"behind-limit", "the same behind SIZE entries of groups that are at their LIMIT", 10000,
     .prepare = leave_full_groups, .steps = {{write_and_take, check_job}},
     .verify = verify_all_stayed},
    {"take-fair", "the same in a FAIR space, where SIZE groups take turns", 10000,
     .prepare = line_up_groups, .steps = {{write_and_take, check_job}},
     .verify = verify_all_stayed},
    {"beside-templates", "the same while SIZE other equality templates are locked", 100,
     .prepare = lock_templates, .steps = {{write_and_take, check_job}}, .verify = verify_none_left},
    {"beside-waiters", "the same while SIZE clients are blocked on other templates", 100,
     .prepare = define_space, .steps = {{write_and_take, check_job}}, .bystander = {wait_for_own},
     .verify = verify_none_woken},
    {"behind-written", "BEGIN, WRITE + TAKE; COMMIT, behind SIZE uncommitted writes of others",
     10000, .prepare = leave_written, .steps = {{begin_write_and_take, check_job}, {commit}},
     .verify = verify_none_left},
    {"browse", "BROWSE of each state in turn, among SIZE entries, a third in each", 10000,
     .prepare = leave_each_state, .steps = {{browse_a_state, check_state}},
     .verify = verify_all_stayed},
    {"wake-one", "WRITE that wakes one of SIZE clients blocked on the same template", 100,
     .feeds_bystanders = true, .prepare = define_space, .steps = {{write_for_any}},
     .bystander = {wait_for_any, check_job}, .verify = verify_each_woke_one},
    {0}};
