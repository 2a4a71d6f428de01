#include "invent.h"

#include "base/memory.h"
#include "commands/families.h"

#include <ctype.h>
#include <stdio.h>

/* The first row whose names hold the name of an argument gives its values. */
static const struct {
    const char *names;
    const char *values;
} pools[] = {
    {" key key1 key2 newkey source destination src dst ", "k k j l z q"},
    {" space ", "q q q r k"},
    {" id ", "e f * * @"},
    {" field member element pivot name savepoint text channel ", "n g a"},
    {" op ", "= != < >= PREFIX"},
    {" modifier level lock ",
     "DIRTY_READ READ_COMMITTED REPEATABLE_READ SERIALIZABLE SERIALIZABLE UPGRADABLE_READ "
     "EXCLUSIVE_READ_LOCK IF_EXISTS SKIP_LOCKED MATCH_BY_ID"},
    {" pattern ", "* k* [a-l] *->n #"},
    {" type ", "u8 i64 u63 i1 txspace"},
    {" events ", "write take,update expire"},
    {" n numkeys ", "1 1 1 2"},
    {" cursor db index1 index2 ", "0 0 1"},
    {NULL, "0 1 1 2 3 -1 -2 10 100 1.5 a (1 [a + - inf 9223372036854775807 -9223372036854775808"},
};

static const char *const scenery[] = {
    "TXSPACE.BEGIN",  "TXSPACE.BEGIN SERIALIZABLE ONERROR CONTINUE",
    "TXSPACE.COMMIT", "TXSPACE.WRITE q * FIELDS 2 n 1 g a",
    "MULTI",          "EXEC",
    "wait 20",        "close",
};

struct inventor {
    struct random *random;
    const char *syntax; /* what is left of it */
    struct buffer *line;
};

static void append_value(struct inventor *inventor, struct bytes name) {
    char quoted[32];
    (void)snprintf(quoted, sizeof quoted, " %.*s ", (int)name.size, name.data);
    size_t row = 0;
    while (pools[row].names && !strstr(pools[row].names, quoted))
        row++;
    const char *values = pools[row].values;
    const char *value = values + random_below(inventor->random, strlen(values));
    while (value > values && value[-1] != ' ')
        value--;
    buffer_printf(inventor->line, " %.*s", (int)strcspn(value, " "), value);
}

static void append_sequence(struct inventor *inventor);

/* A word or a group. */
static void append_item(struct inventor *inventor) {
    char opening = *inventor->syntax;
    size_t start = inventor->line->size;
    if (opening == '[' || opening == '(') {
        inventor->syntax++;
        append_sequence(inventor);
        inventor->syntax += *inventor->syntax != '\0';
        if (opening == '[' && random_below(inventor->random, 4) > 0)
            inventor->line->size = start;
        return;
    }
    struct bytes word = {inventor->syntax, strcspn(inventor->syntax, " |])")};
    inventor->syntax += word.size;
    if (islower((unsigned char)opening))
        append_value(inventor, word);
    else if (opening != '.')
        buffer_printf(inventor->line, " %.*s", (int)word.size, word.data);
}

/* Up to the end of the group. Of items with bars between them, one is kept. */
static void append_sequence(struct inventor *inventor) {
    struct buffer *line = inventor->line;
    while (*inventor->syntax && !strchr("])", *inventor->syntax)) {
        size_t start = line->size;
        append_item(inventor);
        for (uint64_t seen = 2; *inventor->syntax == '|'; seen++) {
            size_t end = line->size;
            inventor->syntax++;
            bool replaces = random_below(inventor->random, seen) == 0;
            line->size = replaces ? start : end;
            append_item(inventor);
            line->size = replaces ? line->size : end;
        }
        inventor->syntax += strspn(inventor->syntax, " ");
    }
}

/* Half the time one of TXSPACE's, though they are far fewer. */
static const struct command *pick_command(struct random *random, const struct registry *registry) {
    bool wants_ours = random_below(random, 2) == 0;
    const struct registered_command *entry = NULL;
    do
        entry = registry_at(registry, random_below(random, registry_count(registry)));
    while (wants_ours && !strchr(entry->command->name, '.'));
    if (entry->subcommand_count > 0)
        entry = &entry->subcommands[random_below(random, entry->subcommand_count)];
    return entry->command;
}

void invent_request(struct random *random, const struct command *command, struct buffer *line) {
    for (const char *letter = command->name; *letter; letter++)
        buffer_append_byte(line, *letter == '|' ? ' ' : *letter);
    append_sequence(&(struct inventor){random, command->syntax ? command->syntax : "", line});
}

void invent_line(struct random *random, struct buffer *line) {
    static struct registry *registry;
    if (!registry) {
        registry = registry_new();
        families_register(registry);
    }
    buffer_printf(line, "%c: ", 'A' + (int)random_below(random, 3));
    if (random_below(random, 4) == 0) {
        buffer_printf(line, "%s", scenery[random_below(random, COUNT_OF(scenery))]);
    } else {
        invent_request(random, pick_command(random, registry), line);
    }
    buffer_append_byte(line, '\n');
}
