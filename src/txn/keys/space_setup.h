/* A space as a whole: its settings, its declared indexes, and whether it is paused. */
#pragma once

#include "space/index.h"
#include "txn/entries/space_access.h"

/* Each of these four takes the locks that it needs. */
bool space_setup_define(struct statement *statement, int database, struct bytes key,
                        const struct space_settings *settings);
bool space_setup_add_index(struct statement *statement, int database, struct bytes key,
                           const struct index_fields *fields, bool *is_new);
bool space_setup_drop_index(struct statement *statement, int database, struct bytes key,
                            const struct index_fields *fields, bool *was_there);
bool space_setup_pause(struct statement *statement, int database, struct bytes key, bool is_paused,
                       bool *has_changed);

/* Whether that DEFINE would do without locking the space. */
bool space_setup_is_light(struct statement *statement, int database, struct bytes key,
                          const struct space_settings *settings);

/* For keys_copy. The statement does not work in place. */
void space_setup_copy(struct statement *statement, const struct space_view *from,
                      int target_database, struct bytes target);

/* The changes themselves, which make the space if need be. All but the first act at once on what is
 * committed. All but the first two cannot be taken back unless the space is a private one. */
void space_setup_put_settings(struct space_access *access, const struct space_settings *settings);
void space_setup_put_pause(struct space_access *access, bool is_paused);
void space_setup_put_index(struct space_access *access, const struct index_fields *fields);
void space_setup_remove_index(struct space_access *access, struct index *index);
void space_setup_keep(struct space_access *access);
