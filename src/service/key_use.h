/* What a command does with a key. That decides the lock that it takes, and the flags that COMMAND
 * reports, which are Redis's. */
#pragma once

#include "txn/state/access.h"

enum key_use {
    TO_READ,        /* GET */
    TO_MEASURE,     /* HLEN, SISMEMBER: reads, but replies none of the value */
    TO_PEEK,        /* EXISTS, TYPE */
    TO_PEEK_READ,   /* TTL: the same, but the user needs the right to read */
    TO_INSERT,      /* LPUSH: only adds to the value */
    TO_UPDATE,      /* HSET: may overwrite a part of it */
    TO_DELETE,      /* HDEL: removes a part of it */
    TO_READ_INSERT, /* PFMERGE */
    TO_READ_UPDATE, /* INCR, EVAL */
    TO_TAKE,        /* LPOP: replies what it removes */
    TO_CREATE,      /* SETNX: writes it whole, if it is absent */
    TO_REPLACE,     /* MSET */
    TO_REMOVE,      /* DEL */
    TO_DELIVER,     /* XREADGROUP: writes, though Redis lists it as a read */
    TO_ESTIMATE,    /* PFCOUNT: reads, though Redis lists it as a write */
    AS_CHANNEL,     /* SPUBLISH: no key, but a name that clients route as one */
};

enum key_flag {
    /* Exactly one of these four says what becomes of the value. */
    KEY_FLAG_RO = 1 << 0,
    KEY_FLAG_RW = 1 << 1,
    KEY_FLAG_OW = 1 << 2,
    KEY_FLAG_RM = 1 << 3,
    /* What the user gets to do. The first needs the right to read, the others that to write. */
    KEY_FLAG_ACCESS = 1 << 4,
    KEY_FLAG_UPDATE = 1 << 5,
    KEY_FLAG_INSERT = 1 << 6,
    KEY_FLAG_DELETE = 1 << 7,
    KEY_FLAG_NOT_KEY = 1 << 8, /* in place of all the others */
};

enum key_access key_use_access(enum key_use use);
unsigned key_use_flags(enum key_use use);
