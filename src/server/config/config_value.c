#include "server/config/config_value.h"

#include "base/number.h"
#include "resp/words.h"
#include "server/config/config.h"
#include "service/keyspace_events.h"

#include <inttypes.h>

enum { LONGEST_TEXT = 4096 };

static bool refuse(struct buffer *problem, const char *reason) {
    buffer_printf(problem, "%s", reason);
    return false;
}

static bool parse_yes_no(const struct directive *directive, struct bytes text, void *field,
                         struct buffer *problem) {
    (void)directive;
    if (!bytes_is(text, "yes") && !bytes_is(text, "no"))
        return refuse(problem, "argument must be 'yes' or 'no'");
    *(bool *)field = bytes_is(text, "yes");
    return true;
}

static void format_yes_no(const struct directive *directive, const void *field,
                          struct buffer *text) {
    (void)directive;
    buffer_printf(text, "%s", *(const bool *)field ? "yes" : "no");
}

static bool store_in_range(const struct directive *directive, int64_t value, void *field,
                           struct buffer *problem) {
    int64_t most = directive->most ? directive->most : INT64_MAX;
    if (value < directive->least || value > most) {
        buffer_printf(problem, "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                      directive->least, most);
        return false;
    }
    *(int64_t *)field = value;
    return true;
}

static bool parse_integer(const struct directive *directive, struct bytes text, void *field,
                          struct buffer *problem) {
    int64_t value = 0;
    if (!number_parse_int(text, &value))
        return refuse(problem, "argument couldn't be parsed into an integer");
    return store_in_range(directive, value, field, problem);
}

static void format_integer(const struct directive *directive, const void *field,
                           struct buffer *text) {
    (void)directive;
    buffer_printf(text, "%" PRId64, *(const int64_t *)field);
}

static bool read_size(struct bytes text, int64_t *size) {
    static const struct {
        const char *name;
        int64_t bytes;
    } units[] = {{"", 1},        {"b", 1},        {"k", 1000},       {"kb", 1 << 10},
                 {"m", 1000000}, {"mb", 1 << 20}, {"g", 1000000000}, {"gb", 1 << 30}};
    size_t digits = 0;
    while (digits < text.size && text.data[digits] >= '0' && text.data[digits] <= '9')
        digits++;
    if (!number_parse_int((struct bytes){text.data, digits}, size))
        return false;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (bytes_is((struct bytes){text.data + digits, text.size - digits}, units[i].name))
            return !__builtin_mul_overflow(*size, units[i].bytes, size);
    }
    return false;
}

static bool parse_size(const struct directive *directive, struct bytes text, void *field,
                       struct buffer *problem) {
    int64_t size = 0;
    if (!read_size(text, &size))
        return refuse(problem, "argument must be a memory value");
    return store_in_range(directive, size, field, problem);
}

static bool parse_octal(const struct directive *directive, struct bytes text, void *field,
                        struct buffer *problem) {
    int64_t value = 0;
    size_t i = 0;
    for (; i < text.size && text.data[i] >= '0' && text.data[i] <= '7' && value <= directive->most;
         i++)
        value = value * 8 + (text.data[i] - '0');
    if (i == 0 || i < text.size || value > directive->most)
        return refuse(problem, "argument must be permissions in octal, such as 770");
    *(int64_t *)field = value;
    return true;
}

static void format_octal(const struct directive *directive, const void *field,
                         struct buffer *text) {
    (void)directive;
    buffer_printf(text, "%" PRIo64, *(const uint64_t *)field);
}

_Static_assert(sizeof(enum sync_policy) == sizeof(unsigned), "choices are stored as unsigned");

static bool parse_choice(const struct directive *directive, struct bytes text, void *field,
                         struct buffer *problem) {
    for (unsigned i = 0; directive->choices[i]; i++) {
        if (bytes_is(text, directive->choices[i])) {
            *(unsigned *)field = i;
            return true;
        }
    }
    buffer_printf(problem, "argument(s) must be one of the following:");
    for (unsigned i = 0; directive->choices[i]; i++)
        buffer_printf(problem, "%s %s", i > 0 ? "," : "", directive->choices[i]);
    return false;
}

static void format_choice(const struct directive *directive, const void *field,
                          struct buffer *text) {
    buffer_printf(text, "%s", directive->choices[*(const unsigned *)field]);
}

static bool parse_text(const struct directive *directive, struct bytes text, void *field,
                       struct buffer *problem) {
    (void)directive;
    if (text.size > LONGEST_TEXT || (text.size > 0 && memchr(text.data, '\0', text.size)))
        return refuse(problem, "argument must be at most 4096 bytes, none of them zero");
    char **owned = field;
    char *copy = (char *)bytes_clone(text).data;
    memory_free(*owned);
    *owned = copy;
    return true;
}

