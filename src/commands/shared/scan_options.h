/* The arguments and the reply that SCAN, HSCAN, SSCAN and ZSCAN share. */
#pragma once

#include "service/call.h"

enum scan_subject { SCAN_KEYS, SCAN_FIELDS, SCAN_MEMBERS };

struct scan_options {
    size_t count; /* at least 1 */
    bool has_pattern;
    bool has_type;
    bool omits_values;
    struct bytes pattern;
    struct buffer room; /* for the pattern; the caller frees it */
    struct bytes type;  /* as given; it may name no type */
};

/* Both return false after replying an error. */
bool scan_parse_cursor(struct call *call, size_t position, uint64_t *cursor);

/* Reads MATCH, COUNT, for keys TYPE and for fields NOVALUES, from argument `first` on. */
bool scan_parse_options(struct call *call, size_t first, enum scan_subject subject,
                        struct scan_options *options);

void scan_set_pattern(struct scan_options *options, struct bytes pattern);
bool scan_matches(const struct scan_options *options, struct bytes name);

/* Makes a whole reply of the `count` strings that were written since `mark`. */
void scan_finish_reply(struct reply *reply, size_t mark, size_t count, uint64_t next_cursor);
