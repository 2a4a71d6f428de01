#include "server/admin/tracking_commands.h"

#include "server/clients/client.h"
#include "service/tracking.h"

struct tracking_request {
    struct session *target;
    bool is_broadcast;
    bool is_opt_in;
    bool is_opt_out;
    bool skips_own_changes;
    size_t old_prefixes; /* the session's own come first among the prefixes */
    size_t prefix_count;
    struct bytes prefixes[MOST_PREFIXES];
};

static bool parse_redirect(struct call *call, size_t position, struct tracking_request *request) {
    int64_t id = 0;
    if (request->target)
        return call_refuse(call, "A client can only redirect to a single other client");
    if (!call_int(call, position, &id))
        return false;
    struct client *client = clients_find(server_of(call), (uint64_t)id);
    if (!client)
        return call_refuse(call, "The client ID you want redirect to does not exist");
    request->target = &client->session;
    return true;
}

static bool parse_prefix(struct call *call, struct bytes prefix, struct tracking_request *request) {
    if (request->prefix_count == MOST_PREFIXES || prefix.size > LONGEST_PREFIX)
        return call_refuse(
            call, "a connection may track %d prefixes of %d bytes each; use fewer and shorter ones",
            MOST_PREFIXES, LONGEST_PREFIX);
    request->prefixes[request->prefix_count++] = prefix;
    return true;
}

static bool parse_option(struct call *call, size_t *position, struct tracking_request *request) {
    struct bytes word = call->argv[*position];
    bool has_value = *position + 1 < call->argc;
    if (bytes_is(word, "redirect") && has_value)
        return parse_redirect(call, ++*position, request);
    if (bytes_is(word, "prefix") && has_value)
        return parse_prefix(call, call->argv[++*position], request);
    if (bytes_is(word, "bcast"))
        request->is_broadcast = true;
    else if (bytes_is(word, "optin"))
        request->is_opt_in = true;
    else if (bytes_is(word, "optout"))
        request->is_opt_out = true;
    else if (bytes_is(word, "noloop"))
        request->skips_own_changes = true;
    else
        return call_refuse(call, "syntax error");
    return true;
}

static bool check_mode(struct call *call, const struct tracking_request *request) {
    const struct tracker *old = call->session->tracker;
    if (!request->is_broadcast && request->prefix_count > request->old_prefixes)
        return call_refuse(call, "PREFIX option requires BCAST mode to be enabled");
    if (old && (old->mode == TRACK_PREFIXES) != request->is_broadcast)
        return call_refuse(call,
                           "You can't switch BCAST mode on/off before disabling tracking for this "
                           "client, and then re-enabling it with a different mode.");
    if (request->is_broadcast && (request->is_opt_in || request->is_opt_out))
        return call_refuse(call, "OPTIN and OPTOUT are not compatible with BCAST");
    if (request->is_opt_in && request->is_opt_out)
        return call_refuse(call, "You can't specify both OPTIN mode and OPTOUT mode");
    if (old && ((request->is_opt_in && old->mode == TRACK_OPT_OUT) ||
                (request->is_opt_out && old->mode == TRACK_OPT_IN)))
        return call_refuse(call,
                           "You can't switch OPTIN/OPTOUT mode before disabling tracking for this "
                           "client, and then re-enabling it with a different mode.");
    return true;
}

static bool check_overlaps(struct call *call, const struct tracking_request *request) {
    const struct bytes *prefixes = request->prefixes;
    for (size_t i = request->old_prefixes; i < request->prefix_count; i++) {
        for (size_t j = 0; j < request->prefix_count; j++) {
            if (i == j || !(bytes_start_with(prefixes[i], prefixes[j]) ||
                            bytes_start_with(prefixes[j], prefixes[i])))
                continue;
            reply_error(call->reply,
                        "ERR Prefix '%.*s' overlaps with %s prefix '%.*s'. Prefixes for a single "
                        "client must not overlap.",
                        BYTES_SHOWN(prefixes[i]),
                        j < request->old_prefixes ? "an existing" : "another provided",
                        BYTES_SHOWN(prefixes[j]));
            return false;
        }
    }
    return true;
}

