#include "server/clients/revocation.h"

#include "service/acl_check.h"
#include "service/notifier.h"
#include "service/pubsub.h"

static bool may_listen(const struct session *session, enum subscription_kind kind,
                       struct bytes name) {
    return acl_allows_channel(session->user, name, kind == SUBSCRIBED_PATTERN);
}

static bool may_stay(const struct client *client) {
    const struct session *session = &client->session;
    if (session->user->is_unrestricted)
        return true;
    struct acl_verdict monitoring = {ACL_ALLOWED};
    if (client->monitor.queue)
        monitoring = acl_judge(session->service->registry, session->user, 1, &BYTES("monitor"));
    return !session->user->is_deleted && monitoring.reason == ACL_ALLOWED &&
           pubsub_each_subscription(session, may_listen);
}

void revocation_enforce(const struct call *call, const struct acl_user *user) {
    CHAIN_EACH (client, &server_of(call)->clients.all, struct client, link) {
        if (client->state != CLIENT_OPEN || (user && client->session.user != user) ||
            may_stay(client))
            continue;
        pubsub_leave(&client->session);
        if (&client->session == call->session)
            client_finish(client);
        else
            client_kill(client);
    }
    notifier_drop_forbidden(call->service->notifier);
}
