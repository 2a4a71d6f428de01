#include "txn/record/outcomes.h"

#include "base/memory.h"

enum {
    KEPT_FULL_PAGES = 256, /* a little over a million ids */
    MOST_PAGES = 65536,    /* each restart leaves one that is not full */
};

static void free_page(struct outcome_page *page) {
    buffer_free(&page->user_names);
    buffer_free(&page->user_numbers);
    memory_free(page);
}

void outcomes_free(struct outcomes *outcomes) {
    for (size_t i = 0; i < outcomes->page_count; i++)
        free_page(outcomes->pages[i]);
    memory_free((void *)outcomes->pages);
    buffer_free(&outcomes->unlogged.bytes);
    memset(outcomes, 0, sizeof *outcomes);
}

uint64_t outcomes_next_id(struct outcomes *outcomes) {
    if (!outcomes->is_page_open || outcomes->used == OUTCOME_PAGE_IDS)
        return 0;
    return outcomes->pages[outcomes->page_count - 1]->first_id + outcomes->used++;
}

static struct outcome_page *add_page(struct outcomes *outcomes, uint64_t first_id,
                                     bool follows_full_page) {
    struct outcome_page *page = memory_zalloc(sizeof *page);
    page->first_id = first_id;
    page->follows_full_page = follows_full_page;
    outcomes->full_pages += follows_full_page && outcomes->page_count > 0;
    outcomes->pages = memory_grow((void *)outcomes->pages, &outcomes->page_capacity,
                                  outcomes->page_count + 1, sizeof(void *));
    outcomes->pages[outcomes->page_count++] = page;
    while (outcomes->full_pages > KEPT_FULL_PAGES || outcomes->page_count > MOST_PAGES) {
        free_page(outcomes->pages[0]);
        memmove(outcomes->pages, outcomes->pages + 1, --outcomes->page_count * sizeof(void *));
        outcomes->full_pages -= outcomes->pages[0]->follows_full_page;
    }
    return page;
}

void outcomes_open_page(struct outcomes *outcomes, uint64_t first_id, struct record *record) {
    outcomes_describe_page(add_page(outcomes, first_id, outcomes->is_page_open), record);
    outcomes->is_page_open = true;
    outcomes->used = 0;
}

static struct outcome_page *page_of(const struct outcomes *outcomes, uint64_t id) {
    size_t first = 0;
    size_t end = outcomes->page_count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        struct outcome_page *page = outcomes->pages[middle];
        if (id < page->first_id)
            end = middle;
        else if (id - page->first_id >= OUTCOME_PAGE_IDS)
            first = middle + 1;
        else
            return page;
    }
    return NULL;
}

void outcomes_note_commit(struct outcomes *outcomes, uint64_t id) {
    struct outcome_page *page = page_of(outcomes, id);
    if (page)
        page->committed[(id - page->first_id) / 8] |= (uint8_t)(1U << (id - page->first_id) % 8);
}

void outcomes_note_abort(struct outcomes *outcomes, uint64_t id, enum abort_cause cause) {
    outcomes->aborts[id % REMEMBERED_ABORTS].id = id;
    outcomes->aborts[id % REMEMBERED_ABORTS].cause = cause;
}

/* Adds the name if it is new. */
static size_t number_of_user(struct outcome_page *page, struct bytes user) {
    size_t number = 1;
    for (struct decoder names = {buffer_bytes(&page->user_names)};
         names.rest.size > 0 && !names.failed; number++) {
        if (bytes_equal(decode_string(&names), user))
            return number;
    }
    encode_string(&page->user_names, user);
    return number;
}

void outcomes_note_user(struct outcomes *outcomes, uint64_t id, struct bytes user) {
    struct outcome_page *page = user.size > 0 ? page_of(outcomes, id) : NULL;
    if (!page)
        return;
    size_t number = number_of_user(page, user);
    size_t at = 2 * (id - page->first_id);
    while (page->user_numbers.size < at + 2)
        buffer_append_byte(&page->user_numbers, 0);
    page->user_numbers.data[at] = (char)(number & 0xff);
    page->user_numbers.data[at + 1] = (char)(number >> 8);
}

