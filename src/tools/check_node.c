#include "tools/check_node.h"

#include "cluster/storage/raft_log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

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
    } else if (identity->version < FIRST_VERSION_WITH_OWN_FILES) {
        survey->verdict = SURVEY_UNREADABLE;
        buffer_printf(&survey->problem,
                      "%s is a node's directory of format %d, which only the server can read. "
                      "Start the server on a copy with --raft-recover yes, and check that",
                      directory->path, identity->version);
    }
    return survey->verdict == SURVEY_SOUND;
}

void survey_node(struct survey *survey, struct checked_node *node, struct directory *directory,
                 record_visitor *visit, void *context) {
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

void print_node(const struct checked_node *node) {
    const struct identity *identity = &node->identity;
    if (identity->group)
        printf("node: %s of the group %016" PRIx64 "\n", identity->address.text, identity->group);
    else if (identity->id)
        printf("node: %s, of no group yet\n", identity->address.text);
    printf("last entry: term %" PRIu64 ", index %" PRIu64 "%s\n", node->last_term, node->last_index,
           identity->has_lost_entries ? "; later ones were lost to damage" : "");
}
