/* What clients call themselves, and how CLIENT LIST shows them. */
#pragma once

#include "server/clients/client.h"

/* Whether `text` can stand in a line of CLIENT LIST. If not, replies an error about `subject`. */
bool client_label_is_valid(struct call *call, struct bytes text, const char *subject);

void client_label_set(struct bytes *label, struct bytes text);

/* Appends one line, with its line feed. */
void client_describe(const struct client *client, struct buffer *text);
