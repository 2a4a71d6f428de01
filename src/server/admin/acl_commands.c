/* ACL. */
#include "server/clients/revocation.h"
#include "server/config/user_lines.h"
#include "server/state/process.h"
#include "service/acl_check.h"

static bool check_most_arguments(struct call *call, size_t most) {
    if (call->argc > most)
        reply_error(call->reply,
                    "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try ACL HELP.",
                    BYTES_SHOWN(call->argv[1]));
    return call->argc <= most;
}

static void reply_problem(struct reply *reply, const struct acl_problem *problem) {
    if (problem->reason)
        reply_error(reply, "ERR Error in ACL SETUSER modifier '%.*s': %s",
                    BYTES_SHOWN(problem->rule), problem->reason);
    else
        reply_error(reply, "ERR Unmatched parenthesis in acl selector starting at '%.*s'.",
                    BYTES_SHOWN(problem->rule));
}

static void run_setuser(struct call *call) {
    struct acl *acl = &call->service->acl;
    struct acl_setting setting = acl_setting_of(call->service);
    const char *bad_name = acl_user_check_name(call->argv[2]);
    if (bad_name) {
        reply_error(call->reply, "ERR %s", bad_name);
        return;
    }
    struct acl_user *known = acl_find(acl, call->argv[2]);
    struct acl_user *user = known ? acl_user_retain(known) : acl_user_new(call->argv[2], setting);
    struct acl_problem problem;
    if (acl_user_change(user, setting, call->argv + 3, call->argc - 3, &problem)) {
        if (known)
            revocation_enforce(call, user);
        else
            acl_add(acl, acl_user_retain(user));
        reply_ok(call->reply);
    } else {
        reply_problem(call->reply, &problem);
        bytes_free(problem.rule);
    }
    acl_user_release(user);
}

static void run_deluser(struct call *call) {
    struct acl *acl = &call->service->acl;
    for (size_t i = 2; i < call->argc; i++) {
        if (bytes_equal(call->argv[i], ACL_DEFAULT_NAME)) {
            reply_error(call->reply, "ERR The 'default' user cannot be removed");
            return;
        }
    }
    size_t before = acl->count;
    for (size_t i = 2; i < call->argc; i++) {
        struct acl_user *user = acl_find(acl, call->argv[i]);
        if (user)
            acl_delete(acl, user);
    }
    revocation_enforce(call, NULL);
    reply_count(call->reply, before - acl->count);
}

static void reply_selector_fields(struct reply *reply, const struct acl_selector *selector) {
    static const struct {
        const char *name;
        void (*describe)(const struct acl_selector *selector, struct buffer *text);
    } parts[] = {{"commands", acl_selector_describe_commands},
                 {"keys", acl_selector_describe_keys},
                 {"channels", acl_selector_describe_channels}};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct buffer text = {0};
        parts[i].describe(selector, &text);
        reply_text(reply, parts[i].name);
        reply_bulk(reply, buffer_bytes(&text));
        buffer_free(&text);
    }
}

static void run_getuser(struct call *call) {
    struct reply *reply = call->reply;
    const struct acl_user *user = acl_find(&call->service->acl, call->argv[2]);
    if (!user) {
        reply_null(reply);
        return;
    }
    const struct acl_rights *rights = &user->rights;
    reply_map(reply, 6);
    reply_text(reply, "flags");
    reply_set(reply, 2 + (size_t)rights->needs_no_password);
    reply_text(reply, rights->is_on ? "on" : "off");
    if (rights->needs_no_password)
        reply_text(reply, "nopass");
    reply_text(reply, rights->skips_sanitizing ? "skip-sanitize-payload" : "sanitize-payload");
    reply_text(reply, "passwords");
    reply_array(reply, rights->hashes.size / ACL_HASH_SIZE);
    for (size_t at = 0; at < rights->hashes.size; at += ACL_HASH_SIZE)
        reply_bulk(reply, (struct bytes){rights->hashes.data + at, ACL_HASH_SIZE});
    reply_selector_fields(reply, rights->selectors);
    reply_text(reply, "selectors");
    reply_array(reply, rights->selector_count - 1);
    for (size_t i = 1; i < rights->selector_count; i++) {
        reply_map(reply, 3);
        reply_selector_fields(reply, &rights->selectors[i]);
    }
}

