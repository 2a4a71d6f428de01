#include "cluster/storage/address.h"

#include "base/number.h"

#include <ctype.h>
#include <stdio.h>

static bool is_host(struct bytes host, bool is_bracketed) {
    for (size_t i = 0; i < host.size; i++) {
        char c = host.data[i];
        bool is_plain = isalnum((unsigned char)c) || c == '.' || c == '-' || c == '_';
        if (!is_plain && !(is_bracketed && c == ':'))
            return false;
    }
    return host.size > 0 && host.size < HOST_SIZE;
}

static void spell(struct address *address) {
    bool needs_brackets = strchr(address->host, ':') != NULL;
    (void)snprintf(address->text, sizeof address->text, needs_brackets ? "[%s]:%hu" : "%s:%hu",
                   address->host, (unsigned short)address->port);
}

bool address_parse(struct address *address, struct bytes text) {
    const char *colon = text.size ? memrchr(text.data, ':', text.size) : NULL;
    if (!colon)
        return false;
    struct bytes host = {text.data, (size_t)(colon - text.data)};
    bool is_bracketed = host.size >= 2 && host.data[0] == '[' && colon[-1] == ']';
    uint64_t port = 0;
    if (!number_parse_uint((struct bytes){colon + 1, text.size - host.size - 1}, &port))
        return false;
    if (is_bracketed)
        host = (struct bytes){host.data + 1, host.size - 2};
    if (port == 0 || port > UINT16_MAX || !is_host(host, is_bracketed))
        return false;
    *address = (struct address){.port = (int)port};
    for (size_t i = 0; i < host.size; i++)
        address->host[i] = (char)tolower((unsigned char)host.data[i]);
    spell(address);
    return true;
}

struct address address_at_port(const struct address *address, int port) {
    struct address result = *address;
    result.port = port;
    spell(&result);
    return result;
}

bool address_equal(const struct address *a, const struct address *b) {
    return strcmp(a->text, b->text) == 0;
}
