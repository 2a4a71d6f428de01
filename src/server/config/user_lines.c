#include "server/config/user_lines.h"

#include "resp/words.h"
#include "server/config/text_file.h"

enum { LONGEST_PROBLEMS = 2048 };

struct loader {
    struct acl users;
    struct acl_setting setting;
    const char *file; /* NULL for directives */
    size_t line;
    struct buffer *problem;
};

static void say_where(const struct loader *loader, struct bytes name) {
    if (loader->file)
        buffer_printf(loader->problem, "%s:%zu: ", loader->file, loader->line);
    else
        buffer_printf(loader->problem, "'user %.*s': ", BYTES_SHOWN(name));
}

static void say_why(struct buffer *text, const struct acl_problem *problem) {
    if (problem->reason == acl_unknown_command)
        buffer_printf(text, "Error in applying operation '%.*s': ", BYTES_SHOWN(problem->rule));
    buffer_printf(text, "%s. ",
                  problem->reason ? problem->reason
                                  : "Unmatched parenthesis in selector definition");
}

static void load_user(struct loader *loader, const struct words *words) {
    if (words->count < 2 || !bytes_equal(words->items[0], BYTES("user"))) {
        buffer_printf(loader->problem,
                      "%s:%zu should start with user keyword followed by the username. ",
                      loader->file, loader->line);
        return;
    }
    struct bytes name = words->items[1];
    struct acl_problem problem = {acl_user_check_name(name)};
    if (acl_find(&loader->users, name))
        problem.reason = "Duplicate user found";
    if (!problem.reason) {
        struct acl_user *user = acl_user_new(name, loader->setting);
        acl_add(&loader->users, user);
        if (acl_user_change(user, loader->setting, words->items + 2, words->count - 2, &problem))
            return;
    }
    say_where(loader, name);
    say_why(loader->problem, &problem);
    bytes_free(problem.rule);
}

/* As in Redis, an aclfile knows no quoting. */
static void load_lines(struct loader *loader, char *lines) {
    struct words words = {0};
    struct buffer storage = {0};
    for (loader->line = 1; lines && loader->problem->size < LONGEST_PROBLEMS; loader->line++) {
        struct bytes line = bytes_of(strsep(&lines, "\n"));
        words.count = 0;
        if (!loader->file)
            words_split(&words, line, &storage);
        for (struct bytes word; loader->file && bytes_next_word(&line, &word);)
            words_add(&words, word);
        if (words.count > 0 && !bytes_start_with(words.items[0], BYTES("#")))
            load_user(loader, &words);
    }
    words_free(&words);
    buffer_free(&storage);
}

static void settle_default_user(struct acl *users, struct bytes requirepass) {
    if (!users->default_user) {
        acl_add_default(users);
        acl_user_set_password(users->default_user, requirepass);
    } else if (requirepass.size > 0 &&
               (acl_is_open(users) || !acl_user_accepts(users->default_user, requirepass))) {
        logger_write(LOGGER_WARNING,
                     "requirepass has no effect, as the default user has a line of its own");
    }
}

bool user_lines_read(struct service *service, const struct config *config, struct acl *users,
                     struct buffer *problem) {
    struct loader loader = {.setting = acl_setting_of(service),
                            .file = *config->aclfile ? config->aclfile : NULL,
                            .problem = problem};
    struct buffer text = {0};
    const char *unread = loader.file ? text_file_read(loader.file, &text) : NULL;
    if (unread) {
        buffer_printf(problem, "Error loading ACLs, opening file '%s': %s", loader.file, unread);
    } else {
        buffer_append(&text, buffer_bytes(&config->users));
        buffer_append_byte(&text, '\0');
        load_lines(&loader, text.data);
    }
    buffer_free(&text);
    if (problem->size > 0) {
        if (!unread)
            buffer_printf(problem, "WARNING: ACL errors detected, no change to the previously "
                                   "active ACL rules was performed");
        acl_free(&loader.users);
        return false;
    }
    settle_default_user(&loader.users, bytes_of(config->requirepass));
    *users = loader.users;
    return true;
}

bool user_lines_load(struct service *service, const struct config *config, struct buffer *problem) {
    struct acl users = {0};
    if (!user_lines_read(service, config, &users, problem))
        return false;
    acl_replace(&service->acl, &users);
    return true;
}

bool user_lines_save(struct service *service, const struct config *config, struct buffer *problem) {
    struct buffer text = {0};
    for (size_t i = 0; i < service->acl.count; i++) {
        acl_user_describe(service->acl.users[i], &text);
        buffer_append_byte(&text, '\n');
    }
    const char *unwritten = text_file_replace(config->aclfile, buffer_bytes(&text));
    if (unwritten)
        buffer_printf(problem, "There was an error trying to save the ACLs to '%s': %s",
                      config->aclfile, unwritten);
    buffer_free(&text);
    return !unwritten;
}

static bool has_line(const struct acl *acl, struct bytes name, struct bytes line) {
    const struct acl_user *user = acl_find(acl, name);
    struct buffer its_line = {0};
    if (user)
        acl_user_describe(user, &its_line);
    bool is_same = bytes_equal(buffer_bytes(&its_line), line);
    buffer_free(&its_line);
    return is_same;
}

void user_lines_write_directives(const struct acl *acl, const struct acl *known,
                                 struct buffer *text) {
    for (size_t i = 0; i < acl->count; i++) {
        struct buffer line = {0};
        acl_user_describe(acl->users[i], &line);
        if (has_line(known, acl->users[i]->name, buffer_bytes(&line)))
            line.size = 0;
        for (struct bytes rest = buffer_bytes(&line), word; bytes_next_word(&rest, &word);) {
            if (words_need_quotes(word))
                words_quote(text, word);
            else
                buffer_append(text, word);
            buffer_append_byte(text, rest.size > 0 ? ' ' : '\n');
        }
        buffer_free(&line);
    }
}
