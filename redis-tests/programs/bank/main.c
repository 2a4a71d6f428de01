/* Works partitions through their routers while a test injures them, and checks the history.
 *
 * Usage: bank SEED calm|rough PORT [PORT ...]
 * Lines on standard input:
 *     served?  is answered with "served N" once every kind of client has got something done
 *     removal  says that the removal of a partition begins, or has ended
 *     check    compares the history with the data, and ends the run
 */
#include "work.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct worker {
    bool (*work)(struct client *);
    int rest_ms; /* on average, between two pieces of work */
    pthread_t thread;
    unsigned seed;
    atomic_int done;
} workers[] = {
    {.work = transfer_attached, .rest_ms = 10},
    {.work = transfer_attached, .rest_ms = 10},
    {.work = transfer_detached, .rest_ms = 10},
    {.work = transfer_in_multi, .rest_ms = 20},
    {.work = audit_in_transaction, .rest_ms = 80},
    {.work = audit_by_mget, .rest_ms = 30},
    {.work = read_accounts, .rest_ms = 10},
    {.work = write_receipt, .rest_ms = 30},
    {.work = read_receipt, .rest_ms = 15},
    {.work = write_job, .rest_ms = 25},
    {.work = do_job, .rest_ms = 10},
    {.work = do_job, .rest_ms = 10},
    {.work = swap_coin, .rest_ms = 30},
    {.work = count_coins, .rest_ms = 50},
};
enum { WORKERS = sizeof workers / sizeof *workers };

static atomic_bool is_over;

static void *work(void *context) {
    struct worker *worker = context;
    struct client client;
    client_open(&client, worker->seed);
    while (!is_over) {
        worker->done += worker->work(&client);
        usleep((unsigned)client_random(&client, 2000 * worker->rest_ms));
    }
    client_close(&client);
    return NULL;
}

/* Each worker may have had one piece all but done. */
static void await_service(void) {
    int goals[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        goals[i] = workers[i].done + 2;
    for (int i = 0; i < WORKERS; i++) {
        while (workers[i].done < goals[i])
            usleep(5000);
    }
}

static void report(void) {
    int committed[RESULT + 1] = {0};
    for (int number = 1; number <= history_count(); number++)
        committed[history_at(number)->deed] += history_at(number)->outcome == COMMITTED;
    printf("sound: %d transfers, %d jobs, %d receipts, %d audits and reads, %d deadlocks, "
           "%d commits in doubt, %d forgotten with a removed partition\n",
           committed[TRANSFER], committed[RESULT], committed[RECEIPT], committed[AUDIT],
           setting.deadlocks, setting.in_doubt, setting.forgotten);
}

int main(int argc, char **argv) {
    (void)signal(SIGPIPE, SIG_IGN);
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    REQUIRE(argc > 3 && argc <= 3 + MAX_ROUTERS, "wrong arguments");
    unsigned seed = (unsigned)strtoul(argv[1], NULL, 10);
    setting.is_calm = strcmp(argv[2], "calm") == 0;
    setting.ports = argv + 3;
    setting.router_count = argc - 3;
    struct client client;
    client_open(&client, seed);
    set_up_spaces(&client);
    client_close(&client);
    for (int i = 0; i < WORKERS; i++) {
        workers[i].seed = (unsigned)rand_r(&seed);
        REQUIRE(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0, "no thread");
    }
    char line[64];
    for (int round = 0; fgets(line, sizeof line, stdin) && strcmp(line, "check\n") != 0;) {
        if (strcmp(line, "removal\n") == 0) {
            setting.removals++;
        } else {
            await_service();
            printf("served %d\n", ++round);
        }
    }
    is_over = true;
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i].thread, NULL);
    client_open(&client, seed);
    check_history(&client);
    client_close(&client);
    report();
    return EXIT_SUCCESS;
}
