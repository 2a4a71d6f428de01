/* One set of ACL permissions: commands, keys and channels. A request is allowed if a single one of
 * its user's selectors allows all of it. */
#pragma once

#include "base/buffer.h"
#include "service/registry.h"

#define ACL_SYNTAX_ERROR "Syntax error"
extern const char
    acl_unknown_command[]; /* the one error that may quote its rule: it is no secret */

enum acl_access { ACL_READ = 1 << 0, ACL_WRITE = 1 << 1 };

struct acl_rule {
    struct bytes text; /* a pattern; or in lower case, what follows a + or - */
    unsigned access;   /* of a key pattern: enum acl_access */
    bool allows;
    unsigned category;
    const struct registered_command *command;
    bool needs_first_argument; /* as +select|0 does */
};

/* A rule for a command, or for one of its categories, covers its subcommands too. */
static inline bool acl_rule_covers(const struct acl_rule *rule,
                                   const struct registered_command *entry) {
    for (; entry && !rule->needs_first_argument; entry = entry->parent) {
        if (rule->command == entry || (rule->category & entry->categories))
            return true;
    }
    return false;
}

struct acl_rules {
    struct acl_rule *items;
    size_t count;
    size_t capacity;
};

/* Zeroed, it allows nothing. */
struct acl_selector {
    bool has_all_keys;
    bool has_all_channels;
    bool starts_from_all_commands;
    struct acl_rules keys;
    struct acl_rules channels;
    struct acl_rules commands;                      /* the last that covers a command decides */
    uint64_t exceptions[MOST_COMMAND_NUMBERS / 64]; /* a bit for each that they have turned over */
};

void acl_selector_copy(struct acl_selector *copy, const struct acl_selector *original);

/* Leaves it zeroed. */
void acl_selector_free(struct acl_selector *selector);

/* Applies one rule, such as ~key, &channel or +@read. Returns NULL, or what is wrong with it. */
const char *acl_selector_apply(struct acl_selector *selector, const struct registry *registry,
                               struct bytes rule);

/* Each appends the rules that would make that part, with spaces between them. */
void acl_selector_describe_keys(const struct acl_selector *selector, struct buffer *text);
void acl_selector_describe_channels(const struct acl_selector *selector, struct buffer *text);
void acl_selector_describe_commands(const struct acl_selector *selector, struct buffer *text);
void acl_selector_describe(const struct acl_selector *selector, struct buffer *text);

bool acl_selector_allows_command(const struct acl_selector *selector,
                                 const struct registered_command *entry, size_t argc,
                                 const struct bytes *argv);

/* With no `access`, a pattern of either kind will do. A NULL `key` stands for every key. */
bool acl_selector_allows_key(const struct acl_selector *selector, const struct bytes *key,
                             unsigned access);

/* A pattern is allowed only if a rule has the very same one. */
bool acl_selector_allows_channel(const struct acl_selector *selector, struct bytes channel,
                                 bool is_pattern);

/* Whether it has the category @admin, whatever single commands are added or taken away. */
bool acl_selector_is_admin(const struct acl_selector *selector);

/* Whether text can stand in a line of rules: it has no white space and no NUL. */
bool acl_is_word(struct bytes text);
