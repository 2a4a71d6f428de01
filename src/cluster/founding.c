#include "cluster/founding.h"

#include "base/logger.h"
#include "base/progress.h"
#include "cluster/handshake.h"
#include "cluster/identity.h"
#include "cluster/stream.h"
#include "log/survey.h"
#include "txn/engine.h"

#include <errno.h>
#include <raft/uv.h>
#include <stdio.h>
#include <stdlib.h>

/* Past 1, so that no leader tries to bring a follower up to date from the start of the log. */
enum { SEED_INDEX = 2 };

struct founding {
    struct identity identity;
    struct raft_configuration founders; /* empty for a node that joins */
    struct image seed;                  /* empty without a single server's data */
};

static int by_text(const void *a, const void *b) {
    return strcmp(((const struct address *)a)->text, ((const struct address *)b)->text);
}

/* Every founder must come to the same group, ids and first entry. */
static bool choose_identity(struct founding *founding, const struct cluster_options *options) {
    struct identity *identity = &founding->identity;
    identity->address = options->address;
    identity->id = identity->incarnation = handshake_random_id();
    struct address peers[MAX_MEMBERS];
    memcpy(peers, options->peers, sizeof peers);
    qsort(peers, options->peer_count, sizeof *peers, by_text);
    if (!bsearch(&options->address, peers, options->peer_count, sizeof *peers, by_text))
        return true;
    identity->id = raft_digest(options->address.text, 0);
    for (size_t i = 0; i < options->peer_count; i++) {
        identity->group = raft_digest(peers[i].text, identity->group);
        if (raft_configuration_add(&founding->founders, raft_digest(peers[i].text, 0),
                                   peers[i].text, RAFT_VOTER) != 0) {
            logger_write(LOGGER_WARNING, "Cannot start: raft-peers names %s twice", peers[i].text);
            return false;
        }
    }
    return true;
}

static bool replay(void *engine, struct bytes record) {
    return engine_replay(engine, record);
}

/* With other founders, a majority without the data could begin first. */
static bool read_seed(struct founding *founding, struct directory *home, struct engine *engine) {
    struct survey survey;
    bool is_sound = survey_directory(&survey, home, replay, engine);
    if (!is_sound)
        logger_write(LOGGER_WARNING, "Cannot start: %s", survey.problem.data);
    bool has_data = survey.has_identity;
    survey_free(&survey);
    if (!is_sound || !has_data)
        return is_sound;
    if (founding->founders.n != 1) {
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s has a single server's data. To seed a group with it, name "
                     "this node alone in raft-peers, and then add the others with TXSPACE.RAFT ADD",
                     home->path);
        return false;
    }
    if (origin_is_followed(&engine->origin)) {
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s is in the middle of a move from Redis. End that with "
                     "REPLICAOF NO ONE on a single server",
                     home->path);
        return false;
    }
    engine->origin = (struct origin){ORIGIN_OWN};
    struct snapshot *snapshot = snapshot_begin(engine);
    while (image_add_slice(&founding->seed, snapshot))
        progress_note(0);
    snapshot_end(snapshot);
    engine_clear(engine);
    image_seal(&founding->seed);
    logger_write(LOGGER_NOTICE,
                 "Seeding the group from the single server's files in %s, which are left as they "
                 "are and will not be read again",
                 home->path);
    return true;
}

static void on_stored(struct raft_io_snapshot_put *request, int status) {
    *(int *)request->data = status;
}

static int store_seed(struct founding *founding, struct raft_io *io, uv_loop_t *loop) {
    struct raft_snapshot snapshot = {.index = SEED_INDEX,
                                     .term = 1,
                                     .configuration = founding->founders,
                                     .configuration_index = 1,
                                     .bufs = founding->seed.rope.blocks,
                                     .n_bufs = (unsigned)founding->seed.rope.count};
    int status = RAFT_IOERR;
    struct raft_io_snapshot_put request = {.data = &status};
    int error = io->set_term(io, 1);
    if (!error)
        error = io->snapshot_put(io, 0, &request, &snapshot, on_stored);
    if (!error)
        (void)uv_run(loop, UV_RUN_DEFAULT);
    return error ? error : status;
}

/* The transport is never used, but libraft's storage does not come without one. */
static bool write_first_state(struct founding *founding, const char *path) {
    uv_loop_t loop;
    struct raft_uv_transport transport = {.version = 1};
    struct raft_io io = {0};
    if (uv_loop_init(&loop) != 0 || raft_uv_tcp_init(&transport, &loop) != 0)
        abort();
    int error = raft_uv_init(&io, &loop, path, &transport);
    if (!error) {
        error = io.init(&io, founding->identity.id, founding->identity.address.text);
        if (!error) {
            error = founding->seed.rope.size ? store_seed(founding, &io, &loop)
                                             : io.bootstrap(&io, &founding->founders);
            io.close(&io, NULL);
            (void)uv_run(&loop, UV_RUN_DEFAULT);
        }
        raft_uv_close(&io);
    }
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s cannot be set up: %s", path,
                     io.errmsg[0] ? io.errmsg : raft_strerror(error));
    raft_uv_tcp_close(&transport);
    (void)uv_loop_close(&loop);
    return !error;
}

static void remove_leftover(void *context, const char *name) {
    struct directory *draft = context;
    (void)draft->remove(draft, name);
}

static bool write_directory(struct founding *founding, struct directory *home, const char *path) {
    struct buffer draft_path = {0};
    buffer_printf(&draft_path, "%s.new", path);
    struct directory *draft = NULL;
    int error = directory_open(draft_path.data, DIRECTORY_WRITE, &draft);
    if (!error)
        error = draft->list(draft, remove_leftover, draft);
    if (!error && draft->free_space(draft) < founding->seed.rope.size + LARGEST_PIECE)
        error = ENOSPC;
    if (!error)
        error = identity_save(&founding->identity, draft);
    bool is_written =
        !error && (founding->founders.n == 0 || write_first_state(founding, draft_path.data));
    if (is_written)
        error = rename(draft_path.data, path) == 0 ? home->sync_names(home) : errno;
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s cannot be made: %s", path, strerror(error));
    if (draft)
        directory_close(draft);
    buffer_free(&draft_path);
    return is_written && !error;
}

bool found_node(struct directory *home, const char *path, struct engine *engine,
                const struct cluster_options *options) {
    if (options->secedes) {
        logger_write(LOGGER_WARNING, "Cannot start: %s has no group's data to recover", home->path);
        return false;
    }
    if (options->peer_count == 0) {
        logger_write(LOGGER_WARNING, "Cannot start: a node's first start needs raft-peers");
        return false;
    }
    struct founding founding = {.identity.databases = (uint64_t)engine->database_count};
    raft_configuration_init(&founding.founders);
    bool is_founded = choose_identity(&founding, options) && read_seed(&founding, home, engine) &&
                      write_directory(&founding, home, path);
    raft_configuration_close(&founding.founders);
    rope_free(&founding.seed.rope);
    return is_founded;
}
