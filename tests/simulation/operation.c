#include "operation.h"

#include "model.h"
#include "unmodelled.h"
#include "words.h"

/* A small letter stands for an argument: k and o for the keys, n for the number. */
static const char *const forms[VERBS] = {
    [DO_GET] = "GET k",
    [DO_LRANGE] = "LRANGE k 0 -1",
    [DO_EXISTS] = "EXISTS k",
    [DO_PTTL] = "PTTL k",
    [DO_SET] = "SET k n",
    [DO_MSET] = "MSET k n o n",
    [DO_INCR] = "INCR k",
    [DO_DEL] = "DEL k",
    [DO_RENAME] = "RENAME k o",
    [DO_PEXPIRE] = "PEXPIRE k n",
    [DO_RPUSH] = "RPUSH k n",
    [DO_LPOP] = "LPOP k",
    [DO_LMOVE] = "LMOVE k o LEFT RIGHT",
    [DO_BLPOP] = "BLPOP k o",
    [DO_READ] = "TXSPACE.READ k",
    [DO_COUNT] = "TXSPACE.COUNT k",
    [DO_SCAN] = "TXSPACE.SCAN k",
    [DO_BROWSE] = "TXSPACE.BROWSE k",
    [DO_TAKE] = "TXSPACE.TAKE k",
    [DO_CHANGE] = "TXSPACE.CHANGE k",
    [DO_WRITE] = "TXSPACE.WRITE k",
    [DO_DEFINE] = "TXSPACE.DEFINE k",
    [DO_LOCK] = "TXSPACE.LOCK k",
    [DO_UNLOCK] = "TXSPACE.UNLOCK k",
    [DO_BEGIN] = "TXSPACE.BEGIN",
    [DO_COMMIT] = "TXSPACE.COMMIT",
    [DO_PREPARE] = "TXSPACE.PREPARE",
    [DO_ROLLBACK] = "TXSPACE.ROLLBACK",
    [DO_SAVEPOINT] = "TXSPACE.SAVEPOINT n",
    [DO_ROLLBACK_TO] = "TXSPACE.ROLLBACK TO n",
    [DO_RELEASE] = "TXSPACE.RELEASE n",
    [DO_RENEW] = "TXSPACE.RENEW",
    [DO_FLUSHDB] = "FLUSHDB",
    [DO_SWAPDB] = "SWAPDB 0 1",
};

const char *state_text(enum job_state state) {
    static const char *const texts[] = {NULL, "ready", "taken", "delayed"};
    return texts[state];
}

bool errand_names(const struct errand *errand, int key) {
    for (int i = 0; i < errand->count; i++) {
        if (errand->parts[i].key == key || errand->parts[i].other_key == key)
            return true;
    }
    return false;
}

bool errand_keeps(const struct errand *errand, const struct item *item) {
    for (int i = 0; i < errand->kept_count; i++) {
        if (errand->kept[i] == item->order)
            return true;
    }
    return false;
}

static void add_form(struct buffer *line, const char *form, const struct operation *operation) {
    for (; *form; form += *form == ' ') {
        struct bytes word = {form, strcspn(form, " ")};
        form += word.size;
        if (bytes_equal(word, BYTES("k")))
            words_add_text(line, key_text(operation->key));
        else if (bytes_equal(word, BYTES("o")))
            words_add_text(line, key_text(operation->other_key));
        else if (bytes_equal(word, BYTES("n")))
            words_add_number(line, operation->number);
        else
            words_add(line, word);
    }
}

static void add_if(struct buffer *line, bool condition, const char *words) {
    if (condition)
        words_add_text(line, words);
}

static void add_option(struct buffer *line, const char *keyword, int64_t number) {
    add_if(line, number != 0, keyword);
    if (number != 0)
        words_add_number(line, number);
}

static void add_scalar(struct buffer *line, int scalar) {
    char room[NUMBER_TEXT_SIZE];
    words_add(line, scalar_text(scalar, room));
}

void policy_spell(struct read_policy policy, struct buffer *line) {
    static const char *const levels[] = {NULL, "DIRTY_READ", "READ_COMMITTED", "REPEATABLE_READ",
                                         "SERIALIZABLE"};
    add_if(line, policy.level != LEVEL_UNNAMED, levels[policy.level]);
    add_if(line, policy.lock == READ_LOCK_UPGRADABLE, "UPGRADABLE_READ");
    add_if(line, policy.lock == READ_LOCK_EXCLUSIVE, "EXCLUSIVE_READ_LOCK");
    add_if(line, policy.has_lock_timeout && policy.lock_timeout == 0, "NOWAIT");
    add_option(line, "LOCKTIMEOUT", policy.lock_timeout);
}

static void add_subject(struct buffer *line, const struct operation *operation,
                        const struct model *model) {
    static const char *const relations[RELATIONS] = {"=", "!=", "<", "<=", ">", ">=", "PREFIX"};
    static const char *const strengths[] = {NULL, "SHARED", "UPGRADABLE", "EXCLUSIVE"};
    const struct filter *filter = &operation->filter;
    add_if(line, verb_has_cursor(operation->verb), operation->cursor);
    add_if(line, operation->verb == DO_LOCK, strengths[operation->strength]);
    add_if(line, operation->verb == DO_WRITE && filter->id == NO_ID, "*");
    if (filter->id != NO_ID) {
        add_if(line, operation->verb != DO_WRITE, "ID");
        words_add_text(line, model->ids[filter->id]);
    }
    for (int i = 0; i < filter->count; i++) {
        words_add_text(line, i == 0 ? "WHERE" : "AND");
        words_add_text(line, field_text(filter->tests[i].operand.name));
        words_add_text(line, relations[filter->tests[i].relation]);
        add_scalar(line, filter->tests[i].operand.value);
    }
}

