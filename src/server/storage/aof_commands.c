#include "server/storage/aof_commands.h"

#include "base/logger.h"
#include "base/progress.h"
#include "commands/families.h"
#include "service/service.h"
#include "txn/keys/copying.h"

void aof_player_open(struct aof_player *player, struct engine *engine,
                     const struct service *model) {
    *player = (struct aof_player){
        service_new(engine, &(struct host){.nanoseconds = model->host.nanoseconds})};
    player->service->options = model->options;
    player->service->options.keyspace_events = 0;
    families_register(player->service->registry);
    applier_open(&player->applier, &player->session, player->service);
    engine_start(engine, NULL);
    copying_begin(engine);
}

void aof_player_close(struct aof_player *player) {
    struct engine *engine = player->service->engine;
    copying_end(engine);
    applier_close(&player->applier);
    service_free(player->service);
    engine_stop(engine);
}

/* As in "#TS:1700000000". False if the line has no end. */
static bool skip_annotation(struct bytes *rest) {
    const char *end = memchr(rest->data, '\n', rest->size);
    if (end)
        *rest = (struct bytes){end + 1, rest->size - (size_t)(end + 1 - rest->data)};
    return end != NULL;
}

/* A damaged length makes all that follows look like one unfinished command. But after a crash, the
 * file does not end with a whole one. */
static bool ends_with_command(struct bytes tail) {
    enum { MOST_TRIES = 16 };
    int tries = 0;
    for (size_t i = tail.size; i-- > 1 && tries < MOST_TRIES;) {
        if (tail.data[i] != '*' || tail.data[i - 1] != '\n')
            continue;
        if (applier_is_one_command((struct bytes){tail.data + i, tail.size - i}))
            return true;
        tries++;
    }
    return false;
}

bool aof_player_play(struct aof_player *player, struct bytes file, size_t start, bool is_last,
                     struct buffer *problem) {
    struct applier *applier = &player->applier;
    struct bytes rest = {file.data + start, file.size - start};
    size_t unapplied = rest.size;
    enum applier_outcome outcome = APPLIER_DONE;
    player->session.database = 0;
    while (rest.size > 0 && outcome < APPLIER_INCOMPLETE) {
        size_t size = rest.size;
        if (rest.data[0] == '#') {
            outcome = skip_annotation(&rest) ? APPLIER_DONE : APPLIER_INCOMPLETE;
        } else {
            outcome = applier_run_next(applier, &rest);
            player->commands += outcome == APPLIER_DONE;
        }
        unapplied = applier_is_queueing(applier) ? unapplied : rest.size;
        progress_note(size - rest.size);
    }
    size_t offset = file.size - rest.size;
    if (outcome >= APPLIER_FAILED)
        buffer_printf(problem, "after byte %zu, %s", offset, applier->problem.data);
    else if (unapplied > 0 && (!is_last || ends_with_command(rest)))
        buffer_printf(problem, "it is damaged or cut short after byte %zu", offset);
    else if (unapplied > 0)
        logger_write(LOGGER_WARNING,
                     "The append-only log ends in the middle of a command or a MULTI, as after a "
                     "crash. Its last %zu bytes are left out",
                     unapplied);
    return problem->size == 0;
}
