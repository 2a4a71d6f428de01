#include "unmodelled.h"

#include "base/memory.h"

static const char *const forms[] = {
    "RENAME k o",
    "RENAMENX k o",
    "COPY k o REPLACE",
    "COPY k o DB 1",
    "MOVE k 0",
    "MOVE k 1",
    "PEXPIRE k 3",
    "PEXPIRE k 20",
    "PEXPIRE k -1",
    "PERSIST k",
    "TYPE k",
    "UNLINK k o",
    "DBSIZE",
    "SET k 1 PX 5",
    "APPEND k 1",
    "HSET k n 1",
    "HSET k f 1",
    "HPEXPIRE k 3 FIELDS 1 f",
    "XADD k * f 1",
    "XREAD BLOCK 5 STREAMS k 0",
    "SADD k n",
    "ZADD k n n",
    "SUNIONSTORE k k o",
    "SORT k STORE o",
    "BLMOVE k o LEFT RIGHT 0.01",
    "BZPOPMIN k o 0.01",
    "PUBLISH news n",
    "FLUSHDB",
    "SWAPDB 0 1",
    "TXSPACE.TAKE k COUNT 2 IF_EXISTS",
    "TXSPACE.CHANGE k SET m 1",
    "TXSPACE.CHANGE k COUNT 2 SKIP_LOCKED SET g 2",
    "TXSPACE.COUNT k REPEATABLE_READ SKIP_LOCKED",
    "TXSPACE.WRITE k a FIELDS 1 g 1",
    "TXSPACE.DEFINE k MAXATTEMPTS 1 DEADLETTER o",
    "TXSPACE.DEFINE k GROUPBY g LIMIT 2 FAIR RATE 3 2",
    "TXSPACE.TAKEANY 3 k o k COUNT 2",
    "TXSPACE.PAUSE k",
    "TXSPACE.RESUME k",
    "TXSPACE.RESUME o",
    "TXSPACE.LOCK k SHARED",
    "TXSPACE.LOCK k EXCLUSIVE ID a",
    "TXSPACE.UNLOCK k",
    "TXSPACE.UNLOCK k ID a",
    "TXSPACE.READ k NONSENSE",
};

int unmodelled_count(void) {
    return (int)COUNT_OF(forms);
}

const char *unmodelled_form(int number) {
    return forms[number];
}
