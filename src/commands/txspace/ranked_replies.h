/* Entries with their ranks, for a router to merge. See MANNER_RANKED in service/manner.h. */
#pragma once

#include "commands/txspace/options.h"
#include "txn/entries/browsing.h"

void reply_ranked(const struct options *options, const struct space_access *access,
                  const struct selection *selection);
void reply_ranked_page(const struct call *call, const struct page *page);
