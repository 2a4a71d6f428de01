#pragma once

/* What a command wants with a whole key. */
enum key_access {
    KEY_READ,
    KEY_PEEK, /* only whether it exists, its type or its deadline: on a space, no table lock */
    KEY_WRITE,
};
