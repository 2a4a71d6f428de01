/* The options of XREAD and XREADGROUP. */
#pragma once

#include "commands/streams/streams.h"

struct read_request {
    const struct bytes *keys; /* their ids follow them */
    size_t key_count;
    uint64_t limit; /* entries from each stream */
    bool blocks;
    int64_t timeout; /* in milliseconds; 0 is forever */
    bool has_group;
    bool needs_no_ack;
    struct bytes group;
    struct bytes consumer;
};

/* Parses all but the ids. */
bool read_request_parse(struct call *call, bool is_for_group, struct read_request *request);

/* The position of the first key, or 0. A group or a consumer may be named STREAMS. */
size_t read_request_find_keys(size_t argc, const struct bytes *argv);

static inline struct bytes read_request_id(const struct read_request *request, size_t index) {
    return request->keys[request->key_count + index];
}

/* Locks all the keys. False if it must wait or has failed. */
bool read_request_lock(struct call *call, const struct read_request *request);

/* For a request that has found nothing, and may block. True if the caller is now to say what it
 * waits for. */
bool read_request_wait(struct call *call, const struct read_request *request);

/* The reply is a part for each stream that has something: this, and then an array of entries. */
void reply_stream_name(struct reply *reply, struct bytes key);

/* Ends a reply that has `count` such parts since `mark`. */
void reply_streams_at(struct reply *reply, size_t mark, size_t count);
