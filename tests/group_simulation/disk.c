#include "disk.h"

#include "spells.h"
#include "trace.h"
#include "wrap.h"

static struct job *find_job(const struct worker *worker) {
    struct job *job = world.current->jobs;
    while (job->worker != worker)
        job++;
    return job;
}

/* A job takes effect at one moment, and the node hears of it at a later one. */
WRAP(worker_begin);
void WRAPPED(worker_begin)(struct worker *worker) {
    struct spell *slowness = spells_find(FAULT_SLOW_DISK, world.current, world.current);
    int64_t duration = 1 + below(slowness ? slowness->strength : world.disk_time);
    if (slowness)
        spell_bite(slowness);
    int64_t ends_at = world.now + duration;
    *find_job(NULL) = (struct job){worker, ends_at - (one_in(2) ? below(duration) : 0), ends_at};
    worker->is_busy = true;
}

static void run_job(struct job *job) {
    if (job->runs_at != NEVER)
        job->worker->job(job->worker->context);
    job->runs_at = NEVER;
}

WRAP(worker_collect);
bool WRAPPED(worker_collect)(struct worker *worker, enum patience patience) {
    if (!worker->is_busy)
        return false;
    struct job *job = find_job(worker);
    if (patience != WAIT && job->ends_at != NEVER && job->ends_at > world.now)
        return false;
    run_job(job);
    job->worker = NULL;
    worker->is_busy = false;
    return true;
}

int64_t disk_due_at(const struct machine *machine) {
    int64_t due = NEVER;
    for (const struct job *job = machine->jobs; job < machine->jobs + WORKERS; job++)
        if (job->worker)
            due = sooner(due, sooner(job->runs_at, job->ends_at));
    return due;
}

bool disk_run_jobs(struct machine *machine) {
    bool has_ended = false;
    for (struct job *job = machine->jobs; job < machine->jobs + WORKERS; job++) {
        if (job->worker && job->runs_at <= world.now)
            run_job(job);
        if (job->worker && job->ends_at <= world.now) {
            job->ends_at = NEVER;
            has_ended = true;
        }
    }
    return has_ended;
}

/* With no strength, as on a file system that copies on writing, even room set aside is refused. */
void disk_update_room(struct machine *machine) {
    struct fake_disk *disk = machine->disk;
    struct spell *spell = spells_find(FAULT_FULL_DISK, machine, machine);
    disk->fails_writes = spell && spell->strength == 0;
    if (!spell)
        disk->limit = UINT64_MAX;
    else if (disk->limit == UINT64_MAX)
        disk->limit = fake_disk_usage(disk) + (uint64_t)spell->strength;
    else if (machine->cluster && machine->cluster->health.storage_problem.size > 0)
        spell_bite(spell);
}

void disk_plan_mishap(struct machine *machine, enum mishap mishap, int64_t operations) {
    struct fake_disk *disk = machine->disk;
    if (disk_had_mishap(machine))
        return;
    disk->mishap = mishap;
    disk->mishap_at = disk->operations + 1 + (uint64_t)below(operations);
}

bool disk_had_mishap(const struct machine *machine) {
    return machine->disk->mishap_at && machine->disk->operations >= machine->disk->mishap_at;
}

static bool skip_record(void *context, struct bytes record) {
    (void)context, (void)record;
    return true;
}

static bool looks_sound(struct directory *directory) {
    struct survey survey;
    struct identity identity;
    bool is_sound = survey_directory(&survey, directory, skip_record, NULL) &&
                    identity_load(&identity, directory) == 0;
    survey_free(&survey);
    return is_sound;
}

static size_t used_size(const struct buffer *contents) {
    size_t size = contents->size;
    while (size > 0 && contents->data[size - 1] == 0)
        size--;
    return size;
}

/* Mostly a segment, as a node can get over damage to that. */
static const struct fake_name *choose_file(const struct fake_disk *disk) {
    const struct fake_name *chosen = NULL;
    bool takes_any = one_in(8);
    int64_t count = 0;
    uint64_t start = 0;
    for (const struct fake_name *name = disk->names; name < disk->names + FAKE_NAMES; name++)
        if (name->seen && used_size(&disk->files[name->seen].seen) > FILE_HEADER_SIZE &&
            (takes_any || parse_segment_name(name->text, &start)) && one_in(++count))
            chosen = name;
    return chosen;
}

bool disk_damage(struct machine *machine) {
    struct fake_disk *disk = machine->disk;
    fake_disk_cut_power(disk, FATE_KEEP);
    const struct fake_name *name = choose_file(disk);
    if (!name || !looks_sound(&disk->directory))
        return false;
    struct fake_file *file = &disk->files[name->seen];
    int64_t used = (int64_t)used_size(&file->seen);
    int64_t offset = below(used);
    int64_t zeroed = one_in(2) ? 0 : used - offset - (one_in(2) ? below(used - offset) : 0);
    if (zeroed > 0)
        memset(file->seen.data + offset, 0, (size_t)zeroed);
    else
        file->seen.data[offset] = (char)(file->seen.data[offset] ^ 1 << below(8));
    if (looks_sound(&disk->directory)) {
        bytes_put(file->seen.data, buffer_bytes(&file->stored));
        return false;
    }
    bytes_put(file->stored.data, buffer_bytes(&file->seen));
    TRACE(machine, "%s is damaged at %d", name->text, (int)offset);
    return true;
}

bool disk_damage_snapshot(struct machine *machine) {
    int number = machine->cluster->snapshots.file;
    if (number < 0)
        return false;
    struct fake_file *file = &machine->disk->files[number];
    int64_t offset = below((int64_t)file->seen.size);
    file->stored.data[offset] = ++file->seen.data[offset];
    return true;
}
