#include "service/acl_log.h"

#include "service/service_state.h"

enum { LONGEST_TEXT = 4096, MOST_COMPARED = 10, LONGEST_RUN_GAP = 60000 };

static struct bytes cut(struct bytes text) {
    return (struct bytes){text.data, text.size < LONGEST_TEXT ? text.size : LONGEST_TEXT};
}

static struct acl_log_entry *find_like(const struct acl_log *log, const struct acl_denial *denial,
                                       int64_t now) {
    size_t compared = 0;
    CHAIN_EACH (entry, &log->entries, struct acl_log_entry, link) {
        const struct acl_denial *other = &entry->denial;
        if (compared++ == MOST_COMPARED || now - entry->updated_at > LONGEST_RUN_GAP)
            break;
        if (other->reason == denial->reason && strcmp(other->context, denial->context) == 0 &&
            bytes_equal(other->object, cut(denial->object)) &&
            bytes_equal(other->user, cut(denial->user)))
            return entry;
    }
    return NULL;
}

static void unlink_entry(struct acl_log *log, struct acl_log_entry *entry) {
    chain_remove(&log->entries, &entry->link);
    log->count--;
    bytes_free(entry->denial.object);
    bytes_free(entry->denial.user);
    bytes_free(entry->denial.client);
}

void acl_log_add(struct service *service, struct acl_denial denial) {
    struct acl_log *log = &service->acl_log;
    int64_t now = service->engine->now;
    service->stats.denials[denial.reason]++;
    struct acl_log_entry *entry = find_like(log, &denial, now);
    if (entry) {
        unlink_entry(log, entry);
    } else {
        entry = memory_alloc(sizeof *entry);
        *entry = (struct acl_log_entry){.id = log->next_id++, .created_at = now};
    }
    entry->denial =
        (struct acl_denial){denial.reason, denial.context, bytes_clone(cut(denial.object)),
                            bytes_clone(cut(denial.user)), bytes_clone(denial.client)};
    entry->count++;
    entry->updated_at = now;
    chain_insert(&log->entries, &entry->link, log->entries.first);
    log->count++;
    acl_log_trim(log, (size_t)service->options.acl_log_max_len);
}

void acl_log_trim(struct acl_log *log, size_t count) {
    while (log->count > count) {
        struct acl_log_entry *oldest = CHAIN_ITEM(log->entries.last, struct acl_log_entry, link);
        unlink_entry(log, oldest);
        memory_free(oldest);
    }
}