static void add_options(struct buffer *line, const struct operation *operation) {
    if (operation->sorting.is_set) {
        words_add_text(line, "ORDERBY");
        words_add_text(line, field_text(operation->sorting.field));
        add_if(line, operation->sorting.is_descending, "DESC");
    }
    add_if(line, operation->limit == ALL, "COUNT ALL");
    add_option(line, "COUNT", operation->limit == ALL ? 0 : operation->limit);
    policy_spell(operation->policy, line);
    add_if(line, operation->treatment == IF_EXISTS, "IF_EXISTS");
    add_if(line, operation->treatment == SKIP_LOCKED && !operation_takes_any(operation),
           "SKIP_LOCKED");
    if (operation->blocks && operation->verb == DO_BLPOP) {
        buffer_printf(line, " 0.%03d", operation->block_time);
    } else if (operation->blocks) {
        words_add_text(line, "BLOCK");
        words_add_number(line, operation->block_time);
    }
    add_if(line, operation->with_meta, "WITHMETA");
    add_if(line, operation->is_stable, "STABLE");
    add_option(line, "IFVERSION", operation->if_version);
    add_if(line, operation->presence == IF_ABSENT, "NX");
    add_if(line, operation->presence == IF_PRESENT, "XX");
    add_if(line, operation->looks_first, "READ_COMMITTED");
    add_if(line, operation->is_partial, "PARTIAL");
    add_option(line, "LEASE", operation->lease);
    add_option(line, "DELAY", operation->delay);
    add_option(line, "AT", operation->at);
    add_if(line, operation->state != ANY_STATE, "STATE");
    add_if(line, operation->state != ANY_STATE, state_text(operation->state));
    add_if(line, operation->counting == NO_ATTEMPT, "NOATTEMPT");
    add_if(line, operation->counting == LAST_ATTEMPT, "DEAD");
    add_if(line, operation->gives_reason, "REASON given");
    add_if(line, operation->is_detached, "DETACHED");
    add_if(line, operation->continues, "ONERROR CONTINUE");
    add_if(line, operation->upgrade == LENIENT, "UPGRADE LENIENT");
    add_if(line, operation->upgrade == STRICT, "UPGRADE STRICT");
}

static void add_rules(struct buffer *line, const struct rules *rules) {
    add_if(line, rules->strategy == OPTIMISTIC, "LOCKING OPTIMISTIC");
    add_if(line, rules->strategy == UNLOCKED, "LOCKING NONE");
    add_if(line, rules->locks_whole, "GRANULARITY SPACE");
    add_if(line, rules->has_groups, "GROUPBY g");
    add_if(line, rules->group_limit == UNLIMITED, "LIMIT 0");
    add_option(line, "LIMIT", rules->group_limit % UNLIMITED);
    add_if(line, rules->is_fair, "FAIR");
    add_option(line, "RATE", rules->rate);
    if (rules->rate != 0)
        words_add_number(line, RATE_SPAN);
    add_option(line, "BACKOFF", rules->backoff);
    if (rules->backoff != 0)
        words_add_number(line, 4 * rules->backoff);
    add_if(line, rules->has_jitter, "JITTER");
    add_option(line, "MAXATTEMPTS", rules->max_attempts);
    add_if(line, rules->max_attempts != 0, "DEADLETTER dead");
}

static void add_pairs(struct buffer *line, const struct operation *operation) {
    bool is_change = operation->verb == DO_CHANGE;
    add_option(line, "FIELDS", is_change ? 0 : operation->pairs.count);
    for (int i = 0; i < operation->pairs.count; i++) {
        struct pair pair = operation->pairs.at[i];
        add_if(line, is_change, pair.value == MISSING ? "UNSET" : "SET");
        words_add_text(line, field_text(pair.name));
        if (pair.value != MISSING)
            add_scalar(line, pair.value);
    }
    add_option(line, "INCRBY n", is_change ? operation->number : 0);
}

void operation_spell(const struct operation *operation, const struct model *model, const char *txn,
                     struct buffer *line) {
    enum verb verb = operation->verb;
    bool needs_with =
        verb < DO_READ || verb == DO_BROWSE || verb == DO_DEFINE || verb == DO_UNMODELLED;
    if (txn && needs_with) {
        words_add_text(line, "TXSPACE.WITH");
        words_add_text(line, txn);
    }
    const char *form = operation_takes_any(operation) ? "TXSPACE.TAKEANY 2 k o" : forms[verb];
    add_form(line, verb == DO_UNMODELLED ? unmodelled_form(operation->number) : form, operation);
    add_subject(line, operation, model);
    add_options(line, operation);
    add_rules(line, &operation->rules);
    if (txn && !needs_with) {
        words_add_text(line, "TXN");
        words_add_text(line, txn);
    }
    add_pairs(line, operation);
}
