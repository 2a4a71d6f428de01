#include "commands/strings/hyperloglog.h"

#include "store/string_value.h"

enum {
    ENCODING_AT = 4,
    COUNT_AT = 8,
    HEADER_SIZE = 16,
    STALE_BIT = 0x80, /* of the header's last byte */
    DENSE = 0,
    SPARSE = 1,
    RANK_BITS = 6,
    RANK_MASK = (1 << RANK_BITS) - 1,
    DENSE_SIZE = HEADER_SIZE + HLL_REGISTERS * RANK_BITS / 8,
    HIGHEST_SPARSE_RANK = 32,
    MOST_SHORT_ZEROS = 64,
    MOST_EQUAL_RANKS = 4,
    /* After a change Redis makes this many attempts to join runs, from the run before it on. */
    JOIN_ATTEMPTS = 5,
    WINDOW_SIZE = 18, /* holds all the runs that those can reach */
};

struct run {
    size_t length;
    size_t size; /* in bytes; 0 if it is cut short */
    uint8_t rank;
};

static uint8_t byte_at(struct bytes text, size_t at) {
    return (uint8_t)text.data[at];
}

static inline struct run run_at(struct bytes runs, size_t at) {
    uint8_t code = byte_at(runs, at);
    if (code & 0x80)
        return (struct run){(code & 3U) + 1, 1, (uint8_t)((code >> 2 & 31) + 1)};
    if (!(code & 0x40))
        return (struct run){code + 1U, 1};
    if (at + 1 == runs.size)
        return (struct run){0};
    return (struct run){((code & 63U) << 8 | byte_at(runs, at + 1)) + 1, 2};
}

/* Returns the first byte after it. No registers take no bytes. */
static char *put_run(char *target, uint8_t rank, size_t length) {
    if (length == 0)
        return target;
    if (rank == 0 && length > MOST_SHORT_ZEROS)
        *target++ = (char)(0x40 | (length - 1) >> 8);
    *target++ = (char)(rank > 0 ? 0x80 | (rank - 1U) << 2 | (length - 1) : length - 1);
    return target;
}

bool hll_is_dense(struct bytes hll) {
    return hll.data[ENCODING_AT] == DENSE;
}

bool hll_has_header(struct bytes string) {
    return string.size >= HEADER_SIZE && bytes_start_with(string, BYTES("HYLL")) &&
           (hll_is_dense(string) ? string.size == DENSE_SIZE : string.data[ENCODING_AT] == SPARSE);
}

bool hll_is_intact(struct bytes hll) {
    if (hll_is_dense(hll))
        return true;
    size_t registers = 0;
    for (size_t at = HEADER_SIZE; at < hll.size && registers <= HLL_REGISTERS;) {
        struct run run = run_at(hll, at);
        if (run.size == 0)
            return false;
        registers += run.length;
        at += run.size;
    }
    return registers == HLL_REGISTERS;
}

bool hll_cached_count(struct bytes hll, int64_t *count) {
    if (byte_at(hll, HEADER_SIZE - 1) & STALE_BIT)
        return false;
    *count = 0;
    for (size_t at = HEADER_SIZE; at > COUNT_AT; at--)
        *count = *count << 8 | byte_at(hll, at - 1);
    return true;
}

/* Four dense registers fill three bytes. */
static uint32_t get_quartet(const char *source) {
    const uint8_t *bytes = (const uint8_t *)source;
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16;
}

static void put_quartet(char *target, uint32_t quartet) {
    for (int i = 0; i < 3; i++)
        target[i] = (char)(quartet >> 8 * i);
}

static size_t place_of_quartet(size_t index) {
    return HEADER_SIZE + index / 4 * 3;
}

static inline void raise_rank(uint8_t *rank, uint8_t least) {
    *rank = *rank < least ? least : *rank;
}

void hll_gather(struct bytes hll, struct hll_registers *registers) {
    uint8_t *ranks = registers->ranks;
    if (hll_is_dense(hll)) {
        for (size_t at = HEADER_SIZE; at < DENSE_SIZE; at += 3) {
            uint32_t quartet = get_quartet(hll.data + at);
            for (int i = 0; i < 4; i++)
                raise_rank(ranks++, quartet >> RANK_BITS * i & RANK_MASK);
        }
        return;
    }
    for (size_t at = HEADER_SIZE; at < hll.size;) {
        struct run run = run_at(hll, at);
        for (size_t i = 0; run.rank > 0 && i < run.length; i++)
            raise_rank(&ranks[i], run.rank);
        ranks += run.length;
        at += run.size;
    }
}

void hll_create(struct edit *edit) {
    char hll[HEADER_SIZE + 2] = {'H', 'Y', 'L', 'L', SPARSE, [HEADER_SIZE - 1] = (char)STALE_BIT};
    put_run(hll + HEADER_SIZE, 0, HLL_REGISTERS);
    string_set(edit, (struct bytes){hll, sizeof hll}, NO_DEADLINE);
}

static void mark_count_stale(struct edit *edit) {
    char last = (char)(byte_at(string_get(edit->object), HEADER_SIZE - 1) | STALE_BIT);
    string_write(edit, HEADER_SIZE - 1, (struct bytes){&last, 1});
}

