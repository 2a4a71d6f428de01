/* The parts of an entry's reply. Each leaves an array open: the entry, and its map. */
#pragma once

#include "trial.h"

void say_id_and_fields(struct trial *trial, const struct item *item);

/* With a `stamp` of 0, any version will do. */
void say_meta(struct trial *trial, int key, const struct item *item, int stamp);
