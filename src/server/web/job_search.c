#include "server/web/job_search.h"

#include "commands/txspace/entry_replies.h"
#include "commands/txspace/options.h"
#include "resp/words.h"
#include "space/state_walk.h"

#include <event2/http.h>

/* A step is a look at an entry, or at one of its fields for one condition. */
enum { SLICE_STEPS = 40000, STEPS_PER_ENTRY = 4, BYTES_PER_STEP = 64 };

struct search {
    struct found_jobs *found;
    size_t most;
    state_set states;
    uint64_t from;
    int64_t now;
    size_t steps;
};

static size_t size_of(const struct entry *entry) {
    struct field_reader reader = entry_fields(entry);
    for (struct field field; field_next(&reader, &field);)
        continue;
    return (size_t)(reader.next - entry->data);
}

/* False once the slice is over. */
static bool offer(struct search *search, const struct template *template, struct entry *entry) {
    struct found_jobs *found = search->found;
    if (entry->order > found->until)
        return false;
    bool is_spent = search->steps >= SLICE_STEPS;
    bool matches =
        !is_spent && !entry_has_expired(entry, search->now) && template_matches(template, entry);
    if (is_spent || (matches && found->count == search->most)) {
        found->next = entry->order;
        return false;
    }
    search->steps += STEPS_PER_ENTRY + entry_fields(entry).remaining * template->count;
    /* A condition may read a whole value, and an action copies it. */
    if (matches || template->count > 0)
        search->steps += size_of(entry) / BYTES_PER_STEP;
    if (matches)
        found->jobs[found->count++] = (struct job){
            entry_retain(entry), entry_version(entry, found->space->version_floor.committed)};
    return true;
}

static void walk(struct search *search, const struct template *template) {
    const struct space *space = search->found->space;
    const struct entry *named = template->has_id ? table_get(&space->entries, template->id) : NULL;
    if (template->has_id && (!named || named->order < search->from))
        return;
    struct state_walk walk;
    state_walk_begin(&walk, space, search->states, named ? named->order : search->from, NULL);
    struct entry *entry = NULL;
    while ((entry = state_walk_next(&walk)) && offer(search, template, entry) && !named)
        continue;
}

static bool read_state(struct search *search, struct inquiry *inquiry) {
    const char *name = inquiry_text(inquiry, "state");
    search->states = *name ? 0 : ALL_STATES;
    for (unsigned state = 0; state < ENTRY_STATES; state++)
        search->states |= strcmp(name, entry_state_names[state]) == 0 ? STATE_BIT(state) : 0;
    return search->states != 0 ||
           inquiry_fail(inquiry, HTTP_BADREQUEST, "'state' must be ready, taken or delayed.");
}

/* "id = 7" is about a field, and "ID 7" is not. */
static bool lacks_keyword(const struct bytes *words, size_t count) {
    bool starts_with_id =
        count >= 2 && bytes_is(words[0], "id") && (count == 2 || bytes_is(words[2], "where"));
    return count > 0 && !starts_with_id && !bytes_is(words[0], "where");
}

/* The filter is parsed by the code that parses commands, so that it means the same. */
static bool walk_filtered(struct search *search, struct inquiry *inquiry, struct words *words) {
    static const struct command filter = {"filter", .syntax = SYNTAX_TEMPLATE};
    struct reply error = {.protocol = 2};
    struct call call = {.service = inquiry->server->service,
                        .command = &filter,
                        .argc = words->count,
                        .argv = words->items,
                        .reply = &error};
    struct options options;
    size_t first = lacks_keyword(words->items + 1, words->count - 1) ? 0 : 1;
    bool is_parsed = options_parse(&options, &call, first, TAKES(ID) | TAKES(WHERE));
    if (!is_parsed)
        inquiry_fail(inquiry, HTTP_BADREQUEST, "%.*s", (int)(error.buffer.size - strlen("-\r\n")),
                     error.buffer.data + 1);
    else if (search->found->space)
        walk(search, &options.template);
    options_free(&options);
    buffer_free(&error.buffer);
    return is_parsed;
}

bool jobs_search(struct found_jobs *found, struct inquiry *inquiry, size_t most) {
    const struct engine *engine = inquiry->server->engine;
    *found = (struct found_jobs){
        inquiry_find_space(inquiry, inquiry->database, buffer_bytes(&inquiry->key)),
        .until = engine->listener.last_order};
    struct search search = {found, most, .now = engine->now};
    struct words words = {0};
    struct buffer storage = {0};
    words_add(&words, BYTES("WHERE"));
    bool is_done = read_state(&search, inquiry) && inquiry_number(inquiry, "from", &search.from) &&
                   inquiry_number(inquiry, "until", &found->until) &&
                   (words_split(&words, bytes_of(inquiry_text(inquiry, "filter")), &storage) ||
                    inquiry_fail(inquiry, HTTP_BADREQUEST, "The filter has a stray quote.")) &&
                   walk_filtered(&search, inquiry, &words);
    words_free(&words);
    buffer_free(&storage);
    if (is_done && found->next != 0)
        document_token(&inquiry->answer, "next", found->next);
    if (is_done)
        document_token(&inquiry->answer, "until", found->until);
    return is_done;
}

void jobs_free(struct found_jobs *found) {
    for (size_t i = 0; i < found->count; i++)
        entry_release(found->jobs[i].entry);
}
