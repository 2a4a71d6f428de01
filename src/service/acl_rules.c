/* The rules that change a selector. */
#include "base/memory.h"
#include "service/acl_selector.h"

#include <ctype.h>

const char acl_unknown_command[] = "Unknown command or category name in ACL";

/* Redis's commands that a server may lack, wholly or in part. Rules written for Redis name them. */
static const char *const foreign_commands[] = {
    "asking",   "cluster",   "debug",          "failover",   "latency", "lolwut",   "memory",
    "migrate",  "module",    "pfdebug",        "pfselftest", "psync",   "readonly", "readwrite",
    "replconf", "replicaof", "restore-asking", "sentinel",   "slaveof", "sync"};

bool acl_is_word(struct bytes text) {
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == '\0' || isspace((unsigned char)text.data[i]))
            return false;
    }
    return true;
}

static struct acl_rule *add_rule(struct acl_rules *rules, struct acl_rule rule) {
    rules->items = memory_grow(rules->items, &rules->capacity, rules->count + 1, sizeof rule);
    rule.text = bytes_clone(rule.text);
    rules->items[rules->count] = rule;
    return &rules->items[rules->count++];
}

static void clear_rules(struct acl_rules *rules) {
    for (size_t i = 0; i < rules->count; i++)
        bytes_free(rules->items[i].text);
    memory_free(rules->items);
    *rules = (struct acl_rules){0};
}

static struct acl_rules copy_rules(const struct acl_rules *original) {
    struct acl_rules copy = {0};
    for (size_t i = 0; i < original->count; i++)
        add_rule(&copy, original->items[i]);
    return copy;
}

void acl_selector_copy(struct acl_selector *copy, const struct acl_selector *original) {
    *copy = *original;
    copy->keys = copy_rules(&original->keys);
    copy->channels = copy_rules(&original->channels);
    copy->commands = copy_rules(&original->commands);
}

void acl_selector_free(struct acl_selector *selector) {
    clear_rules(&selector->keys);
    clear_rules(&selector->channels);
    clear_rules(&selector->commands);
    *selector = (struct acl_selector){0};
}

static struct bytes after(struct bytes text, size_t skipped) {
    return (struct bytes){text.data + skipped, text.size - skipped};
}

static struct acl_rule *open_pattern(struct acl_rules *rules, struct bytes pattern) {
    for (size_t i = 0; i < rules->count; i++) {
        if (bytes_equal(rules->items[i].text, pattern))
            return &rules->items[i];
    }
    return add_rule(rules, (struct acl_rule){pattern});
}

static const char *add_key_pattern(struct acl_selector *selector, struct bytes rule) {
    if (selector->has_all_keys)
        return "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does "
               "not have any effect. Try 'resetkeys' to start with an empty list of patterns";
    unsigned access = *rule.data == '~' ? ACL_READ | ACL_WRITE : 0;
    size_t start = 1;
    for (; *rule.data == '%' && start < rule.size && rule.data[start] != '~'; start++) {
        int letter = toupper((unsigned char)rule.data[start]);
        unsigned named = letter == 'R' ? ACL_READ : ACL_WRITE;
        if ((letter != 'R' && letter != 'W') || (access & named))
            return ACL_SYNTAX_ERROR;
        access |= named;
    }
    start += *rule.data == '%' && start < rule.size;
    if (access == 0 || !acl_is_word(rule))
        return ACL_SYNTAX_ERROR;
    open_pattern(&selector->keys, after(rule, start))->access |= access;
    return NULL;
}

static const char *add_channel_pattern(struct acl_selector *selector, struct bytes pattern) {
    if (selector->has_all_channels)
        return "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and "
               "does not have any effect. Try 'resetchannels' to start with an empty list of "
               "channels";
    if (!acl_is_word(pattern))
        return ACL_SYNTAX_ERROR;
    open_pattern(&selector->channels, pattern);
    return NULL;
}

static const char *unless_foreign(struct bytes name) {
    for (size_t i = 0; i < COUNT_OF(foreign_commands); i++) {
        if (bytes_is(name, foreign_commands[i]))
            return NULL;
    }
    return acl_unknown_command;
}