static void store_dense(struct edit *edit, const struct hll_registers *registers) {
    char hll[DENSE_SIZE];
    memcpy(hll, string_get(edit->object).data, HEADER_SIZE);
    hll[ENCODING_AT] = DENSE;
    for (size_t first = 0; first < HLL_REGISTERS; first += 4) {
        uint32_t quartet = 0;
        for (size_t i = 0; i < 4; i++)
            quartet |= (uint32_t)registers->ranks[first + i] << RANK_BITS * i;
        put_quartet(hll + place_of_quartet(first), quartet);
    }
    string_set(edit, (struct bytes){hll, sizeof hll}, object_deadline(edit->object));
}

static bool raise_dense(struct edit *edit, struct hll_offer offer) {
    size_t at = place_of_quartet(offer.index);
    size_t shift = offer.index % 4 * RANK_BITS;
    uint32_t quartet = get_quartet(string_get(edit->object).data + at);
    uint32_t rank = quartet >> shift & RANK_MASK;
    if (rank >= offer.rank)
        return false;
    char changed[3];
    put_quartet(changed, quartet + ((offer.rank - rank) << shift));
    string_write(edit, at, (struct bytes){changed, sizeof changed});
    return true;
}

static void raise_by_making_dense(struct edit *edit, struct hll_offer offer) {
    struct hll_registers registers = {0};
    hll_gather(string_get(edit->object), &registers);
    registers.ranks[offer.index] = offer.rank;
    store_dense(edit, &registers);
}

/* Returns the new size. */
static size_t join_runs(char *runs, size_t size) {
    size_t at = 0;
    for (int i = 0; i < JOIN_ATTEMPTS && at + 1 < size; i++) {
        struct run run = run_at((struct bytes){runs, size}, at);
        struct run next = run.rank > 0 ? run_at((struct bytes){runs, size}, at + 1) : run;
        if (run.rank == 0 || next.rank != run.rank || run.length + next.length > MOST_EQUAL_RANKS) {
            at += run.size;
            continue;
        }
        put_run(runs + at, run.rank, run.length + next.length);
        size--;
        memmove(runs + at + 1, runs + at + 2, size - at - 1);
    }
    return size;
}

static bool raise_sparse(struct edit *edit, struct hll_offer offer, size_t most_bytes) {
    struct bytes hll = string_get(edit->object);
    size_t start = HEADER_SIZE; /* of the run before */
    size_t at = HEADER_SIZE;
    size_t before = offer.index; /* the registers of its run that come before it */
    struct run run = run_at(hll, at);
    while (before >= run.length) {
        before -= run.length;
        start = at;
        at += run.size;
        run = run_at(hll, at);
    }
    if (run.rank >= offer.rank)
        return false;

    char window[WINDOW_SIZE];
    char *split = bytes_put(window, (struct bytes){hll.data + start, at - start});
    char *end = put_run(put_run(split, run.rank, before), offer.rank, 1);
    end = put_run(end, run.rank, run.length - before - 1);
    size_t size = hll.size - run.size + (size_t)(end - split);
    if (offer.rank > HIGHEST_SPARSE_RANK || (size > hll.size && size > most_bytes)) {
        raise_by_making_dense(edit, offer);
        return true;
    }
    struct bytes after = {hll.data + at + run.size, hll.size - at - run.size};
    size_t room = sizeof window - (size_t)(end - window);
    after.size = after.size < room ? after.size : room;
    size_t filled = (size_t)(bytes_put(end, after) - window);
    string_splice(edit, start, at + run.size + after.size - start,
                  (struct bytes){window, join_runs(window, filled)});
    return true;
}

static bool take_offer(struct edit *edit, struct hll_offer offer, size_t most_sparse_bytes) {
    return hll_is_dense(string_get(edit->object)) ? raise_dense(edit, offer)
                                                  : raise_sparse(edit, offer, most_sparse_bytes);
}

bool hll_add(struct edit *edit, struct bytes element, size_t most_sparse_bytes) {
    if (!take_offer(edit, hll_offer_of(element), most_sparse_bytes))
        return false;
    if (hll_cached_count(string_get(edit->object), &(int64_t){0}))
        mark_count_stale(edit);
    return true;
}

void hll_assign(struct edit *edit, const struct hll_registers *registers, bool is_dense,
                size_t most_sparse_bytes) {
    /* Apart from the edit, so that one value is logged and not each step towards it. */
    struct edit result = edit_scratch();
    string_set(&result, string_get(edit->object), NO_DEADLINE);
    for (size_t i = 0; i < HLL_REGISTERS && !is_dense; i++) {
        if (registers->ranks[i] == 0)
            continue;
        take_offer(&result, (struct hll_offer){i, registers->ranks[i]}, most_sparse_bytes);
        is_dense = hll_is_dense(string_get(result.object));
    }
    if (is_dense)
        store_dense(&result, registers);
    mark_count_stale(&result);
    string_set(edit, string_get(result.object), object_deadline(edit->object));
    object_free(result.object);
}