void outcomes_describe_user(uint64_t id, struct bytes user, struct record *record) {
    if (user.size == 0)
        return;
    struct buffer *operands = record_add(record, RECORD_USER);
    encode_varint(operands, id);
    encode_string(operands, user);
}

bool outcomes_find_user(const struct outcomes *outcomes, uint64_t id, struct bytes *user) {
    const struct outcome_page *page = page_of(outcomes, id);
    *user = BYTES("");
    if (!page)
        return false;
    const uint8_t *numbers = (const uint8_t *)page->user_numbers.data;
    size_t at = 2 * (id - page->first_id);
    size_t number = at + 1 < page->user_numbers.size ? numbers[at] + 256U * numbers[at + 1] : 0;
    struct decoder names = {buffer_bytes(&page->user_names)};
    for (size_t i = 0; i < number; i++)
        *user = decode_string(&names);
    return number > 0 || !page->is_replayed || outcomes_find(outcomes, id) == OUTCOME_COMMITTED;
}

enum outcome outcomes_find(const struct outcomes *outcomes, uint64_t id) {
    const struct outcome_page *page = page_of(outcomes, id);
    if (!page)
        return OUTCOME_UNKNOWN;
    uint64_t bit = id - page->first_id;
    bool is_open = outcomes->is_page_open && page == outcomes->pages[outcomes->page_count - 1];
    if (is_open && bit >= outcomes->used)
        return OUTCOME_UNKNOWN;
    return page->committed[bit / 8] >> bit % 8 & 1 ? OUTCOME_COMMITTED : OUTCOME_ABORTED;
}

enum abort_cause outcomes_abort_cause(const struct outcomes *outcomes, uint64_t id) {
    size_t slot = id % REMEMBERED_ABORTS;
    return outcomes->aborts[slot].id == id ? outcomes->aborts[slot].cause : ABORT_CAUSES;
}

void outcomes_describe_page(const struct outcome_page *page, struct record *record) {
    size_t size = sizeof page->committed;
    while (size > 0 && page->committed[size - 1] == 0)
        size--;
    struct buffer *operands = record_add(record, RECORD_PAGE);
    encode_varint(operands, page->first_id);
    encode_varint(operands, page->follows_full_page);
    encode_string(operands, (struct bytes){(const char *)page->committed, size});
    if (page->user_names.size == 0)
        return;
    encode_varint(record_add(record, RECORD_PAGE_USERS), page->first_id);
    encode_string(operands, buffer_bytes(&page->user_names));
    encode_string(operands, buffer_bytes(&page->user_numbers));
}

bool outcomes_replay_page(struct outcomes *outcomes, struct decoder *operands) {
    uint64_t first_id = decode_varint(operands);
    bool follows_full_page = decode_varint(operands) != 0;
    struct bytes bits = decode_string(operands);
    size_t count = outcomes->page_count;
    uint64_t lowest = count > 0 ? outcomes->pages[count - 1]->first_id + OUTCOME_PAGE_IDS : 1;
    if (operands->failed || first_id < lowest || first_id > INT64_MAX / 2 ||
        bits.size > OUTCOME_PAGE_IDS / 8)
        return false;
    struct outcome_page *page = add_page(outcomes, first_id, follows_full_page);
    page->is_replayed = true;
    bytes_put((char *)page->committed, bits);
    return true;
}

bool outcomes_replay_page_users(struct outcomes *outcomes, struct decoder *operands) {
    struct outcome_page *page = page_of(outcomes, decode_varint(operands));
    struct bytes names = decode_string(operands);
    struct bytes numbers = decode_string(operands);
    if (operands->failed || !page || page->user_numbers.size > 0 ||
        numbers.size > (size_t)2 * OUTCOME_PAGE_IDS)
        return false;
    buffer_append(&page->user_names, names);
    buffer_append(&page->user_numbers, numbers);
    return true;
}
