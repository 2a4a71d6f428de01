/* The kinds of value that a directive can have. */
#pragma once

#include "base/buffer.h"

struct directive;

struct value_type {
    /* Sets `field`; or leaves it, appends the reason to `problem` and returns false. */
    bool (*parse)(const struct directive *directive, struct bytes text, void *field,
                  struct buffer *problem);
    void (*format)(const struct directive *directive, const void *field, struct buffer *text);
    bool is_text;     /* the field is an owned `char *` */
    bool is_list;     /* the value is several words, joined by spaces */
    const char *form; /* how to write one, where the reason for a refusal does not show it */
};

extern const struct value_type value_yes_no;        /* bool */
extern const struct value_type value_integer;       /* int64_t */
extern const struct value_type value_size;          /* int64_t, with a unit such as mb */
extern const struct value_type value_octal;         /* int64_t */
extern const struct value_type value_choice;        /* an enum */
extern const struct value_type value_text;          /* char * */
extern const struct value_type value_words;         /* char * */
extern const struct value_type value_more_words;    /* char *: each adds to it, after a comma */
extern const struct value_type value_save_points;   /* char *: pairs of numbers */
extern const struct value_type value_events;        /* unsigned: see service/keyspace_events.h */
extern const struct value_type value_output_limits; /* struct output_limit[CLIENT_CLASSES] */
