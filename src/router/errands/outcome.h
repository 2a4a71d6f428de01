/* How a client's errand comes to a bad end. Each of the functions that return bool returns false,
 * and keeps an earlier error. */
#pragma once

#include "router/errands/errand.h"

#define UNAVAILABLE_ERROR "UNAVAILABLE partition %s is out of reach; %s"

/* The text starts with the error code. */
bool errand_fail(struct errand *errand, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* True if the map is the one that its routine began by. Otherwise it is to start again. */
bool errand_check_map(struct errand *errand);

bool errand_fail_unavailable(struct errand *errand, const struct remote *remote);

/* True for a reply that is no error. Otherwise the errand fails with the error; or as unavailable
 * if there is no reply; or is to start again if the partition has refused the request. */
bool errand_accept(struct errand *errand, struct wire *wire, struct bytes reply);

static inline bool errand_is_well(const struct errand *errand) {
    return errand->error.size == 0 && !errand->must_restart && !errand->is_in_doubt;
}

static inline bool errand_has_error(const struct errand *errand, const char *code) {
    return bytes_start_with(buffer_bytes(&errand->error), bytes_of(code));
}
