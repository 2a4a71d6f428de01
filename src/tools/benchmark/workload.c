#include "tools/benchmark/workload.h"

#include "base/memory.h"

const struct workload *workload_at(size_t position) {
    static const struct workload *const families[] = {
        job_workloads,   transfer_workloads, key_workloads,
        entry_workloads, query_workloads,    obstacle_workloads,
        timer_workloads, stream_workloads,   collection_workloads};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        for (const struct workload *workload = families[i]; workload->name; workload++)
            if (position-- == 0)
                return workload;
    return NULL;
}

const struct workload *workload_named(const char *name) {
    for (size_t i = 0; workload_at(i); i++)
        if (strcmp(workload_at(i)->name, name) == 0)
            return workload_at(i);
    return NULL;
}

uint64_t pick_item(struct operation *operation) {
    operation->notes[0] = random_below(&operation->run->random, operation->run->size);
    return operation->notes[0];
}

uint64_t pick_own_item(struct operation *operation) {
    struct run *run = operation->run;
    operation->notes[0] =
        random_below(&run->random, run->size / run->lanes) * run->lanes + operation->lane;
    return operation->notes[0];
}

struct holder {
    struct connection connection;
    struct holder *next;
};

struct connection *open_holder(struct run *run) {
    struct holder *holder = memory_alloc(sizeof *holder);
    holder->next = run->holders;
    run->holders = holder;
    connection_settle(&run->control);
    connection_open(&holder->connection, run->address);
    ASK(&holder->connection, "TXSPACE.BEGIN");
    return &holder->connection;
}

void close_holders(struct run *run) {
    while (run->holders) {
        struct holder *holder = run->holders;
        run->holders = holder->next;
        ASK(&holder->connection, "TXSPACE.COMMIT");
        connection_close(&holder->connection);
        memory_free(holder);
    }
}

uint64_t space_info(struct run *run, const char *field) {
    return response_field(ASK(&run->control, "TXSPACE.INFO bench:space"), field);
}
