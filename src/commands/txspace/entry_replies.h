/* Entries, and the members of maps, as clients get them. */
#pragma once

#include "service/call.h"
#include "txn/entries/browsing.h"

/* In the order of enum entry_state; the list ends with NULL. */
extern const char *const entry_state_names[];

void reply_entry(const struct call *call, const struct space_view *view, const struct entry *entry,
                 bool with_meta);
void reply_browsed_entry(const struct call *call, const struct page *page,
                         const struct entry *entry);

/* Each is a name and its value. A text that is not set, and the transaction 0, are nil. */
void reply_named_count(struct reply *reply, const char *name, uint64_t count);
void reply_named_word(struct reply *reply, const char *name, const char *word);
void reply_named_text(struct reply *reply, const char *name, bool is_set, struct bytes text);
void reply_named_txn(struct reply *reply, const char *name, uint64_t id);
