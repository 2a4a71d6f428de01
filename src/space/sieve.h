/* A sieve is a copy of one of a space's trees without the entries that some user has found to be of
 * no use to it, so that it steps over each only once. It shares its nodes with the tree.
 *
 * A sieve is only a cache. It may have more than its user wants, so the user tests each entry
 * still, and it may go at any time between two walks. What it must never lack is an entry that has
 * become of use again: whatever can bring that about calls sieves_note. The next walk then reviews
 * the entries that were noted. A sieve goes once that would be more work than making it again. */
#pragma once

#include "space/space.h"

enum { USUAL_SIEVE_THRESHOLD = 16 };

extern const struct entry_order write_order;

struct sieve_key {
    const struct btree *source;
    const void *user; /* NULL for all */
    unsigned purpose; /* the user's */
};

/* One walk through a tree, or through its sieve if it has one. The space must not change meanwhile.
 * Fill in the first three fields, and zero the rest. */
struct sieving {
    struct space *space;
    struct sieve_key key;
    struct entry_order order;
    struct sieve *sieve;  /* or NULL */
    struct buffer passed; /* pointers to entries */
};

/* Brings the sieve up to date about one entry, by sieving_follow or sieving_put. */
typedef void sieve_review(struct sieving *sieving, struct entry *entry, void *context);

void sieving_begin(struct sieving *sieving, sieve_review *review, void *context);

/* For a walk without a sieve whose user knows a shorter way to one than to sift the source: makes
 * it as a copy of `tree`, which has the source's type. */
void sieving_start_from(struct sieving *sieving, const struct btree *tree);

/* Says that it would take this many steps to make the sieve again. */
void sieving_set_worth(struct sieving *sieving, size_t steps);

const struct btree *sieving_tree(const struct sieving *sieving);

/* Both are for the time before the tree is walked. The second is the plain review: the sieve is to
 * have the entry if the source has. */
void sieving_put(struct sieving *sieving, struct entry *entry, bool is_in);
void sieving_follow(struct sieving *sieving, struct entry *entry, void *unused);

/* The entry is of no use until it is noted. */
void sieving_pass(struct sieving *sieving, struct entry *entry);

/* Leaves a sieve without what was passed, if that saves enough steps. */
void sieving_end(struct sieving *sieving);

void sieves_note_each(struct space *space, struct entry *entry);

/* The entry has entered or left a tree, or may be of use to somebody again. It may be NULL. */
static inline void sieves_note(struct space *space, struct entry *entry) {
    if (space->sieves.first && entry)
        sieves_note_each(space, entry);
}

void sieves_drop_of(struct space *space, const void *user);
void sieves_drop_all(struct space *space);
