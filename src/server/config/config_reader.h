/* Reads settings from files and from the command line. */
#pragma once

#include "server/config/config.h"

/* Zero all but `config`. A function that returns false leaves one line in `problem`. */
struct config_reader {
    struct config *config;
    struct buffer problem;
    struct buffer ignored; /* Redis's directives that were passed over, each after a space */
    const char *file;      /* the one named on the command line, or NULL */
    int include_depth;
    int files_read;
};

bool config_read_file(struct config_reader *reader, const char *path);

/* As if the file held `text`, with \n for its line ends. */
bool config_read_text(struct config_reader *reader, const char *path, struct bytes text);

/* Whether the settings go together. */
bool config_check(struct config_reader *reader);

/* Takes `[file] [--directive value ...]`, and ends with config_check. */
bool config_read_arguments(struct config_reader *reader, int count, char *const *arguments);

void config_reader_free(struct config_reader *reader);
