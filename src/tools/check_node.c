#include "tools/check_node.h"

#include "base/logger.h"
#include "cluster/migration.h"
#include "cluster/storage/raft_log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void replay_entries(struct survey *survey, struct raft_log *log, record_visitor *visit,
                           void *context) {
    struct buffer partial = {0};
    for (uint64_t index = log->first_index; index <= raft_log_last_index(log); index++) {
        struct bytes payload;
        if (raft_log_entry(log, index)->type == LOG_ENTRY_COMMAND &&
            !(raft_log_read(log, index, &payload) &&
              piece_take(&partial, payload, visit, context))) {
            survey->verdict = SURVEY_DAMAGED;
            survey->problem.size = 0;
            buffer_printf(&survey->problem, "entry %" PRIu64 " in %s cannot be replayed", index,
                          log->directory->path);
            break;
        }
    }
    buffer_free(&partial);
}

static bool read_identity(struct survey *survey, struct identity *identity,
                          struct directory *directory) {
    int error = identity_load(identity, directory);
    if (error) {
        survey->verdict = error == EBADMSG || error == ENOENT ? SURVEY_DAMAGED : SURVEY_UNREADABLE;
        buffer_printf(&survey->problem, "%s/" IDENTITY_NAME " cannot be read: %s", directory->path,
                      identity_problem(error));
        *identity = (struct identity){0};
    }
    return survey->verdict == SURVEY_SOUND;
}

static void survey_own_files(struct survey *survey, struct checked_node *node,
                             struct directory *directory, record_visitor *visit, void *context) {
    struct survey first = {0};
    *node = (struct checked_node){0};
    if (!read_identity(&first, &node->identity, directory) && first.verdict != SURVEY_DAMAGED) {
        *survey = first;
        return;
    }
    /* Without its identity a node cannot start, but its data can be salvaged. Entry 1, which may
     * have been there, has none. */
    if (first.verdict == SURVEY_DAMAGED)
        node->identity.charter.size = 1;
    struct raft_log log;
    raft_log_survey(&log, directory, &node->identity, survey, visit, context);
    if (survey->verdict == SURVEY_SOUND || raft_log_can_be_cut(survey))
        replay_entries(survey, &log, visit, context);
    if (survey->verdict == SURVEY_SOUND && first.verdict == SURVEY_DAMAGED) {
        survey->verdict = SURVEY_DAMAGED;
        buffer_printf(&survey->problem, "%s", first.problem.data);
    }
    node->last_index = raft_log_last_index(&log);
    node->last_term = raft_log_term(&log, node->last_index);
    raft_log_free(&log);
    survey_free(&first);
}

static bool migrate(struct directory *source, struct directory *target, struct identity *identity) {
#ifdef TXSPACE_WITH_RAFT
    return migrate_into(source, target, identity);
#else
    (void)source, (void)target, (void)identity;
    logger_write(LOGGER_WARNING, "This build has no libraft, which reads that format");
    return false;
#endif
}

static void remove_file(void *directory, const char *name) {
    (void)((struct directory *)directory)->remove(directory, name);
}

static void survey_migrated_copy(struct survey *survey, struct checked_node *node,
                                 struct directory *directory, record_visitor *visit,
                                 void *context) {
    const char *temporary = getenv("TMPDIR");
    struct buffer scratch = {0};
    struct buffer path = {0};
    struct directory *copy = NULL;
    buffer_printf(&scratch, "%s/txspace-check.XXXXXX",
                  temporary && *temporary ? temporary : "/tmp");
    int error = mkdtemp(scratch.data) ? 0 : errno;
    buffer_printf(&path, "%s/" NODE_FOLDER, scratch.data);
    if (!error)
        error = directory_open(path.data, DIRECTORY_WRITE, &copy);
    if (!error && migrate(directory, copy, &node->identity)) {
        int format = node->identity.version;
        survey_own_files(survey, node, copy, visit, context);
        node->earlier_format = format;
    } else {
        *survey = (struct survey){.verdict = SURVEY_UNREADABLE};
        buffer_printf(&survey->problem,
                      "%s is of format %d, and no migrated copy could be made in %s%s%s",
                      directory->path, node->identity.version, scratch.data, error ? ": " : "",
                      error ? strerror(error) : "");
    }
    if (copy) {
        (void)copy->list(copy, remove_file, copy);
        directory_close(copy);
        (void)rmdir(path.data);
        (void)rmdir(scratch.data);
    }
    buffer_free(&path);
    buffer_free(&scratch);
}

void survey_node(struct survey *survey, struct checked_node *node, struct directory *directory,
                 record_visitor *visit, void *context) {
    if (identity_load(&node->identity, directory) == 0 &&
        node->identity.version < FIRST_VERSION_WITH_OWN_FILES)
        survey_migrated_copy(survey, node, directory, visit, context);
    else
        survey_own_files(survey, node, directory, visit, context);
}

void print_node(const struct checked_node *node) {
    const struct identity *identity = &node->identity;
    if (node->earlier_format)
        printf("format: %d; the files below are those of a migrated copy\n", node->earlier_format);
    if (identity->group)
        printf("node: %s of the group %016" PRIx64 "\n", identity->address.text, identity->group);
    else if (identity->id)
        printf("node: %s, of no group yet\n", identity->address.text);
    printf("last entry: term %" PRIu64 ", index %" PRIu64 "%s\n", node->last_term, node->last_index,
           identity->has_lost_entries ? "; later ones were lost to damage" : "");
}