/* Finds what "name", "name|subcommand" or "name|first-argument" stands for. */
static const char *resolve_command(struct acl_rule *rule, const struct registry *registry) {
    const char *bar = memchr(rule->text.data, '|', rule->text.size);
    struct bytes name = {rule->text.data, bar ? (size_t)(bar - rule->text.data) : rule->text.size};
    rule->command = registry_find(registry, name);
    if (!rule->command)
        return unless_foreign(name);
    if (!bar)
        return NULL;
    struct bytes rest = after(rule->text, name.size + 1);
    const char *second_bar = memchr(rest.data, '|', rest.size);
    if (rule->allows && rest.size == 0)
        return ACL_SYNTAX_ERROR;
    if (second_bar) {
        rest.size = (size_t)(second_bar - rest.data);
        return rule->allows && registry_find_subcommand(rule->command, rest)
                   ? "Allowing first-arg of a subcommand is not supported"
                   : acl_unknown_command;
    }
    if (rule->command->subcommands) {
        rule->command = registry_find_subcommand(rule->command, rest);
        return rule->command ? NULL : unless_foreign(name);
    }
    rule->needs_first_argument = true;
    return rule->allows ? NULL : acl_unknown_command;
}

/* Drops the rules for the same name, and for its subcommands and first arguments. */
static void drop_overridden(struct acl_rules *rules, struct bytes name) {
    size_t kept = 0;
    for (size_t i = 0; i < rules->count; i++) {
        struct bytes text = rules->items[i].text;
        if (bytes_start_with(text, name) && (text.size == name.size || text.data[name.size] == '|'))
            bytes_free(text);
        else
            rules->items[kept++] = rules->items[i];
    }
    rules->count = kept;
}

static void mark_covered(struct acl_selector *selector, const struct acl_rule *rule,
                         const struct registered_command *entry) {
    uint64_t bit = (uint64_t)1 << entry->number % 64;
    uint64_t *word = &selector->exceptions[entry->number / 64];
    if (acl_rule_covers(rule, entry))
        *word = rule->allows == selector->starts_from_all_commands ? *word & ~bit : *word | bit;
    for (size_t i = 0; i < entry->subcommand_count; i++)
        mark_covered(selector, rule, &entry->subcommands[i]);
}

static const char *add_command_rule(struct acl_selector *selector, const struct registry *registry,
                                    struct bytes text) {
    struct acl_rule rule = {after(text, 1), .allows = *text.data == '+'};
    if (bytes_start_with(rule.text, BYTES("@")))
        rule.category = category_named(after(rule.text, 1));
    const char *problem = rule.category ? NULL : resolve_command(&rule, registry);
    if (problem || !acl_is_word(text))
        return problem ? problem : ACL_SYNTAX_ERROR;
    struct buffer name = {0};
    for (size_t i = 0; i < rule.text.size; i++)
        buffer_append_byte(&name, tolower((unsigned char)rule.text.data[i]));
    rule.text = buffer_bytes(&name);
    drop_overridden(&selector->commands, rule.text);
    add_rule(&selector->commands, rule);
    for (size_t i = 0; i < registry_count(registry); i++)
        mark_covered(selector, &rule, registry_at(registry, i));
    buffer_free(&name);
    return NULL;
}

/* False if the rule is not one of those that start a part afresh. */
static bool start_afresh(struct acl_selector *selector, struct bytes rule) {
    bool is_all_keys = bytes_is(rule, "allkeys") || bytes_is(rule, "~*");
    bool is_all_channels = bytes_is(rule, "allchannels") || bytes_is(rule, "&*");
    bool is_all_commands = bytes_is(rule, "allcommands") || bytes_is(rule, "+@all");
    if (is_all_keys || bytes_is(rule, "resetkeys")) {
        selector->has_all_keys = is_all_keys;
        clear_rules(&selector->keys);
    } else if (is_all_channels || bytes_is(rule, "resetchannels")) {
        selector->has_all_channels = is_all_channels;
        clear_rules(&selector->channels);
    } else if (is_all_commands || bytes_is(rule, "nocommands") || bytes_is(rule, "-@all")) {
        selector->starts_from_all_commands = is_all_commands;
        clear_rules(&selector->commands);
        memset(selector->exceptions, 0, sizeof selector->exceptions);
    } else {
        return false;
    }
    return true;
}

const char *acl_selector_apply(struct acl_selector *selector, const struct registry *registry,
                               struct bytes rule) {
    if (start_afresh(selector, rule))
        return NULL;
    switch (rule.size > 0 ? *rule.data : '\0') {
    case '~':
    case '%':
        return add_key_pattern(selector, rule);
    case '&':
        return add_channel_pattern(selector, after(rule, 1));
    case '+':
    case '-':
        return add_command_rule(selector, registry, rule);
    default:
        return ACL_SYNTAX_ERROR;
    }
}
