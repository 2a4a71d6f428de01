/* One request of the console's script: its parameters, and the answer in the making. */
#pragma once

#include "server/web/document.h"
#include "server/web/response.h"
#include "server/web/visitor.h"

#include <event2/keyvalq_struct.h>

/* A longer name does not fit into a request. */
enum { LONGEST_OPENED_SPACE = 1024 };

/* Must not be moved. */
struct inquiry {
    const struct visitor *visitor;
    struct server *server;
    struct bookmarks *bookmarks;
    struct evkeyvalq parameters;
    int status;
    struct buffer answer; /* with HTTP_OK the members of a JSON object, and otherwise a sentence */
    uint64_t reveals;     /* the answer may leave once this many records are durable */

    /* Set by inquiry_name_space. */
    int database;
    struct buffer key;
};

/* All functions here that return false have failed the inquiry. Close it in any case. */
bool inquiry_open(struct inquiry *inquiry, const struct visitor *visitor);
void inquiry_close(struct inquiry *inquiry);

bool inquiry_fail(struct inquiry *inquiry, int status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* "" if it was not given. */
const char *inquiry_text(const struct inquiry *inquiry, const char *name);

/* Leaves `number` as it is if it was not given. */
bool inquiry_number(struct inquiry *inquiry, const char *name, uint64_t *number);

/* Reads the parameters "db" and "space". */
bool inquiry_name_space(struct inquiry *inquiry);

/* The committed space under a key, or NULL. */
const struct space *inquiry_find_space(const struct inquiry *inquiry, int database,
                                       struct bytes key);

/* False, without failing, on a follower whose data may hold what the group has not committed. */
bool inquiry_may_show_data(const struct inquiry *inquiry);
