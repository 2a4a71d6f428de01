#include "requests.h"

#include "base/memory.h"

#include <inttypes.h>

enum { LARGE_VALUE = 300, ALWAYS_USED = 2 };

/* In a pattern, (a|b) is a choice, and these stand for a word: $k a key, $s a key that is likely to
 * be a space, $n a small number, $t some milliseconds, $v a value and $x a transaction's id. */
static const char *const steering[] = {
    [PLACE_OUTSIDE] =
        ("(MULTI|TXSPACE.(COMMIT|COMMIT|ROLLBACK) TXN $x|TXSPACE.BEGIN ONERROR CONTINUE"
         "|TXSPACE.BEGIN ONERROR CONTINUE (|SERIALIZABLE|LEASE $t|NAME n$n))"),
    [PLACE_IN_TXN] =
        "TXSPACE.(COMMIT|PREPARE|ROLLBACK (||DELAY $t|REASON $v|DEAD|NOATTEMPT DELAY $t))",
    [PLACE_IN_BROKEN_TXN] = "TXSPACE.ROLLBACK",
    [PLACE_IN_MULTI] = "EXEC",
};

static const char *const txn_patterns[] = {
    "TXSPACE.(SAVEPOINT|SAVEPOINT|ROLLBACK TO|ROLLBACK TO|RELEASE) p",
    "(TXSPACE.LOCK $k (SHARED|EXCLUSIVE) (|ID e$n)|TXSPACE.UNLOCK $k (|ID e$n)|MULTI)",
};

/* The first few are in every mix. */
static const char *const patterns[] = {
    "TXSPACE.WRITE $s (e$n|e$n|*) (|LEASE $t) (||DELAY $t) (||PARTIAL) FIELDS 2 f $n (g|h) $v",
    "TXSPACE.TAKE $s (||ID e$n|COUNT ALL|WHERE f = $n|BLOCK $t)",
    "TXSPACE.WRITE $s e$n (||NX READ_COMMITTED|AT 99999999999999) FIELDS 1 f $n",
    "TXSPACE.CHANGE $s (|ID e$n|COUNT ALL) (INCRBY f 1|SET g $v|UNSET h)",
    "TXSPACE.READ $s (|ID e$n|WHERE f > $n|ORDERBY f) (|UPGRADABLE_READ|COUNT ALL)",
    "TXSPACE.DEFINE $s (|GROUPBY f) (|BACKOFF 3 20 (|JITTER)) (|MAXATTEMPTS (1|2) DEADLETTER $s)",
    "TXSPACE.DEFINE $s (|GROUPBY f (|LIMIT (0|2)) (|FAIR)) (|RATE 3 20)",
    "TXSPACE.(PAUSE $s|RESUME $s|RESUME $s|TAKEANY 2 $s $s)",
    "TXSPACE.DEFINE $s (|LOCKING OPTIMISTIC|LOCKING NONE|GRANULARITY SPACE)",
    "TXSPACE.INDEX $s (ADD|DROP) (f|f g)",
    "(PUBLISH channel $n|ECHO $n)",
    "SELECT (0|1)",
    "(FLUSHDB|FLUSHDB|FLUSHALL|RESET)",
    "SWAPDB 0 1",
    "(DEL $k|UNLINK $k $k)",
    "(RENAME|RENAME|RENAMENX) $k $k",
    "COPY $k $k (|DB 1) (|REPLACE)",
    "MOVE $k (0|1)",
    "(PEXPIRE $k $t|PEXPIRE $k $t|PERSIST $k|PEXPIRE $k 0)",
    "(EXISTS|GET|TYPE) $k",
    "SET $k $v (|PX $t|KEEPTTL|NX|PXAT 1)",
    "(MSET $k $v $k $v|GETDEL $k|GETEX $k PX $t|APPEND $k $v|SETRANGE $k $t $v)",
    "(INCR $k|INCRBYFLOAT $k 0.1|SETBIT $k $t 1|BITOP XOR $k $k $k|BITFIELD $k INCRBY u8 $t 9)",
    "(LPUSH $k $v $v|RPUSH $k $v $v $v|RPOP $k|LPOP $k $n|BLPOP $k $k 0.01)",
    "(RPUSH $k $v $n|LSET $k $n $v|LTRIM $k $n (-2|2)|LREM $k $n 1|LINSERT $k AFTER $n $v)",
    "(RPUSH $k $n $n|LMOVE $k $k LEFT (LEFT|RIGHT)|SORT $k ALPHA STORE $k)",
    "(HSET $k $n $v $v $v|HDEL $k $n $n|HINCRBY $k $n 1|HINCRBYFLOAT $k $n 0.1)",
    ("(HSET h$s $n $v $n $n|HPEXPIRE h$s $t (||GT) FIELDS 2 $n $n|HPEXPIRE (h$s|$k) (0|$t) FIELDS "
     "1 $n"
     "|HSET h$s 0 0 1 1|HPERSIST h$s FIELDS 1 $n|HINCRBY h$s $n 1|HDEL h$s $n|HLEN h$s"
     "|(COPY h$s $k REPLACE|RENAME h$s h$s|MOVE h$s 1|PEXPIRE h$s $t|SET h$s v NX))"),
    "(SADD $k $v $n $n|SREM $k $n|SPOP $k (|$n)|SMOVE $k $k $n|S(UNION|DIFF)STORE $k $k $k)",
    "(ZADD $k $n $v -0 $n|ZINCRBY $k 0.1 $n|ZREM $k $n|ZPOP(MIN|MAX) $k $n)",
    "(ZADD $k $n $n inf $v|ZREMRANGEBYRANK $k 1 $n|ZUNIONSTORE $k 2 $k $k|ZRANGESTORE $k $k 0 $n)",
    ("(XADD x$s (|MAXLEN $n|MAXLEN ~ 1) (*|*|1-*) (f|g) $v|XDEL x$s 1-$n|XTRIM x$s MINID 1-$n"
     "|XGROUP CREATE x$s g 0 MKSTREAM|XREADGROUP GROUP g $n (|COUNT 1|BLOCK $t) STREAMS x$s (>|0)"
     "|XADD x$s 1-* f $v|XACK x$s g 1-$n|XCLAIM x$s g $n 0 1-$n (|FORCE)|XAUTOCLAIM x$s g $n 0 -"
     "|XGROUP (SETID x$s g 1-$n|DELCONSUMER x$s g $n|DESTROY x$s g)|XSETID x$s 1-$t"
     "|(COPY x$s $k REPLACE|RENAME $k x$s|PEXPIRE x$s $t|DEL x$s))"),
};

