/* Requests mean the same whether they come whole or in pieces. */
#include "fuzz.h"

#include "base/codec.h"
#include "resp/request.h"

/* Describes all that the parser makes of `input` if it gets `step` more bytes each time. */
static void describe(struct bytes input, size_t step, const struct request_limits *limits,
                     struct buffer *description) {
    struct request_parser parser = {0};
    struct request_progress progress = {0};
    enum request_status status = REQUEST_COMPLETE;
    size_t arrived = 0;
    while (arrived < input.size && (status == REQUEST_COMPLETE || status == REQUEST_INCOMPLETE)) {
        arrived = step < input.size - arrived ? arrived + step : input.size;
        struct bytes moved = bytes_clone((struct bytes){input.data, arrived});
        status = request_parse(&parser, &progress, moved, limits);
        if (status == REQUEST_COMPLETE) {
            REQUIRE(parser.request_size > 0 && parser.request_size <= arrived);
            encode_varint(description, parser.arguments.count);
            for (size_t i = 0; i < parser.arguments.count; i++)
                encode_string(description, parser.arguments.items[i]);
            input =
                (struct bytes){input.data + parser.request_size, input.size - parser.request_size};
            arrived = 0;
            request_parser_clear(&parser);
        }
        bytes_free(moved);
    }
    buffer_append_byte(description, (int)status);
    request_parser_free(&parser);
}

void fuzz(struct bytes input) {
    struct request_limits limits = {100, 1000, input.size % 4 == 0};
    struct buffer whole = {0};
    struct buffer in_pieces = {0};
    describe(input, SIZE_MAX, &limits, &whole);
    describe(input, 1 + input.size % 7, &limits, &in_pieces);
    REQUIRE(bytes_equal(buffer_bytes(&whole), buffer_bytes(&in_pieces)));
    buffer_free(&whole);
    buffer_free(&in_pieces);
}
