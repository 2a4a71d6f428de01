#include "history.h"

#include "client.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_OPERATIONS = 1 << 22 };

static struct operation *operations[MAX_OPERATIONS];
static atomic_int count, clock_reading;

void violation(const char *format, ...) {
    flockfile(stdout);
    client_show_trace();
    va_list arguments;
    va_start(arguments, format);
    printf("violation: ");
    vprintf(format, arguments); // NOLINT(clang-analyzer-valist.Uninitialized): a false alarm
    va_end(arguments);
    printf("\n");
    _exit(EXIT_FAILURE);
}

struct operation *history_begin(enum deed deed) {
    int number = ++count;
    struct operation *operation = number < MAX_OPERATIONS ? malloc(sizeof *operation) : NULL;
    REQUIRE(operation != NULL, "the history is full");
    *operation = (struct operation){.number = number, .deed = deed, .began = ++clock_reading};
    operations[number] = operation;
    return operation;
}

void history_saw(struct operation *operation, int account, long long value, bool is_own_write) {
    operation->sightings[operation->sighting_count++] =
        (struct sighting){.account = account, .value = value, .is_own_write = is_own_write};
}

bool history_end(struct operation *operation, enum outcome outcome) {
    operation->outcome = outcome;
    operation->ended = ++clock_reading;
    return outcome == COMMITTED;
}

int history_count(void) {
    return count;
}

struct operation *history_at(int number) {
    return operations[number];
}

struct operation *history_find(long long number, enum deed deed) {
    REQUIRE(number > 0 && number <= count && operations[number]->deed == deed,
            "nobody wrote %lld there", number);
    return operations[number];
}

long long history_change(const struct operation *transfer, int account) {
    return VERSION_STEP + (account == transfer->accounts[0] ? -transfer->amount : transfer->amount);
}

long long version_of(long long value) {
    return (value + VERSION_STEP / 2) / VERSION_STEP;
}

long long balance_of(long long value) {
    return value - version_of(value) * VERSION_STEP;
}
