#include "space/template_set.h"

#include "base/hash.h"

static struct bytes shelf_name(const void *shelf) {
    return bytes_of_number(&((const struct template_shelf *)shelf)->hash);
}

static struct template_shelf *find_shelf(const struct template_set *set, uint64_t hash) {
    return set->shelves.count > 0 ? table_find(&set->shelves, bytes_of_number(&hash),
                                               hash_bytes(bytes_of_number(&hash)))
                                  : NULL;
}

static uint64_t hash_field(struct bytes name, struct bytes value) {
    return hash_bytes(name) * 3 + hash_bytes(value);
}

/* Of several equalities the one with the emptiest shelf is likely to tell entries apart best. */
static bool choose_shelf(const struct template_set *set, const struct template *template,
                         uint64_t *chosen) {
    if (template->has_id) {
        *chosen = hash_bytes(template->id);
        return true;
    }
    size_t fewest = SIZE_MAX;
    for (size_t i = 0; i < template->count; i++) {
        const struct condition *condition = &template->conditions[i];
        if (condition->comparison != IS_EQUAL)
            continue;
        uint64_t hash = hash_field(condition->field, condition->operand.text);
        const struct template_shelf *shelf = find_shelf(set, hash);
        size_t count = shelf ? shelf->count : 0;
        if (count < fewest) {
            fewest = count;
            *chosen = hash;
        }
    }
    return fewest != SIZE_MAX;
}

static struct template_shelf *open_shelf(struct template_set *set, uint64_t hash) {
    struct template_shelf *shelf = find_shelf(set, hash);
    if (!shelf) {
        shelf = memory_alloc(sizeof *shelf);
        *shelf = (struct template_shelf){.hash = hash};
        set->shelves.name_of = shelf_name;
        table_insert(&set->shelves, shelf, hash_bytes(shelf_name(shelf)));
    }
    return shelf;
}

static uint64_t ticket_at(const struct link *link) {
    return CONTAINER_OF(link, struct template_member, link)->ticket;
}

/* The first member with that ticket or a later one. Members that are woken in turn come back in
 * turn, so it is likely to be just past the recent one. */
static struct link *seek(const struct template_shelf *shelf, uint64_t ticket) {
    if (!shelf->members.last || ticket_at(shelf->members.last) < ticket)
        return NULL;
    bool is_past_recent = shelf->recent && ticket_at(shelf->recent) < ticket;
    struct link *link = is_past_recent ? shelf->recent : shelf->members.first;
    while (ticket_at(link) < ticket)
        link = link->next;
    return link;
}

void template_set_add(struct template_set *set, struct template_member *member) {
    uint64_t hash = 0;
    struct template_shelf *shelf =
        choose_shelf(set, member->template, &hash) ? open_shelf(set, hash) : &set->unshelved;
    chain_insert(&shelf->members, &member->link, seek(shelf, member->ticket + 1));
    member->shelf = shelf;
    shelf->recent = &member->link;
    shelf->count++;
    set->count++;
}

void template_set_remove(struct template_set *set, struct template_member *member) {
    struct template_shelf *shelf = member->shelf;
    if (shelf->recent == &member->link)
        shelf->recent = member->link.previous;
    chain_remove(&shelf->members, &member->link);
    set->count--;
    if (--shelf->count > 0 || shelf == &set->unshelved)
        return;
    table_remove(&set->shelves, shelf, hash_bytes(shelf_name(shelf)));
    memory_free(shelf);
    if (set->shelves.count == 0)
        table_clear(&set->shelves, NULL);
}

struct search {
    const struct entry *entry;
    member_visitor *visit;
    void *context;
    uint64_t after;
    bool stops_at_shelf; /* a visitor's false ends only the shelf in hand */
    bool is_stopped;
};

static void search_members(struct search *search, const struct template_shelf *shelf) {
    if (search->is_stopped)
        return;
    for (struct link *link = seek(shelf, search->after); link; link = link->next) {
        struct template_member *member = CONTAINER_OF(link, struct template_member, link);
        if (search->entry && !template_matches(member->template, search->entry))
            continue;
        if (!search->visit(search->context, member)) {
            search->is_stopped = !search->stops_at_shelf;
            return;
        }
    }
}

static void search_shelf(void *search, void *shelf) {
    if (shelf)
        search_members(search, shelf);
}

static void search_for_entry(const struct template_set *set, struct search *search,
                             bool by_id_only) {
    if (!by_id_only)
        search_members(search, &set->unshelved);
    if (set->shelves.count == 0)
        return;
    search_shelf(search, find_shelf(set, hash_bytes(entry_id(search->entry))));
    struct field_reader reader = entry_fields(search->entry);
    struct field field;
    while (!by_id_only && field_next(&reader, &field))
        search_shelf(search, find_shelf(set, hash_field(field.name, field.value)));
}

bool template_set_each(const struct template_set *set, const struct entry *entry,
                       member_visitor *visit, void *context) {
    struct search search = {.entry = entry, .visit = visit, .context = context};
    if (entry) {
        search_for_entry(set, &search, false);
    } else {
        search_members(&search, &set->unshelved);
        table_each(&set->shelves, search_shelf, &search);
    }
    return !search.is_stopped;
}

static bool keep_if_earlier(void *context, struct template_member *member) {
    struct template_member **first = context;
    if (!*first || member->ticket < (*first)->ticket)
        *first = member;
    return false;
}

struct template_member *template_set_first(const struct template_set *set,
                                           const struct entry *entry, uint64_t after,
                                           bool by_id_only) {
    struct template_member *first = NULL;
    struct search search = {entry, keep_if_earlier, (void *)&first, after + 1,
                            .stops_at_shelf = true};
    search_for_entry(set, &search, by_id_only);
    return first;
}
