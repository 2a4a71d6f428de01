/* Ends what users began with rights that they have since lost. */
#pragma once

#include "server/clients/client.h"

/* Closes the connections of deleted users, and subscribers and monitors that may no longer listen;
 * and drops such NOTIFY registrations. `call` has changed the rights of `user`, or if that is NULL,
 * of any. Its own connection still gets its reply. */
void revocation_enforce(const struct call *call, const struct acl_user *user);
