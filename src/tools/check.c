/* txspace-check: verifies a data directory and sums it up. It can salvage what precedes any damage,
 * or export the data for Redis. */
#include "base/clock.h"
#include "base/codec.h"
#include "cluster/storage/records.h"
#include "log/draft.h"
#include "log/survey.h"
#include "tools/check_export.h"
#include "tools/check_node.h"
#include "txn/engine.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>

enum { EXIT_SOUND, EXIT_DAMAGED, EXIT_TROUBLE };

enum { SALVAGE_WRITE_SIZE = 256 * 1024 };

static const char USAGE[] =
    "Usage: txspace-check [--salvage NEW_DIRECTORY | --export-rdb FILE] DIRECTORY\n"
    "\n"
    "Verifies the data directory of a stopped server or node, or one that holds a backup, by\n"
    "replaying it in memory. It never changes DIRECTORY.\n"
    "\n"
    "  --salvage NEW_DIRECTORY  copy all commits before the damage into a new or empty directory\n"
    "  --export-rdb FILE        write the data as a new RDB file for Redis or Valkey; each space\n"
    "                           becomes a stream\n"
    "  --help, --version\n"
    "\n"
    "Exit status: 0 if it is sound, 1 if it is damaged, 2 if the check or the copy failed.\n";

/* The copy is one checkpoint, made of the very records that were replayed. */
struct salvage {
    struct directory *directory; /* NULL if none was asked for */
    struct draft draft;
    struct buffer stream;
};

struct check {
    struct engine *engine;
    struct salvage salvage;
    const char *export_path; /* NULL if no export was asked for */
    bool is_node;
    struct checked_node node;
    bool has_read_record;
    bool is_snapshot; /* a node's, without its folder */
};

static bool complain(const char *path, const char *problem) {
    (void)fprintf(stderr, "txspace-check: %s: %s\n", path, problem);
    return false;
}

static bool open_directory(const char *path, enum directory_use use, struct directory **directory) {
    int error = directory_open(path, use, directory);
    if (error == EWOULDBLOCK)
        return complain(path, "it is in use. Stop its server, or check a backup");
    return !error || complain(path, strerror(error));
}

static void note_name(void *has_names, const char *name) {
    *(bool *)has_names |= strcmp(name, "lost+found") != 0;
}

static bool begin_salvage(struct salvage *salvage, const char *path) {
    if (!open_directory(path, DIRECTORY_WRITE, &salvage->directory))
        return false;
    bool has_names = false;
    int error = salvage->directory->list(salvage->directory, note_name, &has_names);
    if (error || has_names)
        return complain(path, error ? strerror(error) : "it is not empty");
    struct file_header header = {
        .kind = FILE_KIND_CHECKPOINT,
        .identity = new_log_identity(),
        .time = clock_unix_microseconds() / 1000,
    };
    salvage->draft = draft_of(salvage->directory, header);
    (void)draft_create(&salvage->draft);
    return true;
}

static void write_stream(struct salvage *salvage) {
    (void)draft_append(&salvage->draft, buffer_bytes(&salvage->stream));
    salvage->stream.size = 0;
}

static bool take_record(void *context, struct bytes record) {
    struct check *check = context;
    bool is_first = !check->has_read_record;
    check->has_read_record = true;
    if (is_first && snapshot_metadata_decode(&(struct snapshot_metadata){0}, record)) {
        check->is_snapshot = true;
        return true;
    }
    if (!engine_replay(check->engine, record))
        return false;
    if (check->salvage.directory)
        encode_string(&check->salvage.stream, record);
    if (check->salvage.stream.size >= SALVAGE_WRITE_SIZE)
        write_stream(&check->salvage);
    return true;
}

static bool finish_salvage(struct salvage *salvage, const struct survey *survey) {
    const char *path = salvage->directory->path;
    uint64_t records = survey->checkpoint_records + survey->log_records;
    if (records == 0)
        return complain(path, "there is nothing to salvage");
    write_stream(salvage);
    if (!draft_publish(&salvage->draft))
        return complain(path, strerror(salvage->draft.fault.error));
    printf("Salvaged %" PRIu64 " records into %s.\n", records, path);
    if (survey->has_checkpoint && !survey->is_checkpoint_whole)
        puts("The checkpoint is damaged, so this is only part of the data: keys may be missing or "
             "incomplete. Prefer a backup.");
    else if (survey->verdict != SURVEY_SOUND)
        puts("The commits from the damage on are not in it, and their ids and fencing tokens may "
             "be given out again.");
    return true;
}

static void print_files(const struct survey *survey) {
    if (survey->is_checkpoint_whole) {
        char began[32] = "?";
        struct tm parts;
        if (gmtime_r(&(time_t){survey->checkpoint.time / 1000}, &parts))
            (void)strftime(began, sizeof began, "%Y-%m-%d %H:%M:%S UTC", &parts);
        printf("checkpoint: %" PRIu64 " bytes, %" PRIu64 " records, as of %s\n",
               survey->checkpoint_size, survey->checkpoint_records, began);
    } else {
        printf("checkpoint: %s\n", survey->has_checkpoint ? "not read to its end" : "none");
    }
    printf("log: %" PRIu64 " records, %zu segments\n", survey->log_records,
           survey->segment_count - survey->first_needed);
}

