#include "server/web/inquiry.h"

#include "server/group/group.h"
#include "server/web/markup.h"
#include "txn/inspect.h"

#include <event2/http.h>

bool inquiry_open(struct inquiry *inquiry, const struct visitor *visitor) {
    *inquiry = (struct inquiry){visitor, visitor->server, .status = HTTP_OK};
    if (inquiry_may_show_data(inquiry))
        inquiry->reveals = inquiry->server->engine->records;
    document_object(&inquiry->answer, NULL);
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(visitor->request));
    /* A NUL would cut a filter short, and so widen it. */
    return (evhttp_parse_query_str(query ? query : "", &inquiry->parameters) == 0 &&
            !(query && strstr(query, "%00"))) ||
           inquiry_fail(inquiry, HTTP_BADREQUEST, "The query is malformed.");
}

void inquiry_close(struct inquiry *inquiry) {
    evhttp_clear_headers(&inquiry->parameters);
    buffer_free(&inquiry->answer);
    buffer_free(&inquiry->key);
}

bool inquiry_fail(struct inquiry *inquiry, int status, const char *format, ...) {
    inquiry->status = status;
    inquiry->answer.size = 0;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&inquiry->answer, format, arguments);
    va_end(arguments);
    buffer_append_byte(&inquiry->answer, '\n');
    return false;
}

const char *inquiry_text(const struct inquiry *inquiry, const char *name) {
    const char *text = evhttp_find_header(&inquiry->parameters, name);
    return text ? text : "";
}

bool inquiry_number(struct inquiry *inquiry, const char *name, uint64_t *number) {
    const char *text = evhttp_find_header(&inquiry->parameters, name);
    return !text || number_parse_uint(bytes_of(text), number) ||
           inquiry_fail(inquiry, HTTP_BADREQUEST, "'%s' must be a whole number.", name);
}

bool inquiry_name_space(struct inquiry *inquiry) {
    uint64_t database = 0;
    if (!inquiry_number(inquiry, "db", &database))
        return false;
    if (database >= (uint64_t)inquiry->server->engine->database_count)
        return inquiry_fail(inquiry, HTTP_BADREQUEST, "There is no such database.");
    inquiry->database = (int)database;
    const char *name = evhttp_find_header(&inquiry->parameters, "space");
    return (name && append_unescaped(&inquiry->key, name)) ||
           inquiry_fail(inquiry, HTTP_BADREQUEST, "'space' is missing or malformed.");
}

const struct space *inquiry_find_space(const struct inquiry *inquiry, int database,
                                       struct bytes key) {
    const struct engine *engine = inquiry->server->engine;
    const struct object *object = table_get(&engine->databases[database]->objects, key);
    if (object && object->has_deadline && engine->now > object_deadline(object))
        return NULL;
    const struct space *space = space_of(object);
    return space && !space->is_hollow ? space : NULL;
}

bool inquiry_may_show_data(const struct inquiry *inquiry) {
    return group_has_sound_data(inquiry->server);
}
