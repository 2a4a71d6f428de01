/* The longest common subsequence of two strings.
 *
 * Let L(i, j) be its length for the first i bytes of one string and the first j of the other. Along
 * a row, L grows by 0 or 1 at each step, so the table keeps one bit for each cell, and a row
 * follows from the one before it 64 cells at a time (the bit-vector method of Crochemore,
 * Iliopoulos, Pinzon and Reid). */
#include "base/memory.h"
#include "service/call.h"
#include "store/string_value.h"

/* Bounds the time too: it is enough for two strings of 23,000 bytes. */
enum { MAX_TABLE_WORDS = 8 << 20, BYTE_VALUES = 256 };

struct lcs_options {
    bool wants_length;
    bool wants_ranges;
    bool with_range_lengths;
    int64_t shortest_range;
};

struct lcs_table {
    struct bytes down;   /* a row for each of its bytes, after the row for none */
    struct bytes across; /* a bit in each row for each of its bytes: 0 where L grows */
    size_t row_words;
    uint64_t *rows;
};

/* Bytes in a row that both strings give to the subsequence. */
struct common_range {
    size_t down;
    size_t across;
    size_t size;
};

static size_t most_different_bytes(struct bytes text) {
    return text.size < BYTE_VALUES ? text.size : BYTE_VALUES;
}

/* Makes a row for each byte value of `down`, with the bits set where `across` has that value. */
static uint64_t *locate_bytes(const struct lcs_table *table, uint64_t *places[BYTE_VALUES]) {
    uint64_t *block =
        memory_zalloc((most_different_bytes(table->down) * table->row_words + 1) * sizeof *block);
    size_t used = 0;
    for (size_t i = 0; i < table->down.size; i++) {
        uint8_t byte = (uint8_t)table->down.data[i];
        if (!places[byte])
            places[byte] = block + used++ * table->row_words;
    }
    for (size_t j = 0; j < table->across.size; j++) {
        uint64_t *row = places[(uint8_t)table->across.data[j]];
        if (row)
            row[j / 64] |= UINT64_C(1) << j % 64;
    }
    return block;
}

static void fill_table(struct lcs_table *table) {
    uint64_t *places[BYTE_VALUES] = {0};
    uint64_t *block = locate_bytes(table, places);
    size_t words = table->row_words;
    table->rows = memory_alloc((table->down.size + 1) * words * sizeof *table->rows);
    memset(table->rows, 0xff, words * sizeof *table->rows);
    for (size_t i = 0; i < table->down.size; i++) {
        const uint64_t *equal = places[(uint8_t)table->down.data[i]];
        uint64_t *above = table->rows + i * words;
        bool carry = false;
        for (size_t word = 0; word < words; word++) {
            uint64_t sum = above[word] + (above[word] & equal[word]) + carry;
            carry = sum < above[word] || (carry && sum == above[word]);
            above[words + word] = sum | (above[word] & ~equal[word]);
        }
    }
    memory_free(block);
}

/* Whether L(i, j) is above L(i, j - 1). */
static bool grows_at(const struct lcs_table *table, size_t i, size_t j) {
    return !(table->rows[i * table->row_words + (j - 1) / 64] >> (j - 1) % 64 & 1);
}

static struct common_range after_last_range(const struct lcs_table *table) {
    return (struct common_range){table->down.size, table->across.size};
}

/* Steps to the range before `range`; false if there is none. */
static bool previous_range(const struct lcs_table *table, struct common_range *range) {
    range->size = 0;
    while (range->down > 0 && range->across > 0) {
        if (table->down.data[range->down - 1] == table->across.data[range->across - 1]) {
            range->down--;
            range->across--;
            range->size++;
        } else if (range->size > 0) {
            break;
        } else if (grows_at(table, range->down, range->across)) {
            range->down--;
        } else {
            range->across--;
        }
    }
    return range->size > 0;
}

static size_t common_length(const struct lcs_table *table) {
    size_t length = 0;
    for (struct common_range range = after_last_range(table); previous_range(table, &range);)
        length += range.size;
    return length;
}

static void reply_subsequence(struct reply *reply, const struct lcs_table *table) {
    size_t length = common_length(table);
    char *text = memory_alloc(length + 1);
    size_t start = length;
    for (struct common_range range = after_last_range(table); previous_range(table, &range);) {
        start -= range.size;
        memcpy(text + start, table->down.data + range.down, range.size);
    }
    reply_bulk(reply, (struct bytes){text, length});
    memory_free(text);
}

static void reply_indexes(struct reply *reply, size_t first, size_t size) {
    reply_array(reply, 2);
    reply_count(reply, first);
    reply_count(reply, first + size - 1);
}

static void reply_ranges(struct reply *reply, const struct lcs_table *table,
                         const struct lcs_options *options) {
    reply_map(reply, 2);
    reply_text(reply, "matches");
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (struct common_range range = after_last_range(table); previous_range(table, &range);) {
        if ((int64_t)range.size < options->shortest_range)
            continue;
        reply_array(reply, options->with_range_lengths ? 3 : 2);
        reply_indexes(reply, range.down, range.size);
        reply_indexes(reply, range.across, range.size);
        if (options->with_range_lengths)
            reply_count(reply, range.size);
        count++;
    }
    reply_array_at(reply, mark, count);
    reply_text(reply, "len");
    reply_count(reply, common_length(table));
}

static bool parse_options(struct call *call, struct lcs_options *options) {
    for (size_t i = 3; i < call->argc; i++) {
        if (bytes_is(call->argv[i], "len")) {
            options->wants_length = true;
        } else if (bytes_is(call->argv[i], "idx")) {
            options->wants_ranges = true;
        } else if (bytes_is(call->argv[i], "withmatchlen")) {
            options->with_range_lengths = true;
        } else if (bytes_is(call->argv[i], "minmatchlen") && i + 1 < call->argc) {
            if (!call_int(call, ++i, &options->shortest_range))
                return false;
        } else {
            call_syntax_error(call);
            return false;
        }
    }
    if (options->wants_length && options->wants_ranges) {
        reply_error(call->reply,
                    "ERR If you want both the length and indexes, please just use IDX.");
        return false;
    }
    return true;
}

static void run_lcs(struct call *call) {
    const struct object *first = call_find(call, call->argv[1]);
    const struct object *second = call_find(call, call->argv[2]);
    if ((first && first->type != TYPE_STRING) || (second && second->type != TYPE_STRING)) {
        reply_error(call->reply, "ERR The specified keys must contain string values");
        return;
    }
    struct lcs_options options = {0};
    if (!parse_options(call, &options))
        return;
    struct lcs_table table = {string_get(first), string_get(second)};
    table.row_words = table.across.size / 64 + 1;
    size_t rows = table.down.size + 1 + most_different_bytes(table.down);
    if (rows * table.row_words > MAX_TABLE_WORDS) {
        reply_error(call->reply,
                    "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
        return;
    }
    fill_table(&table);
    if (options.wants_ranges)
        reply_ranges(call->reply, &table, &options);
    else if (options.wants_length)
        reply_count(call->reply, common_length(&table));
    else
        reply_subsequence(call->reply, &table);
    memory_free(table.rows);
}

const struct command lcs_commands[] = {
    {"lcs", run_lcs, -3, COMMAND_READS, .keys = {{1, 2, 1, TO_READ}},
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Compares two strings for the longest sequence of bytes that both have in order."},
    {0},
};
