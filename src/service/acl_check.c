#include "service/acl_check.h"

#include "service/call.h"
#include "service/service_state.h"
#include "service/session_state.h"

/* One selector's look at one request. */
struct trial {
    const struct acl_selector *selector;
    const struct registered_command *entry;
    size_t argc;
    const struct bytes *argv;
    size_t position; /* of the key or channel that was looked at last */
};

static bool try_key(void *context, size_t position, enum key_use use) {
    struct trial *trial = context;
    unsigned flags = command_key_flags(trial->entry->command, trial->argc, trial->argv, use);
    unsigned access = flags & KEY_FLAG_ACCESS ? ACL_READ : 0;
    if (flags & (KEY_FLAG_UPDATE | KEY_FLAG_INSERT | KEY_FLAG_DELETE))
        access |= ACL_WRITE;
    trial->position = position;
    return acl_selector_allows_key(trial->selector, &trial->argv[position], access);
}

static bool try_channels(struct trial *trial) {
    const struct channel_range *range = &trial->entry->command->channels;
    for (size_t i = range->first; i > 0 && i < trial->argc; i = range->goes_on ? i + 1 : 0) {
        trial->position = i;
        if (!acl_selector_allows_channel(trial->selector, trial->argv[i], range->are_patterns))
            return false;
    }
    return true;
}

static enum acl_reason try_request(struct trial *trial) {
    trial->position = 0;
    if (!acl_selector_allows_command(trial->selector, trial->entry, trial->argc, trial->argv))
        return ACL_COMMAND;
    if (!trial->selector->has_all_keys &&
        !command_each_key(trial->entry->command, trial->argc, trial->argv, try_key, trial))
        return ACL_KEY;
    return try_channels(trial) ? ACL_ALLOWED : ACL_CHANNEL;
}

struct acl_verdict acl_judge(const struct registry *registry, const struct acl_user *user,
                             size_t argc, const struct bytes *argv) {
    struct trial trial = {NULL, registry_find_request(registry, argc, argv), argc, argv};
    if (!trial.entry)
        return (struct acl_verdict){ACL_COMMAND, argv[0]};
    enum acl_reason gravest = ACL_COMMAND;
    size_t position = 0;
    for (size_t i = 0; i < user->rights.selector_count; i++) {
        trial.selector = &user->rights.selectors[i];
        enum acl_reason reason = try_request(&trial);
        if (reason == ACL_ALLOWED)
            return (struct acl_verdict){ACL_ALLOWED};
        if (reason > gravest || (reason == gravest && trial.position > position)) {
            gravest = reason;
            position = trial.position;
        }
    }
    return (struct acl_verdict){
        gravest, gravest == ACL_COMMAND ? bytes_of(trial.entry->command->name) : argv[position]};
}

struct acl_verdict acl_judge_whole(const struct registry *registry, const struct acl_user *user,
                                   size_t argc, const struct bytes *argv) {
    struct acl_verdict verdict = acl_judge(registry, user, argc, argv);
    if (verdict.reason == ACL_ALLOWED && argc > 2 && bytes_is(argv[0], "txspace.with"))
        return acl_judge(registry, user, argc - 2, argv + 2);
    return verdict;
}

static const char *noun_of(enum acl_reason reason) {
    if (reason == ACL_COMMAND)
        return "command";
    return reason == ACL_KEY ? "key" : "channel";
}

void acl_explain(const struct acl_user *user, struct acl_verdict verdict, struct buffer *text) {
    buffer_printf(text, "User %s has no permissions to %s the '", user->name.data,
                  verdict.reason == ACL_COMMAND ? "run" : "access");
    buffer_append(text, verdict.object);
    buffer_printf(text, "' %s", noun_of(verdict.reason));
}

bool acl_allows_key(const struct acl_user *user, struct bytes key, unsigned access) {
    for (size_t i = 0; i < user->rights.selector_count; i++) {
        if (acl_selector_allows_key(&user->rights.selectors[i], &key, access))
            return true;
    }
    return false;
}

bool acl_allows_channel(const struct acl_user *user, struct bytes channel, bool is_pattern) {
    for (size_t i = 0; i < user->rights.selector_count; i++) {
        if (acl_selector_allows_channel(&user->rights.selectors[i], channel, is_pattern))
            return true;
    }
    return false;
}

bool acl_allows_any_reads(const struct call *call) {
    const struct acl_rights *rights = &call->session->user->rights;
    struct trial trial = {NULL,
                          registry_find_request(call->service->registry, call->argc, call->argv),
                          call->argc, call->argv};
    for (size_t i = 0; i < rights->selector_count; i++) {
        trial.selector = &rights->selectors[i];
        if (acl_selector_allows_key(trial.selector, NULL, ACL_READ) &&
            try_request(&trial) == ACL_ALLOWED)
            return true;
    }
    return false;
}

void acl_log_call(const struct call *call, struct acl_verdict verdict, struct bytes user) {
    const struct host *host = &call->service->host;
    const char *context = call->session->multi ? "multi" : "toplevel";
    struct buffer client = {0};
    if (host->describe)
        host->describe(call->session, &client);
    acl_log_add(call->service, (struct acl_denial){verdict.reason, call->caller ? "lua" : context,
                                                   verdict.object, user, buffer_bytes(&client)});
    buffer_free(&client);
}

/* As in Redis, the error names no key or channel. */
static bool deny(struct call *call, struct acl_verdict verdict) {
    static const char *const changes[ACL_REASONS] = {
        [ACL_COMMAND] = "execute the command or subcommand",
        [ACL_KEY] = "touch the specified keys",
        [ACL_CHANNEL] = "access one of the channels used as arguments"};
    const struct acl_user *user = call->session->user;
    const char *code = call->caller ? "ERR ACL failure in script:" : "NOPERM";
    acl_log_call(call, verdict, user->name);
    if (call->in_exec && !call->caller)
        reply_error(call->reply,
                    "NOPERM ACLs rules changed between the moment the transaction was accumulated "
                    "and the EXEC call. This command is no longer allowed for the following "
                    "reason: no permission to %s",
                    changes[verdict.reason]);
    else if (verdict.reason == ACL_COMMAND)
        reply_error(call->reply, "%s User %s has no permissions to run the '%s' command", code,
                    user->name.data, call->command->name);
    else
        reply_error(call->reply, "%s No permissions to access a %s", code, noun_of(verdict.reason));
    return false;
}

bool acl_admit(struct call *call) {
    struct acl_verdict verdict =
        acl_judge(call->service->registry, call->session->user, call->argc, call->argv);
    return verdict.reason == ACL_ALLOWED || deny(call, verdict);
}

bool acl_admit_key(struct call *call, struct bytes key, unsigned access) {
    return acl_allows_key(call->session->user, key, access) ||
           deny(call, (struct acl_verdict){ACL_KEY, key});
}