static void run_list(struct call *call) {
    const struct acl *acl = &call->service->acl;
    reply_array(call->reply, acl->count);
    for (size_t i = 0; i < acl->count; i++) {
        struct buffer line = {0};
        acl_user_describe(acl->users[i], &line);
        reply_bulk(call->reply, buffer_bytes(&line));
        buffer_free(&line);
    }
}

static void run_users(struct call *call) {
    const struct acl *acl = &call->service->acl;
    reply_array(call->reply, acl->count);
    for (size_t i = 0; i < acl->count; i++)
        reply_bulk(call->reply, acl->users[i]->name);
}

static void run_whoami(struct call *call) {
    reply_bulk(call->reply, call->session->user->name);
}

/* Returns how many names it has replied. */
static size_t reply_members(struct reply *reply, const struct registered_command *entry,
                            unsigned category) {
    size_t count = (entry->categories & category) != 0;
    if (count > 0)
        reply_text(reply, entry->command->name);
    for (size_t i = 0; i < entry->subcommand_count; i++)
        count += reply_members(reply, &entry->subcommands[i], category);
    return count;
}

static void run_cat(struct call *call) {
    const struct registry *registry = call->service->registry;
    if (!check_most_arguments(call, 3))
        return;
    if (call->argc == 2) {
        reply_array(call->reply, CATEGORY_COUNT);
        for (size_t i = 0; i < CATEGORY_COUNT; i++)
            reply_text(call->reply, category_name(i));
        return;
    }
    unsigned category = category_named(call->argv[2]);
    if (!category) {
        reply_error(call->reply, "ERR Unknown category '%.*s'", BYTES_SHOWN(call->argv[2]));
        return;
    }
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < registry_count(registry); i++)
        count += reply_members(call->reply, registry_at(registry, i), category);
    reply_array_at(call->reply, mark, count);
}

static void run_genpass(struct call *call) {
    enum { MOST_BITS = 4096 };
    int64_t bits = 256;
    if (!check_most_arguments(call, 3) || (call->argc == 3 && !call_int(call, 2, &bits)))
        return;
    if (bits < 1 || bits > MOST_BITS) {
        reply_error(call->reply,
                    "ERR ACL GENPASS argument must be the number of bits for the output password, "
                    "a positive number up to %d",
                    MOST_BITS);
        return;
    }
    char noise[MOST_BITS / 8];
    char digits[MOST_BITS / 4];
    size_t size = (size_t)(bits + 7) / 8;
    process_random(noise, size);
    bytes_hex((struct bytes){noise, size}, digits);
    reply_bulk(call->reply, (struct bytes){digits, (size_t)(bits + 3) / 4});
}

static void reply_log_entry(struct reply *reply, const struct acl_log_entry *entry, int64_t now) {
    static const char *const reasons[ACL_REASONS] = {[ACL_COMMAND] = "command",
                                                     [ACL_KEY] = "key",
                                                     [ACL_AUTH] = "auth",
                                                     [ACL_CHANNEL] = "channel"};
    reply_map(reply, 10);
    reply_text(reply, "count");
    reply_count(reply, entry->count);
    reply_text(reply, "reason");
    reply_text(reply, reasons[entry->denial.reason]);
    reply_text(reply, "context");
    reply_text(reply, entry->denial.context);
    reply_text(reply, "object");
    reply_bulk(reply, entry->denial.object);
    reply_text(reply, "username");
    reply_bulk(reply, entry->denial.user);
    reply_text(reply, "age-seconds");
    reply_double(reply, (double)(now - entry->updated_at) / 1000);
    reply_text(reply, "client-info");
    reply_bulk(reply, entry->denial.client);
    reply_text(reply, "entry-id");
    reply_count(reply, entry->id);
    reply_text(reply, "timestamp-created");
    reply_integer(reply, entry->created_at);
    reply_text(reply, "timestamp-last-updated");
    reply_integer(reply, entry->updated_at);
}