static void print_data(const struct engine *engine) {
    for (int database = 0; database < engine->database_count; database++) {
        struct database_summary summary = engine_database_summary(engine, database);
        if (summary.keys > 0)
            printf("db%d: %zu keys, %zu with a deadline\n", database, summary.keys,
                   summary.expires);
    }
    if (origin_is_followed(&engine->origin))
        printf("moving in: %s copy of %s:%d\n",
               engine->origin.stage == ORIGIN_PARTIAL ? "an INCOMPLETE" : "a", engine->origin.host,
               engine->origin.port);
    printf("prepared transactions: %zu\n", engine_summary(engine).prepared_txns);
}

static int print_verdict(const struct survey *survey, const char *path) {
    if (survey->verdict == SURVEY_DAMAGED) {
        printf("DAMAGED: %s\n", survey->problem.data);
        return EXIT_DAMAGED;
    }
    if (survey->torn_bytes > 0)
        printf("torn tail: %" PRIu64 " bytes at offset %" PRIu64
               " of %s, which the server will trim\n",
               survey->torn_bytes, survey->torn_offset, survey->torn_file.text);
    printf("OK: %s is sound\n", path);
    return EXIT_SOUND;
}

static int export_data(const struct check *check, int status) {
    if (status != EXIT_SOUND) {
        (void)complain(check->export_path, "nothing was exported. Use --salvage, and export that");
        return status;
    }
    const char *problem = export_rdb(check->engine, check->export_path);
    return !problem || complain(check->export_path, problem) ? EXIT_SOUND : EXIT_TROUBLE;
}

static int judge(struct check *check, const struct survey *survey, const char *path) {
    if (survey->verdict == SURVEY_NEWER || survey->verdict == SURVEY_UNREADABLE) {
        (void)fprintf(stderr, "txspace-check: %s\n", survey->problem.data);
        return EXIT_TROUBLE;
    }
    if (!survey->has_checkpoint && file_exists(path, IMPORT_MARK_NAME)) {
        (void)complain(path, "an import into it has not finished, so it holds none of the data");
        return EXIT_TROUBLE;
    }
    if (survey->verdict == SURVEY_SOUND && !survey->has_identity) {
        (void)complain(path, "it holds no txspace data");
        return EXIT_TROUBLE;
    }
    if (check->is_node)
        print_node(&check->node);
    if (check->is_snapshot)
        puts("This is a node's snapshot. To start a server from it, first copy it with --salvage.");
    print_files(survey);
    print_data(check->engine);
    int status = print_verdict(survey, path);
    if (check->salvage.directory && !finish_salvage(&check->salvage, survey))
        return EXIT_TROUBLE;
    return check->export_path ? export_data(check, status) : status;
}

static int check_directory(struct directory *directory, bool is_node, const char *salvage_path,
                           const char *export_path) {
    struct check check = {
        .engine = engine_new(MOST_DATABASES), .salvage.draft.file = -1, .export_path = export_path};
    engine_set_time(check.engine, clock_unix_microseconds() / 1000, 0);
    int status = EXIT_TROUBLE;
    if (!salvage_path || begin_salvage(&check.salvage, salvage_path)) {
        struct survey survey;
        check.is_node = is_node;
        if (is_node)
            survey_node(&survey, &check.node, directory, take_record, &check);
        else
            (void)survey_directory(&survey, directory, take_record, &check);
        status = judge(&check, &survey, directory->path);
        survey_free(&survey);
    }
    draft_close(&check.salvage.draft);
    if (check.salvage.directory)
        directory_close(check.salvage.directory);
    buffer_free(&check.salvage.stream);
    engine_free(check.engine);
    return status;
}

/* Beside a node's folder there may be the files that it was seeded from, which are out of date. */
static int check_path(const char *path, const char *salvage_path, const char *export_path) {
    bool has_folder = file_exists(path, NODE_FOLDER);
    struct buffer folder = {0};
    buffer_printf(&folder, has_folder ? "%s/" NODE_FOLDER : "%s", path);
    struct directory *directory = NULL;
    int status = EXIT_TROUBLE;
    if (open_directory(folder.data, DIRECTORY_READ, &directory)) {
        status = check_directory(directory, has_folder || file_exists(path, IDENTITY_NAME),
                                 salvage_path, export_path);
        directory_close(directory);
    }
    buffer_free(&folder);
    return status;
}

static int misuse(void) {
    (void)fputs(USAGE, stderr);
    return EXIT_TROUBLE;
}

int main(int argc, char **argv) {
    const char *path = NULL;
    const char *salvage_path = NULL;
    const char *export_path = NULL;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            return fputs(USAGE, stdout) < 0 ? EXIT_TROUBLE : EXIT_SOUND;
        if (strcmp(argv[i], "--version") == 0)
            return puts("txspace-check " TXSPACE_VERSION) < 0 ? EXIT_TROUBLE : EXIT_SOUND;
        if (strcmp(argv[i], "--salvage") == 0 && i + 1 < argc)
            salvage_path = argv[++i];
        else if (strcmp(argv[i], "--export-rdb") == 0 && i + 1 < argc)
            export_path = argv[++i];
        else if (argv[i][0] != '-' && !path)
            path = argv[i];
        else
            return misuse();
    }
    if (!path || (salvage_path && export_path))
        return misuse();
    (void)signal(SIGXFSZ, SIG_IGN);
    return check_path(path, salvage_path, export_path);
}
