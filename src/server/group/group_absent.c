/* For builds without libraft. */
#include "server/group/group.h"

bool group_open(struct server *server, const struct config *config) {
    (void)server, (void)config;
    logger_write(LOGGER_WARNING, "Cannot start: this build has no replication. Run "
                                 "'deps/install raft' and build again");
    return false;
}

bool group_write_info(const struct server *server, struct buffer *text) {
    (void)server, (void)text;
    return false;
}

bool group_reply_role(struct call *call) {
    (void)call;
    return false;
}

bool group_is_follower(const struct server *server) {
    (void)server;
    return false;
}

bool group_has_sound_data(const struct server *server) {
    (void)server;
    return true;
}

bool group_roster(const struct server *server, struct roster *roster) {
    (void)server, (void)roster;
    return false;
}

struct cluster_health group_health(const struct server *server) {
    (void)server;
    return (struct cluster_health){"", ""};
}

uint64_t group_fence(struct server *server) {
    (void)server;
    return 0;
}

void group_fence_reply(struct server *server, const struct call *call) {
    (void)server, (void)call;
}
