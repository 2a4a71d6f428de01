#include "log/recovery.h"

#include "base/clock.h"
#include "base/logger.h"
#include "txn/engine.h"

#include <inttypes.h>

static bool replay(void *engine, struct bytes record) {
    return engine_replay(engine, record);
}

static void explain_refusal(const struct engine *engine, const struct directory *directory,
                            const struct survey *survey) {
    if (engine->lacking_database != 0) {
        logger_write(LOGGER_WARNING,
                     "Cannot start: the data in %s uses database %d, but 'databases' is %d. "
                     "Nothing was changed. Set it back to what it was",
                     directory->path, engine->lacking_database, engine->database_count);
        return;
    }
    const char *advice = ". Nothing was changed. Restore a backup, or use txspace-check --salvage "
                         "to copy what precedes the damage";
    logger_write(LOGGER_WARNING, "Cannot start: %s%s", survey->problem.data,
                 survey->verdict == SURVEY_DAMAGED ? advice : "");
}

bool recover_engine(struct engine *engine, struct directory *directory, struct survey *survey) {
    int64_t began = clock_steady_nanoseconds();
    if (!survey_directory(survey, directory, replay, engine)) {
        explain_refusal(engine, directory, survey);
        return false;
    }
    if (survey->has_identity)
        logger_write(LOGGER_NOTICE, "Recovered %s%" PRIu64 " log records from %s in %" PRId64 " ms",
                     survey->has_checkpoint ? "a checkpoint and " : "", survey->log_records,
                     directory->path, (clock_steady_nanoseconds() - began) / 1000000);
    else
        logger_write(LOGGER_NOTICE, "Starting a new log in %s", directory->path);
    return true;
}
