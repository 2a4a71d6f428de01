#include "service/acl_user.h"

#include "base/memory.h"

/* SHA256() looks its algorithm up on each call. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/crypto.h>
#include <openssl/sha.h>

static struct bytes hash_of(struct bytes password, char room[ACL_HASH_SIZE]) {
    unsigned char sum[SHA256_DIGEST_LENGTH];
    SHA256_CTX context;
    SHA256_Init(&context);
    SHA256_Update(&context, password.data, password.size);
    SHA256_Final(sum, &context);
    return bytes_hex((struct bytes){(const char *)sum, sizeof sum}, room);
}

static char *find_hash(const struct acl_rights *rights, struct bytes hash) {
    for (size_t at = 0; at < rights->hashes.size; at += ACL_HASH_SIZE) {
        if (CRYPTO_memcmp(rights->hashes.data + at, hash.data, ACL_HASH_SIZE) == 0)
            return rights->hashes.data + at;
    }
    return NULL;
}

static bool is_hash(struct bytes text) {
    for (size_t i = 0; i < text.size; i++) {
        char digit = text.data[i];
        if ((digit < '0' || digit > '9') && (digit < 'a' || digit > 'f'))
            return false;
    }
    return text.size == ACL_HASH_SIZE;
}

/* >password and #hash add one; <password and !hash remove it. */
static const char *change_passwords(struct acl_rights *rights, char sign, struct bytes text) {
    char room[ACL_HASH_SIZE];
    struct bytes hash = sign == '>' || sign == '<' ? hash_of(text, room) : text;
    if (!is_hash(hash))
        return "The password hash must be exactly 64 characters and contain only lowercase "
               "hexadecimal characters";
    char *found = find_hash(rights, hash);
    if (sign == '>' || sign == '#') {
        if (!found)
            buffer_append(&rights->hashes, hash);
        rights->needs_no_password = false;
        return NULL;
    }
    if (!found)
        return "The password you are trying to remove from the user does not exist";
    rights->hashes.size -= ACL_HASH_SIZE;
    memmove(found, found + ACL_HASH_SIZE,
            rights->hashes.size - (size_t)(found - rights->hashes.data));
    return NULL;
}

static struct acl_selector *add_selector(struct acl_rights *rights, struct acl_setting setting) {
    rights->selectors =
        memory_realloc(rights->selectors, ++rights->selector_count * sizeof *rights->selectors);
    struct acl_selector *selector = &rights->selectors[rights->selector_count - 1];
    *selector = (struct acl_selector){.has_all_channels = setting.starts_with_all_channels};
    return selector;
}

static void keep_selectors(struct acl_rights *rights, size_t count) {
    while (rights->selector_count > count)
        acl_selector_free(&rights->selectors[--rights->selector_count]);
}

static void free_rights(struct acl_rights *rights) {
    keep_selectors(rights, 0);
    memory_free(rights->selectors);
    buffer_free(&rights->hashes);
    *rights = (struct acl_rights){0};
}

static struct acl_rights copy_rights(const struct acl_rights *original) {
    struct acl_rights copy = {original->is_on, original->needs_no_password,
                              original->skips_sanitizing};
    buffer_append(&copy.hashes, buffer_bytes(&original->hashes));
    for (size_t i = 0; i < original->selector_count; i++)
        acl_selector_copy(add_selector(&copy, (struct acl_setting){0}), &original->selectors[i]);
    return copy;
}

static bool opens_selector(struct bytes rule) {
    return bytes_start_with(rule, BYTES("("));
}

static bool closes_selector(struct bytes rule) {
    return rule.size > 0 && rule.data[rule.size - 1] == ')';
}

static const char *apply_selector(struct acl_rights *rights, struct acl_setting setting,
                                  struct bytes rules) {
    struct acl_selector *selector = add_selector(rights, setting);
    const char *problem = NULL;
    for (struct bytes rule; !problem && bytes_next_word(&rules, &rule);) {
        /* Once written to a file, it would end the selector early. */
        problem = closes_selector(rule) ? ACL_SYNTAX_ERROR
                                        : acl_selector_apply(selector, setting.registry, rule);
    }
    return problem;
}

static const char *apply(struct acl_rights *rights, struct acl_setting setting, struct bytes rule) {
    if (rule.size == 0)
        return NULL;
    if (bytes_is(rule, "on") || bytes_is(rule, "off")) {
        rights->is_on = bytes_is(rule, "on");
    } else if (bytes_is(rule, "nopass") || bytes_is(rule, "resetpass")) {
        rights->needs_no_password = bytes_is(rule, "nopass");
        rights->hashes.size = 0;
    } else if (bytes_is(rule, "sanitize-payload") || bytes_is(rule, "skip-sanitize-payload")) {
        rights->skips_sanitizing = !bytes_is(rule, "sanitize-payload");
    } else if (bytes_is(rule, "clearselectors")) {
        keep_selectors(rights, 1);
    } else if (bytes_is(rule, "reset")) {
        free_rights(rights);
        add_selector(rights, setting);
    } else if (*rule.data != '\0' && strchr("><#!", *rule.data)) {
        return change_passwords(rights, *rule.data, (struct bytes){rule.data + 1, rule.size - 1});
    } else if (opens_selector(rule)) {
        return apply_selector(rights, setting, (struct bytes){rule.data + 1, rule.size - 2});
    } else {
        return acl_selector_apply(rights->selectors, setting.registry, rule);
    }
    return NULL;
}