static void add_word(const struct request_mix *mix, char kind, struct buffer *line) {
    struct random *random = mix->random;
    uint64_t number = random_below(random, 4);
    if (kind == 'k' || kind == 's')
        buffer_printf(line, "k%" PRIu64, random_below(random, kind == 'k' ? mix->keys : 2));
    else if (kind == 't')
        buffer_printf(line, "%" PRIu64, 1 + random_below(random, 40));
    else if (kind == 'x')
        buffer_append(line, mix->txn_id);
    else if (kind == 'v' && random_below(random, 6) == 0)
        buffer_printf(line, "%0*" PRIu64, LARGE_VALUE, number);
    else
        buffer_printf(line, "%" PRIu64, number);
}

/* The | or ) that ends the alternative which starts at `text`. */
static const char *end_of_alternative(const char *text) {
    for (int depth = 0; depth > 0 || (*text != '|' && *text != ')'); text++)
        depth += (*text == '(') - (*text == ')');
    return text;
}

static const char *choose(struct random *random, const char *first) {
    const char *chosen = first;
    const char *end = end_of_alternative(first);
    for (uint64_t count = 2; *end == '|'; end = end_of_alternative(end + 1)) {
        if (random_below(random, count++) == 0)
            chosen = end + 1;
    }
    return chosen;
}

static void expand(const struct request_mix *mix, const char *pattern, struct buffer *line) {
    while (*pattern) {
        char letter = *pattern++;
        if (letter == '(') {
            pattern = choose(mix->random, pattern);
        } else if (letter == '|') {
            pattern = end_of_alternative(pattern);
        } else if (letter == '$') {
            add_word(mix, *pattern++, line);
        } else if (letter != ')' && (letter != ' ' || line->data[line->size - 1] != ' ')) {
            buffer_append_byte(line, letter);
        }
    }
}

static const char *draw_pattern(const struct request_mix *mix) {
    if (mix->place == PLACE_IN_BROKEN_TXN || random_below(mix->random, 4) == 0)
        return steering[mix->place];
    if (mix->place == PLACE_IN_TXN && random_below(mix->random, 6) == 0)
        return txn_patterns[random_below(mix->random, COUNT_OF(txn_patterns))];
    for (;;) {
        uint64_t number = random_below(mix->random, COUNT_OF(patterns));
        if (number < ALWAYS_USED || mix->salt >> number & 1)
            return patterns[number];
    }
}

void request_draw(const struct request_mix *mix, struct buffer *line) {
    line->size = 0;
    expand(mix, draw_pattern(mix), line);
    line->size -= line->data[line->size - 1] == ' ';
    *buffer_reserve(line, 1) = '\0';
}
