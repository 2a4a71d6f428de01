/* What a selector allows, and how it is shown. acl_rules.c changes it. */
#include "service/acl_selector.h"

#include "base/glob.h"

static void append_rule(struct buffer *text, size_t start, const char *sign, struct bytes rest) {
    buffer_printf(text, "%s%s", text->size > start ? " " : "", sign);
    buffer_append(text, rest);
}

void acl_selector_describe_keys(const struct acl_selector *selector, struct buffer *text) {
    static const char *const signs[] = {
        [ACL_READ] = "%R~", [ACL_WRITE] = "%W~", [ACL_READ | ACL_WRITE] = "~"};
    size_t start = text->size;
    if (selector->has_all_keys)
        buffer_append(text, BYTES("~*"));
    for (size_t i = 0; i < selector->keys.count; i++) {
        const struct acl_rule *rule = &selector->keys.items[i];
        append_rule(text, start, signs[rule->access], rule->text);
    }
}

void acl_selector_describe_channels(const struct acl_selector *selector, struct buffer *text) {
    size_t start = text->size;
    if (selector->has_all_channels)
        buffer_append(text, BYTES("&*"));
    for (size_t i = 0; i < selector->channels.count; i++)
        append_rule(text, start, "&", selector->channels.items[i].text);
}

void acl_selector_describe_commands(const struct acl_selector *selector, struct buffer *text) {
    buffer_printf(text, "%c@all", selector->starts_from_all_commands ? '+' : '-');
    for (size_t i = 0; i < selector->commands.count; i++) {
        const struct acl_rule *rule = &selector->commands.items[i];
        append_rule(text, 0, rule->allows ? "+" : "-", rule->text);
    }
}

void acl_selector_describe(const struct acl_selector *selector, struct buffer *text) {
    acl_selector_describe_keys(selector, text);
    if (selector->has_all_keys || selector->keys.count > 0)
        buffer_append_byte(text, ' ');
    if (!selector->has_all_channels)
        buffer_printf(text, "resetchannels%s", selector->channels.count > 0 ? " " : "");
    acl_selector_describe_channels(selector, text);
    buffer_append_byte(text, ' ');
    acl_selector_describe_commands(selector, text);
}

static bool allows_first_argument(const struct acl_selector *selector,
                                  const struct registered_command *entry, struct bytes argument) {
    for (size_t i = selector->commands.count; i-- > 0;) {
        const struct acl_rule *rule = &selector->commands.items[i];
        if (acl_rule_covers(rule, entry))
            return false;
        if (rule->command == entry && bytes_is(argument, strchr(rule->text.data, '|') + 1))
            return true;
    }
    return false;
}

bool acl_selector_allows_command(const struct acl_selector *selector,
                                 const struct registered_command *entry, size_t argc,
                                 const struct bytes *argv) {
    bool is_exception = selector->exceptions[entry->number / 64] >> entry->number % 64 & 1;
    return selector->starts_from_all_commands != is_exception ||
           (entry->command->flags & COMMAND_NO_AUTH) ||
           (argc > 1 && allows_first_argument(selector, entry, argv[1]));
}

bool acl_selector_allows_key(const struct acl_selector *selector, const struct bytes *key,
                             unsigned access) {
    for (size_t i = 0; i < selector->keys.count; i++) {
        const struct acl_rule *rule = &selector->keys.items[i];
        if ((rule->access & access) == access &&
            (key ? glob_match(rule->text, *key, false) : bytes_equal(rule->text, BYTES("*"))))
            return true;
    }
    return selector->has_all_keys;
}

bool acl_selector_allows_channel(const struct acl_selector *selector, struct bytes channel,
                                 bool is_pattern) {
    for (size_t i = 0; i < selector->channels.count; i++) {
        struct bytes allowed = selector->channels.items[i].text;
        if (is_pattern ? bytes_equal(allowed, channel) : glob_match(allowed, channel, false))
            return true;
    }
    return selector->has_all_channels;
}

bool acl_selector_is_admin(const struct acl_selector *selector) {
    for (size_t i = selector->commands.count; i-- > 0;) {
        const struct acl_rule *rule = &selector->commands.items[i];
        if (rule->category & (CATEGORY_ADMIN | CATEGORY_DANGEROUS | CATEGORY_SLOW))
            return rule->allows;
    }
    return selector->starts_from_all_commands;
}