static enum tracking_mode mode_of(const struct tracking_request *request) {
    if (request->is_broadcast)
        return TRACK_PREFIXES;
    if (request->is_opt_in)
        return TRACK_OPT_IN;
    return request->is_opt_out ? TRACK_OPT_OUT : TRACK_READS;
}

static void turn_on(struct call *call, struct tracking_request *request) {
    if (!check_mode(call, request) || !check_overlaps(call, request))
        return;
    if (request->is_broadcast && request->prefix_count == request->old_prefixes &&
        !parse_prefix(call, BYTES(""), request))
        return;
    tracking_start(call->session, mode_of(request), request->skips_own_changes, request->target);
    for (size_t i = request->old_prefixes; i < request->prefix_count; i++)
        tracking_add_prefix(call->session, request->prefixes[i]);
    reply_ok(call->reply);
}

void run_client_tracking(struct call *call) {
    struct tracking_request request = {0};
    const struct tracker *tracker = call->session->tracker;
    if (tracker) {
        prefix_listener_list(&tracker->prefixes, request.prefixes);
        request.prefix_count = request.old_prefixes = tracker->prefixes.count;
    }
    for (size_t position = 3; position < call->argc; position++) {
        if (!parse_option(call, &position, &request))
            return;
    }
    if (bytes_is(call->argv[2], "on")) {
        turn_on(call, &request);
    } else if (bytes_is(call->argv[2], "off")) {
        tracking_stop(call->session);
        reply_ok(call->reply);
    } else {
        call_syntax_error(call);
    }
}

void run_client_caching(struct call *call) {
    struct tracker *tracker = call->session->tracker;
    bool is_yes = bytes_is(call->argv[2], "yes");
    if (!tracker) {
        call_refuse(call,
                    "CLIENT CACHING can be called only when the client is in tracking mode with "
                    "OPTIN or OPTOUT mode enabled");
    } else if (!is_yes && !bytes_is(call->argv[2], "no")) {
        call_syntax_error(call);
    } else if (tracker->mode != (is_yes ? TRACK_OPT_IN : TRACK_OPT_OUT)) {
        reply_error(call->reply,
                    "ERR CLIENT CACHING %s is only valid when tracking is enabled in %s mode.",
                    is_yes ? "YES" : "NO", is_yes ? "OPTIN" : "OPTOUT");
    } else {
        tracker->makes_exception = true;
        reply_ok(call->reply);
    }
}

void run_client_getredir(struct call *call) {
    reply_integer(call->reply, tracking_redirect(call->session));
}

static void reply_flags(struct reply *reply, const struct tracker *tracker, bool is_on) {
    const struct {
        bool is_set;
        const char *name;
    } flags[] = {
        {true, is_on ? "on" : "off"},
        {tracker->mode == TRACK_PREFIXES, "bcast"},
        {tracker->mode == TRACK_OPT_IN, "optin"},
        {tracker->mode == TRACK_OPT_OUT, "optout"},
        {tracker->makes_exception, tracker->mode == TRACK_OPT_IN ? "caching-yes" : "caching-no"},
        {tracker->skips_own_changes, "noloop"},
        {tracker->has_lost_messages, "broken_redirect"},
    };
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (flags[i].is_set) {
            reply_text(reply, flags[i].name);
            count++;
        }
    }
    reply_set_at(reply, mark, count);
}

void run_client_trackinginfo(struct call *call) {
    static const struct tracker none = {0};
    const struct tracker *tracker = call->session->tracker ? call->session->tracker : &none;
    struct bytes prefixes[MOST_PREFIXES];
    prefix_listener_list(&tracker->prefixes, prefixes);
    reply_map(call->reply, 3);
    reply_text(call->reply, "flags");
    reply_flags(call->reply, tracker, tracker != &none);
    reply_text(call->reply, "redirect");
    reply_integer(call->reply, tracking_redirect(call->session));
    reply_text(call->reply, "prefixes");
    reply_array(call->reply, tracker->prefixes.count);
    for (size_t i = 0; i < tracker->prefixes.count; i++)
        reply_bulk(call->reply, prefixes[i]);
}
