/* A space as a whole: its settings and its declared indexes. */
#pragma once

#include "space/index.h"
#include "txn/entries/space_access.h"

/* Each of these three takes the locks that it needs. */
bool space_setup_define(struct statement *statement, int database, struct bytes key,
                        const struct space_settings *settings);
bool space_setup_add_index(struct statement *statement, int database, struct bytes key,
                           const struct index_fields *fields, bool *is_new);
bool space_setup_drop_index(struct statement *statement, int database, struct bytes key,
                            const struct index_fields *fields, bool *was_there);

/* For keys_copy. The statement does not work in place. */
void space_setup_copy(struct statement *statement, const struct space_view *from,
                      int target_database, struct bytes target);

/* The changes themselves, which make the space if need be. All but the first act at once on what is
 * committed, and cannot be taken back unless the space is a private one. */
void space_setup_put_settings(struct space_access *access, const struct space_settings *settings);
void space_setup_put_index(struct space_access *access, const struct index_fields *fields);
void space_setup_remove_index(struct space_access *access, struct index *index);
void space_setup_keep(struct space_access *access);
