#include "service/key_use.h"

static const struct {
    enum key_access access;
    unsigned flags;
} uses[] = {
    [TO_READ] = {KEY_READ, KEY_FLAG_RO | KEY_FLAG_ACCESS},
    [TO_MEASURE] = {KEY_READ, KEY_FLAG_RO},
    [TO_PEEK] = {KEY_PEEK, KEY_FLAG_RO},
    [TO_PEEK_READ] = {KEY_PEEK, KEY_FLAG_RO | KEY_FLAG_ACCESS},
    [TO_INSERT] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_INSERT},
    [TO_UPDATE] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_UPDATE},
    [TO_DELETE] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_DELETE},
    [TO_READ_INSERT] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_ACCESS | KEY_FLAG_INSERT},
    [TO_READ_UPDATE] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_ACCESS | KEY_FLAG_UPDATE},
    [TO_TAKE] = {KEY_WRITE, KEY_FLAG_RW | KEY_FLAG_ACCESS | KEY_FLAG_DELETE},
    [TO_CREATE] = {KEY_WRITE, KEY_FLAG_OW | KEY_FLAG_INSERT},
    [TO_REPLACE] = {KEY_WRITE, KEY_FLAG_OW | KEY_FLAG_UPDATE},
    [TO_REMOVE] = {KEY_WRITE, KEY_FLAG_RM | KEY_FLAG_DELETE},
    [TO_DELIVER] = {KEY_WRITE, KEY_FLAG_RO | KEY_FLAG_ACCESS},
    [TO_ESTIMATE] = {KEY_READ, KEY_FLAG_RW | KEY_FLAG_ACCESS},
    [AS_CHANNEL] = {KEY_PEEK, KEY_FLAG_NOT_KEY},
};

enum key_access key_use_access(enum key_use use) {
    return uses[use].access;
}

unsigned key_use_flags(enum key_use use) {
    return uses[use].flags;
}
