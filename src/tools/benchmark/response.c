#include "tools/benchmark/response.h"

#include "base/memory.h"
#include "base/number.h"
#include "tools/benchmark/fail.h"

#if HIREDIS_MAJOR >= 1
typedef size_t array_length;
#else
typedef int array_length;
#endif

static void *add_value(const redisReadTask *task, struct bytes value) {
    struct response *response = task->privdata;
    if (response->count == response->capacity)
        response->ends = memory_grow(response->ends, &response->capacity, response->count + 1,
                                     sizeof *response->ends);
    buffer_append(&response->text, value);
    response->ends[response->count++] = response->text.size;
    return response;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is hiredis's */
static void *add_string(const redisReadTask *task, char *text, size_t size) {
    if (task->type == REDIS_REPLY_ERROR)
        fail("the server replied: %.*s", (int)size, text);
    return add_value(task, (struct bytes){text, size});
}

static void *add_integer(const redisReadTask *task, long long value) {
    char room[NUMBER_TEXT_SIZE];
    return add_value(task, number_format_int(value, room));
}

static void *add_nil(const redisReadTask *task) {
    return add_value(task, BYTES(""));
}

static void *open_array(const redisReadTask *task, array_length length) {
    (void)length;
    return task->privdata;
}

static void free_nothing(void *object) {
    (void)object;
}

void response_attach(struct response *response, redisReader *reader) {
    static redisReplyObjectFunctions flatten = {.createString = add_string,
                                                .createArray = open_array,
                                                .createInteger = add_integer,
                                                .createNil = add_nil,
                                                .freeObject = free_nothing};
    reader->fn = &flatten;
    reader->privdata = response;
}

void response_clear(struct response *response) {
    response->text.size = 0;
    response->count = 0;
}

void response_free(struct response *response) {
    buffer_free(&response->text);
    memory_free(response->ends);
}

struct bytes response_text(const struct response *response, size_t position) {
    if (position >= response->count)
        fail("check failed: a reply is too short");
    size_t start = position > 0 ? response->ends[position - 1] : 0;
    return (struct bytes){response->text.data + start, response->ends[position] - start};
}

uint64_t response_number(const struct response *response, size_t position) {
    struct bytes text = response_text(response, position);
    size_t start = text.size;
    while (start > 0 && text.data[start - 1] >= '0' && text.data[start - 1] <= '9')
        start--;
    if (start == text.size)
        fail("check failed: a number was due, and the reply is \"%.*s\"", BYTES_SHOWN(text));
    uint64_t number = 0;
    for (size_t i = start; i < text.size; i++)
        number = number * 10 + (uint64_t)(text.data[i] - '0');
    return number;
}

uint64_t response_field(const struct response *response, const char *name) {
    size_t position = 0;
    while (!bytes_is(response_text(response, position), name))
        position++;
    return response_number(response, position + 1);
}
