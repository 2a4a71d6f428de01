#include "txn/record/outcomes.h"

#include "base/memory.h"

enum {
    KEPT_FULL_PAGES = 256, /* a little over a million ids */
    MOST_PAGES = 65536,    /* each restart leaves one that is not full */
};

void outcomes_free(struct outcomes *outcomes) {
    for (size_t i = 0; i < outcomes->page_count; i++)
        memory_free(outcomes->pages[i]);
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
        memory_free(outcomes->pages[0]);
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
    bytes_put((char *)add_page(outcomes, first_id, follows_full_page)->committed, bits);
    return true;
}
