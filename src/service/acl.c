#include "service/acl.h"

#include "service/service_state.h"
#include "service/session_state.h"

#include <assert.h>

void acl_free(struct acl *acl) {
    for (size_t i = 0; i < acl->count; i++)
        acl_user_release(acl->users[i]);
    memory_free((void *)acl->users);
    *acl = (struct acl){0};
}

struct acl_setting acl_setting_of(const struct service *service) {
    return (struct acl_setting){service->registry,
                                service->options.acl_pubsub_default == ACL_ALL_CHANNELS};
}

/* Where the user is, or would go. */
static size_t position_of(const struct acl *acl, struct bytes name) {
    size_t first = 0;
    size_t end = acl->count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (bytes_compare(acl->users[middle]->name, name) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

struct acl_user *acl_find(const struct acl *acl, struct bytes name) {
    size_t at = position_of(acl, name);
    return at < acl->count && bytes_equal(acl->users[at]->name, name) ? acl->users[at] : NULL;
}

void acl_add(struct acl *acl, struct acl_user *user) {
    assert(!acl_find(acl, user->name));
    size_t at = position_of(acl, user->name);
    acl->users = memory_grow((void *)acl->users, &acl->capacity, acl->count + 1, sizeof(void *));
    memmove(acl->users + at + 1, acl->users + at, (acl->count++ - at) * sizeof(void *));
    acl->users[at] = user;
    if (bytes_equal(user->name, ACL_DEFAULT_NAME))
        acl->default_user = user;
}

void acl_add_default(struct acl *acl) {
    const struct bytes rules[] = {BYTES("on"), BYTES("nopass"), BYTES("~*"), BYTES("&*"),
                                  BYTES("+@all")};
    struct acl_setting setting = {0};
    acl_add(acl, acl_user_new(ACL_DEFAULT_NAME, setting));
    acl_user_change(acl->default_user, setting, rules, COUNT_OF(rules), &(struct acl_problem){0});
}

void acl_delete(struct acl *acl, struct acl_user *user) {
    assert(user != acl->default_user);
    size_t at = position_of(acl, user->name);
    memmove(acl->users + at, acl->users + at + 1, (--acl->count - at) * sizeof(void *));
    acl_user_change(user, (struct acl_setting){0}, &BYTES("reset"), 1, &(struct acl_problem){0});
    user->is_deleted = true;
    acl_user_release(user);
}

void acl_replace(struct acl *acl, struct acl *successor) {
    for (size_t i = acl->count; i-- > 0;) {
        if (!acl_find(successor, acl->users[i]->name))
            acl_delete(acl, acl->users[i]);
    }
    for (size_t i = 0; i < successor->count; i++) {
        struct acl_user *user = acl_find(acl, successor->users[i]->name);
        if (user)
            acl_user_swap_rights(user, successor->users[i]);
        else
            acl_add(acl, acl_user_retain(successor->users[i]));
    }
    acl_free(successor);
}

void acl_log_in(struct session *session, struct acl_user *user) {
    const struct acl *acl = &session->service->acl;
    struct acl_user *former = session->user;
    session->is_authenticated = user || acl_is_open(acl);
    session->user = acl_user_retain(user ? user : acl->default_user);
    if (former)
        acl_user_release(former);
}
