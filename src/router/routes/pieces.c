#include "router/routes/pieces.h"

#include "router/spaces/shares.h"

struct pieces pieces_split(struct errand *errand, size_t argc, const struct bytes *argv,
                           size_t step) {
    const struct router *router = errand->router;
    size_t members = router->map->member_count;
    struct pieces pieces = {.key_count = (argc - 1) / step};
    pieces.items = errand_alloc(errand, members * sizeof *pieces.items);
    pieces.of_key = errand_alloc(errand, pieces.key_count * sizeof *pieces.of_key);
    size_t *sizes = errand_alloc(errand, members * sizeof *sizes);
    size_t *places = errand_alloc(errand, members * sizeof *places);
    for (size_t i = 0; i < pieces.key_count; i++) {
        pieces.of_key[i] = router_owner(router, argv[1 + i * step])->number;
        sizes[pieces.of_key[i]] += step;
    }
    for (size_t number = 0; number < members; number++) {
        if (sizes[number] == 0)
            continue;
        struct bytes *words = errand_alloc(errand, (1 + sizes[number]) * sizeof *words);
        words[0] = argv[0];
        places[number] = pieces.count;
        pieces.items[pieces.count++] = (struct piece){router->by_number[number], 1, words};
    }
    for (size_t i = 0; i < pieces.key_count; i++) {
        pieces.of_key[i] = places[pieces.of_key[i]];
        struct piece *piece = &pieces.items[pieces.of_key[i]];
        memcpy(piece->argv + piece->argc, argv + 1 + i * step, step * sizeof *argv);
        piece->argc += step;
    }
    return pieces;
}

struct pieces pieces_split_for_watch(struct errand *errand, size_t argc, const struct bytes *argv) {
    struct bytes *keys = errand_alloc(errand, argc * sizeof *keys);
    struct bytes *spaces = errand_alloc(errand, argc * sizeof *spaces);
    size_t key_end = 1;
    size_t space_end = 1;
    keys[0] = spaces[0] = argv[0];
    for (size_t i = 1; i < argc; i++) {
        if (atlas_has(&errand->router->atlas, argv[i]))
            spaces[space_end++] = argv[i];
        else
            keys[key_end++] = argv[i];
    }
    struct pieces pieces = pieces_split(errand, key_end, keys, 1);
    if (space_end == 1)
        return pieces;
    struct parts parts = shares_list_parts(errand);
    struct piece *items = errand_alloc(errand, (pieces.count + parts.count) * sizeof *items);
    pieces.items = memcpy(items, pieces.items, pieces.count * sizeof *items);
    for (size_t i = 0; i < parts.count; i++)
        items[pieces.count++] =
            (struct piece){parts.remotes[i], space_end, spaces, .has_parts = true};
    return pieces;
}

struct piece pieces_rename(struct errand *errand, const struct piece *piece, const char *word) {
    struct bytes *words = errand_alloc(errand, (piece->argc + 1) * sizeof *words);
    memcpy(words + 1, piece->argv, piece->argc * sizeof *words);
    words[0] = BYTES(INTERNAL_COMMAND);
    words[1] = bytes_of(word);
    return (struct piece){piece->remote, piece->argc + 1, words};
}