static void run_log(struct call *call) {
    struct acl_log *log = &call->service->acl_log;
    int64_t most = 10;
    if (call->argc == 3 && bytes_is(call->argv[2], "reset")) {
        acl_log_trim(log, 0);
        reply_ok(call->reply);
        return;
    }
    if (!check_most_arguments(call, 3) || (call->argc == 3 && !call_int(call, 2, &most)))
        return;
    size_t mark = reply_mark(call->reply);
    int64_t count = 0;
    for (struct link *link = log->entries.first; link && count < most; link = link->next, count++)
        reply_log_entry(call->reply, CHAIN_ITEM(link, struct acl_log_entry, link), call->now);
    reply_array_at(call->reply, mark, (size_t)count);
}

static void reply_verdict(struct reply *reply, const struct acl_user *user,
                          struct acl_verdict verdict) {
    if (verdict.reason == ACL_ALLOWED) {
        reply_ok(reply);
        return;
    }
    struct buffer text = {0};
    acl_explain(user, verdict, &text);
    reply_bulk(reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void run_dryrun(struct call *call) {
    const struct registry *registry = call->service->registry;
    const struct acl_user *user = acl_find(&call->service->acl, call->argv[2]);
    size_t argc = call->argc - 3;
    const struct bytes *argv = call->argv + 3;
    const struct registered_command *entry = registry_find_request(registry, argc, argv);
    if (!user)
        reply_error(call->reply, "ERR User '%.*s' not found", BYTES_SHOWN(call->argv[2]));
    else if (!entry)
        reply_error(call->reply, "ERR Command '%.*s' not found", BYTES_SHOWN(argv[0]));
    else if (!command_takes(entry->command, argc))
        reply_error(call->reply, "ERR wrong number of arguments for '%s' command",
                    entry->command->name);
    else
        reply_verdict(call->reply, user, acl_judge_whole(registry, user, argc, argv));
}

static void use_file(struct call *call,
                     bool (*use)(struct service *service, const struct config *config,
                                 struct buffer *problem)) {
    const struct config *config = &server_of(call)->config;
    struct buffer problem = {0};
    if (!*config->aclfile)
        reply_error(call->reply, "ERR This Redis instance is not configured to use an ACL file. "
                                 "Name one with the directive aclfile, and restart the server.");
    else if (use(call->service, config, &problem))
        reply_ok(call->reply);
    else
        reply_error(call->reply, "ERR %s", problem.data);
    buffer_free(&problem);
}

static void run_load(struct call *call) {
    use_file(call, user_lines_load);
    revocation_enforce(call, NULL);
}

static void run_save(struct call *call) {
    use_file(call, user_lines_save);
}

static const struct command acl_subcommands[] = {
    {"acl|setuser", run_setuser, -3, COMMAND_MANAGES, .syntax = "username [rule [rule ...]]",
     .summary = "Makes a user, or changes one: by all of the rules or by none."},
    {"acl|getuser", run_getuser, 3, COMMAND_MANAGES, .syntax = "username",
     .summary = "Shows a user's rules."},
    {"acl|deluser", run_deluser, -3, COMMAND_MANAGES, .syntax = "username [username ...]",
     .summary = "Removes users, and closes their connections."},
    {"acl|list", run_list, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Shows each user as a line of rules."},
    {"acl|users", run_users, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Lists the users' names."},
    {"acl|whoami", run_whoami, 2, COMMAND_META, .syntax = "",
     .summary = "Tells this connection's user."},
    {"acl|cat", run_cat, -2, COMMAND_META, .syntax = "[category]",
     .summary = "Lists the categories, or the commands in one."},
    {"acl|genpass", run_genpass, -2, COMMAND_META, .syntax = "[bits]",
     .summary = "Makes up a random password."},
    {"acl|log", run_log, -2, COMMAND_MANAGES, .syntax = "[count|RESET]",
     .summary = "Shows or forgets the latest denials."},
    {"acl|dryrun", run_dryrun, -4, COMMAND_MANAGES, .syntax = "username command [arg [arg ...]]",
     .summary = "Says whether a user may run a command."},
    {"acl|load", run_load, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Replaces the users with those in the aclfile."},
    {"acl|save", run_save, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Writes the users to the aclfile."},
    {0},
};

const struct command acl_commands[] = {
    {"acl", NULL, -2, .syntax = "", .summary = "Manages users, and what they may do.",
     .subcommands = acl_subcommands},
    {0},
};