static bool apply_all(struct acl_rights *rights, struct acl_setting setting,
                      const struct bytes *rules, size_t count, struct acl_problem *problem) {
    struct buffer rule = {0};
    *problem = (struct acl_problem){0};
    for (size_t i = 0; i < count && !problem->rule.data; i++) {
        struct bytes first = rules[i];
        rule.size = 0;
        buffer_append(&rule, first);
        while (opens_selector(first) && !closes_selector(rules[i]) && i + 1 < count) {
            buffer_append_byte(&rule, ' ');
            buffer_append(&rule, rules[++i]);
        }
        if (opens_selector(first) && !closes_selector(rules[i]))
            problem->rule = bytes_clone(first);
        else if ((problem->reason = apply(rights, setting, buffer_bytes(&rule))))
            problem->rule = bytes_clone(buffer_bytes(&rule));
    }
    buffer_free(&rule);
    return !problem->rule.data;
}

static void sum_up(struct acl_user *user) {
    user->is_unrestricted = user->viewer.sees_all = false;
    for (size_t i = 0; i < user->rights.selector_count; i++) {
        const struct acl_selector *selector = &user->rights.selectors[i];
        user->is_unrestricted |= selector->has_all_keys && selector->has_all_channels &&
                                 selector->starts_from_all_commands &&
                                 selector->commands.count == 0;
        user->viewer.sees_all |= acl_selector_is_admin(selector);
    }
}

bool acl_user_change(struct acl_user *user, struct acl_setting setting, const struct bytes *rules,
                     size_t count, struct acl_problem *problem) {
    struct acl_user draft = {.rights = copy_rights(&user->rights)};
    bool is_changed = apply_all(&draft.rights, setting, rules, count, problem);
    if (is_changed)
        acl_user_swap_rights(user, &draft);
    free_rights(&draft.rights);
    return is_changed;
}

void acl_user_swap_rights(struct acl_user *a, struct acl_user *b) {
    struct acl_rights rights = a->rights;
    a->rights = b->rights;
    b->rights = rights;
    sum_up(a);
    sum_up(b);
}

struct acl_user *acl_user_new(struct bytes name, struct acl_setting setting) {
    struct acl_user *user = memory_alloc(sizeof *user);
    *user = (struct acl_user){.references = 1, .name = bytes_clone(name)};
    if (!bytes_equal(name, ACL_DEFAULT_NAME))
        user->viewer.user = user->name;
    add_selector(&user->rights, setting);
    return user;
}

void acl_user_release(struct acl_user *user) {
    if (--user->references > 0)
        return;
    free_rights(&user->rights);
    bytes_free(user->name);
    memory_free(user);
}

const char *acl_user_check_name(struct bytes name) {
    if (name.size == 0)
        return "Usernames can't be empty";
    return acl_is_word(name) ? NULL : "Usernames can't contain spaces or null characters";
}

void acl_user_set_password(struct acl_user *user, struct bytes password) {
    user->rights.hashes.size = 0;
    user->rights.needs_no_password = true;
    if (password.size > 0)
        change_passwords(&user->rights, '>', password);
}

bool acl_user_accepts(const struct acl_user *user, struct bytes password) {
    char room[ACL_HASH_SIZE];
    struct bytes hash = hash_of(password, room);
    return user && user->rights.is_on &&
           (user->rights.needs_no_password || find_hash(&user->rights, hash));
}

void acl_user_describe(const struct acl_user *user, struct buffer *text) {
    const struct acl_rights *rights = &user->rights;
    buffer_printf(text, "user %s %s %s%ssanitize-payload ", user->name.data,
                  rights->is_on ? "on" : "off", rights->needs_no_password ? "nopass " : "",
                  rights->skips_sanitizing ? "skip-" : "");
    for (size_t at = 0; at < rights->hashes.size; at += ACL_HASH_SIZE)
        buffer_printf(text, "#%.*s ", ACL_HASH_SIZE, rights->hashes.data + at);
    acl_selector_describe(rights->selectors, text);
    for (size_t i = 1; i < rights->selector_count; i++) {
        buffer_append(text, BYTES(" ("));
        acl_selector_describe(&rights->selectors[i], text);
        buffer_append_byte(text, ')');
    }
}
