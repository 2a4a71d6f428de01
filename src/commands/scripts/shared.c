#include "commands/scripts/shared.h"

#include "script/run.h"
#include "script/scripts.h"

bool scripting_check_key_count(struct call *call, int64_t count) {
    if (count < 0)
        reply_error(call->reply, "ERR Number of keys can't be negative");
    else if ((uint64_t)count > call->argc - FIRST_KEY_POSITION)
        reply_error(call->reply, "ERR Number of keys can't be greater than number of args");
    else
        return true;
    return false;
}

void scripting_kill(struct call *call, const char *busy_error) {
    struct service *service = call->service;
    if (!service->busy_error) {
        reply_error(call->reply, "NOTBUSY No scripts in execution right now.");
    } else if (service->busy_error != busy_error) {
        reply_error(call->reply, "%s", service->busy_error);
    } else {
        watchdog_stop(&service->scripts->interpreter.watchdog, STOP_KILL);
        reply_ok(call->reply);
    }
}