static void format_text(const struct directive *directive, const void *field, struct buffer *text) {
    (void)directive;
    buffer_printf(text, "%s", *(char *const *)field);
}

/* Gives `read` each run of `size` words of `text`. False if it refuses one, or words are left. */
static bool each_group(struct bytes text, size_t size,
                       bool (*read)(const struct bytes *words, void *context), void *context) {
    struct words words = {0};
    struct buffer storage = {0};
    bool is_right =
        text.size <= LONGEST_TEXT && words_split(&words, text, &storage) && words.count % size == 0;
    for (size_t i = 0; is_right && i < words.count; i += size)
        is_right = read(words.items + i, context);
    words_free(&words);
    buffer_free(&storage);
    return is_right;
}

static bool read_save_point(const struct bytes *words, void *context) {
    (void)context;
    uint64_t number = 0;
    return number_parse_uint(words[0], &number) && number_parse_uint(words[1], &number);
}

static bool parse_save_points(const struct directive *directive, struct bytes text, void *field,
                              struct buffer *problem) {
    if (!each_group(text, 2, read_save_point, NULL))
        return refuse(problem, "Invalid save parameters");
    return parse_text(directive, text, field, problem);
}

static bool parse_events(const struct directive *directive, struct bytes text, void *field,
                         struct buffer *problem) {
    (void)directive;
    unsigned events = 0;
    if (!keyspace_events_parse(text, &events))
        return refuse(problem, "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
    *(unsigned *)field = events;
    return true;
}

static void format_events(const struct directive *directive, const void *field,
                          struct buffer *text) {
    (void)directive;
    keyspace_events_format(*(const unsigned *)field, text);
}

static const char *const class_names[CLIENT_CLASSES] = {"normal", "slave", "pubsub"};

static bool read_output_limit(const struct bytes *words, void *context) {
    struct bytes name = bytes_is(words[0], "replica") ? BYTES("slave") : words[0];
    for (size_t i = 0; i < CLIENT_CLASSES; i++) {
        struct output_limit *limit = (struct output_limit *)context + i;
        if (bytes_is(name, class_names[i]))
            return read_size(words[1], &limit->hard) && read_size(words[2], &limit->soft) &&
                   number_parse_int(words[3], &limit->soft_seconds) && limit->soft_seconds >= 0;
    }
    return false;
}

static bool parse_output_limits(const struct directive *directive, struct bytes text, void *field,
                                struct buffer *problem) {
    (void)directive;
    struct output_limit limits[CLIENT_CLASSES];
    memcpy(limits, field, sizeof limits);
    if (!each_group(text, 4, read_output_limit, limits))
        return refuse(problem, "arguments must be normal|pubsub|replica, a hard size, a soft size "
                               "and seconds");
    memcpy(field, limits, sizeof limits);
    return true;
}

static void format_output_limits(const struct directive *directive, const void *field,
                                 struct buffer *text) {
    (void)directive;
    const struct output_limit *limits = field;
    for (size_t i = 0; i < CLIENT_CLASSES; i++)
        buffer_printf(text, "%s%s %" PRId64 " %" PRId64 " %" PRId64, i > 0 ? " " : "",
                      class_names[i], limits[i].hard, limits[i].soft, limits[i].soft_seconds);
}

const struct value_type value_yes_no = {parse_yes_no, format_yes_no};
const struct value_type value_integer = {parse_integer, format_integer,
                                         .form = "a whole number, without a unit or separators"};
const struct value_type value_size = {
    parse_size, format_integer,
    .form = "a whole number and its unit (b, kb, mb or gb) as one word, such as 1536mb"};
const struct value_type value_octal = {parse_octal, format_octal};
const struct value_type value_choice = {parse_choice, format_choice};
const struct value_type value_text = {parse_text, format_text, .is_text = true};
const struct value_type value_words = {parse_text, format_text, .is_text = true, .is_list = true};
const struct value_type value_save_points = {
    parse_save_points, format_text, .is_text = true, .is_list = true,
    .form = "pairs of seconds and changes, such as 3600 1"};
const struct value_type value_events = {parse_events, format_events};
const struct value_type value_output_limits = {parse_output_limits, format_output_limits,
                                               .is_list = true};

static bool parse_more_words(const struct directive *directive, struct bytes text, void *field,
                             struct buffer *problem) {
    char *earlier = *(char **)field;
    *(char **)field = NULL;
    bool is_parsed = parse_text(directive, text, field, problem);
    struct buffer all = {0};
    bool has_earlier = earlier && *earlier;
    buffer_printf(&all, "%s%s%s", has_earlier ? earlier : "", has_earlier && is_parsed ? "," : "",
                  is_parsed ? *(char **)field : "");
    memory_free(earlier);
    memory_free(*(char **)field);
    *(char **)field = all.data;
    return is_parsed;
}

const struct value_type value_more_words = {parse_more_words, format_text, true, true};
