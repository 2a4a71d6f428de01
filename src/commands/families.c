#include "commands/families.h"

#include "base/memory.h"
#include "session/multi.h"

void families_register(struct registry *registry) {
    static const struct {
        const char *group;
        const struct command *family;
    } families[] = {
        {"txspace", entry_write_commands},
        {"txspace", entry_read_commands},
        {"txspace", txn_commands},
        {"txspace", lock_commands},
        {"txspace", space_commands},
        {"txspace", notify_commands},
        {"txspace", inspection_commands},
        {"string", string_commands},
        {"string", counter_commands},
        {"string", substring_commands},
        {"string", lcs_commands},
        {"bitmap", bitmap_commands},
        {"bitmap", bitfield_commands},
        {"hyperloglog", hyperloglog_commands},
        {"hash", hash_commands},
        {"hash", field_expiry_commands},
        {"list", list_commands},
        {"list", list_pop_commands},
        {"set", set_commands},
        {"set", set_algebra_commands},
        {"sorted-set", zset_commands},
        {"sorted-set", zset_range_commands},
        {"sorted-set", zset_pop_commands},
        {"sorted-set", zset_algebra_commands},
        {"stream", stream_add_commands},
        {"stream", stream_commands},
        {"stream", stream_read_commands},
        {"stream", delivery_commands},
        {"stream", claim_commands},
        {"stream", pending_commands},
        {"stream", consumer_group_commands},
        {"stream", stream_info_commands},
        {"geo", geo_commands},
        {"geo", geo_search_commands},
        {"generic", key_commands},
        {"generic", expiry_commands},
        {"generic", object_commands},
        {"generic", dump_commands},
        {"generic", sort_commands},
        {"generic", database_commands},
        {"scripting", script_commands},
        {"scripting", function_commands},
        {"transactions", multi_commands},
        {"pubsub", pubsub_commands},
        {"connection", connection_commands},
        {"server", introspection_commands},
    };
    for (size_t i = 0; i < COUNT_OF(families); i++)
        registry_add(registry, families[i].group, families[i].family);
}
