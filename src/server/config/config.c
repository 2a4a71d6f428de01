#include "server/config/config.h"

#include "server/config/config_value.h"

const struct directive *directive_find(struct bytes name) {
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (bytes_is(name, directive->name) ||
            (directive->alias && bytes_is(name, directive->alias)))
            return directive;
    }
    return NULL;
}

static void *field_of(struct config *config, const struct directive *directive) {
    return (char *)config + directive->offset;
}

static void take_core_defaults(struct config *config) {
    struct engine *engine = engine_new(1);
    struct service *service = service_new(engine, &(struct host){0});
    config->engine = engine->options;
    config->service = service->options;
    service_free(service);
    engine_free(engine);
}

void config_init(struct config *config) {
    *config = (struct config){0};
    take_core_defaults(config);
    struct buffer problem = {0};
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (directive->initial &&
            !config_set(config, directive, bytes_of(directive->initial), &problem))
            logger_write(LOGGER_WARNING, "Bad default for %s: %s", directive->name, problem.data);
    }
    buffer_free(&problem);
}

void config_copy(struct config *copy, const struct config *original) {
    *copy = *original;
    copy->users = (struct buffer){0};
    buffer_append(&copy->users, buffer_bytes(&original->users));
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (directive->type->is_text) {
            char **text = field_of(copy, directive);
            *text = (char *)bytes_clone(bytes_of(*text)).data;
        }
    }
}

void config_free(struct config *config) {
    buffer_free(&config->users);
    for (const struct directive *directive = directives; directive->name; directive++) {
        if (directive->type->is_text)
            memory_free(*(char **)field_of(config, directive));
    }
}

bool config_set(struct config *config, const struct directive *directive, struct bytes value,
                struct buffer *problem) {
    return directive->type->parse(directive, value, field_of(config, directive), problem);
}

void config_format(const struct config *config, const struct directive *directive,
                   struct buffer *text) {
    directive->type->format(directive, (const char *)config + directive->offset, text);
}

bool config_agrees(const struct config *config, const struct config *other,
                   const struct directive *directive) {
    struct buffer values[2] = {0};
    config_format(config, directive, &values[0]);
    config_format(other, directive, &values[1]);
    bool agrees = bytes_equal(buffer_bytes(&values[0]), buffer_bytes(&values[1]));
    buffer_free(&values[0]);
    buffer_free(&values[1]);
    return agrees;
}
