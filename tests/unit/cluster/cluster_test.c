/* The parts of src/cluster that need no network. Groups are tested in redis-tests/cluster. */
#include "support/unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "cluster/guard.h"
#include "cluster/peers.h"
#include "cluster/pile.h"
#include "cluster/stream.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

static struct address address_of(const char *text) {
    struct address address;
    assert_true(address_parse(&address, bytes_of(text)));
    return address;
}

static void addresses_have_one_spelling(void **state) {
    (void)state;
    assert_string_equal(address_of("Db-1.Example:7379").text, "db-1.example:7379");
    struct address six = address_of("[::1]:65535");
    assert_string_equal(six.host, "::1");
    assert_string_equal(address_at_port(&six, 1).text, "[::1]:1");
    const char *wrong[] = {"",     "host",  ":1",    "host:",   "host:0", "host:65536", "a:-1",
                           "a:01", "::1:1", "a b:1", "a\r\n:1", "[]:1",   "[::1:1"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(address_parse(&six, bytes_of(wrong[i])));
    char longest[HOST_SIZE + 3];
    memset(longest, 'a', HOST_SIZE);
    memcpy(longest + HOST_SIZE, ":1", 3);
    assert_false(address_parse(&six, bytes_of(longest)));
    assert_true(address_parse(&six, bytes_of(longest + 1)));
}

static struct card card_of(uint64_t id, uint64_t incarnation, const char *address) {
    return (struct card){.group = 7,
                         .id = id,
                         .incarnation = incarnation,
                         .databases = 16,
                         .address = address_of(address),
                         .client_address = address_of("client:1")};
}

static void a_proof_fits_one_secret_side_and_prompt(void **state) {
    (void)state;
    struct bytes secret = BYTES("open sesame");
    struct bytes prompt = BYTES("prompt");
    struct card sent = card_of(UINT64_MAX, 2, "a:1");
    struct card got;
    char frame[HANDSHAKE_FRAME_SIZE];
    handshake_sign(frame, &sent, secret, HANDSHAKE_CALLER, prompt);
    assert_true(handshake_verify(frame, &got, secret, HANDSHAKE_CALLER, prompt));
    assert_int_equal(got.id, UINT64_MAX);
    assert_string_equal(got.client_address.text, "client:1");
    assert_null(memmem(frame, sizeof frame, secret.data, secret.size));
    assert_false(handshake_verify(frame, &got, BYTES("open barley"), HANDSHAKE_CALLER, prompt));
    assert_false(handshake_verify(frame, &got, secret, HANDSHAKE_LISTENER, prompt));
    assert_false(handshake_verify(frame, &got, secret, HANDSHAKE_CALLER, BYTES("other")));
    for (size_t i = 0; i < sizeof frame; i++) {
        frame[i] ^= 1;
        assert_false(handshake_verify(frame, &got, secret, HANDSHAKE_CALLER, prompt));
        frame[i] ^= 1;
    }
}

static void a_founder_is_remembered_across_restarts(void **state) {
    (void)state;
    char path[] = "cluster-test-XXXXXX";
    struct directory *directory = NULL;
    assert_non_null(mkdtemp(path));
    assert_int_equal(directory_open(path, DIRECTORY_WRITE, &directory), 0);
    struct peers *peers = memory_zalloc(sizeof *peers);
    peers->directory = directory;
    peers->identity = (struct identity){7, 1, 100, 16, address_of("self:1")};
    struct card card = card_of(2, 200, "other:1");
    assert_int_equal(peers_meet(peers, &card, 1), VERDICT_WELCOME);

    *peers = (struct peers){.directory = directory, .next_warning_at = INT64_MAX};
    assert_int_equal(identity_load(&peers->identity, directory), 0);
    card.incarnation = 201;
    assert_int_equal(peers_meet(peers, &card, 2), VERDICT_AMNESIA);
    assert_null(peers_find(peers, 2));
    card.incarnation = 200;
    card.callee = 3;
    assert_int_equal(peers_meet(peers, &card, 2), VERDICT_OTHER_NODE);
    card.callee = 1;
    assert_int_equal(peers_meet(peers, &card, 2), VERDICT_WELCOME);

    int file = -1;
    uint64_t size = 0;
    assert_int_equal(directory->open(directory, "identity", FILE_UPDATE, &file), 0);
    assert_int_equal(directory->size(directory, file, &size), 0);
    for (uint64_t at = 0; at < size; at++) {
        char byte = 0;
        assert_int_equal(directory->read(directory, file, at, &byte, 1), 0);
        for (int expected = EBADMSG, pass = 0; pass < 2; pass++, expected = 0) {
            byte ^= 4;
            directory->write(directory, file, at, (struct bytes){&byte, 1}, BYTES(""));
            assert_int_equal(identity_load(&peers->identity, directory), expected);
        }
    }
    directory->close(directory, file);
    directory->remove(directory, "identity");
    directory_close(directory);
    assert_int_equal(rmdir(path), 0);
    memory_free(peers);
}

static void the_stored_formats_stay_as_they_are(void **state) {
    (void)state;
    struct raft_buffer entry = piece_encode((struct piece){BYTES("abc"), true, true});
    assert_int_equal(entry.len, 16);
    assert_memory_equal(entry.base, "\2\3\0\0\3\0\0\0abc\0\0\0\0\0", 16);
    struct piece piece;
    assert_true(piece_decode(&piece, &entry));
    assert_true(bytes_equal(piece.text, BYTES("abc")));
    ((char *)entry.base)[0] = 3;
    assert_false(piece_decode(&piece, &entry));
    ((char *)entry.base)[0] = 1;
    assert_true(piece_decode(&piece, &entry));
    ((char *)entry.base)[4] = 9;
    assert_false(piece_decode(&piece, &entry));
    raft_free(entry.base);

    struct image image = {0};
    image_add_stream(&image, BYTES("abc"));
    image_seal(&image);
    struct raft_buffer snapshot = image.rope.blocks[0];
    struct bytes stream;
    assert_memory_equal(snapshot.base, "\2abc", 4);
    assert_true(image_open(&snapshot, &stream));
    assert_true(bytes_equal(stream, BYTES("abc")));
    for (size_t i = 0; i < snapshot.len; i++) {
        ((char *)snapshot.base)[i] ^= 1;
        assert_false(image_open(&snapshot, &stream));
        ((char *)snapshot.base)[i] ^= 1;
    }
    rope_free(&image.rope);
}

static void a_rope_keeps_its_bytes_in_place(void **state) {
    (void)state;
    enum { LENGTH = 5 << 20 };
    char *model = memory_alloc(LENGTH);
    struct random random = {1};
    for (size_t i = 0; i < LENGTH; i++)
        model[i] = (char)random_next(&random);
    struct rope rope = {0};
    for (size_t start = 0, end = 0; end < LENGTH;) {
        size_t size = 1 + random_below(&random, LENGTH - end) / (1 + random_below(&random, 16));
        const char *first = rope.size ? rope_run_at(&rope, 0).data : NULL;
        rope_append(&rope, (struct bytes){model + end, size});
        assert_true(!first || rope_run_at(&rope, 0).data == first);
        assert_int_equal(rope_run_at(&rope, end - start).size, size);
        end += size;
        size = random_below(&random, rope.size + 1) / (1 + random_below(&random, 8));
        rope_consume(&rope, size);
        start += size;
        assert_int_equal(rope.size, end - start);
        for (size_t at = 0; at < rope.size;) {
            struct bytes run = rope_run_at(&rope, at);
            assert_true(bytes_equal(run, (struct bytes){model + start + at, run.size}));
            at += run.size;
        }
    }
    rope_free(&rope);
    memory_free(model);
}

/* A guard between a network that the test plays and a raft that only writes down what it gets. */
struct stage {
    struct guard guard;
    struct raft raft;
    raft_io_recv_cb receive;
    struct buffer heard;
};

static int capture(struct raft_io *io, unsigned interval, raft_io_tick_cb tick,
                   raft_io_recv_cb receive) {
    (void)interval, (void)tick;
    CONTAINER_OF(io, struct stage, guard.io)->receive = receive;
    return 0;
}

static void write_down(struct raft_io *io, struct raft_message *message) {
    struct buffer *heard = &CONTAINER_OF(io, struct stage, guard.io)->heard;
    struct raft_append_entries *append = &message->append_entries;
    buffer_printf(heard, "(%llu^%llu commit %llu:", append->prev_log_index, append->prev_log_term,
                  append->leader_commit);
    for (unsigned i = 0; i < append->n_entries; i++)
        buffer_printf(heard, " %c", *(char *)append->entries[i].buf.base);
    buffer_printf(heard, ")");
    if (append->n_entries > 0)
        raft_free(append->entries[0].batch);
    raft_free(append->entries);
}

/* Each letter is an entry of term 2 that follows entry 10 of term 1. Capitals change members. */
static void expect_heard(const char *letters, raft_index commit_index, const char *expected) {
    struct stage stage = {.guard.io.start = capture, .raft.commit_index = commit_index};
    guard_install(&stage.guard, &stage.raft);
    stage.guard.io.start(&stage.guard.io, 0, NULL, write_down);
    unsigned count = (unsigned)strlen(letters);
    struct pile block = {0};
    pile_append(&block, bytes_of(letters));
    struct raft_entry *entries = pile_alloc(count * sizeof *entries);
    for (unsigned i = 0; i < count; i++)
        entries[i] = (struct raft_entry){
            2, letters[i] < 'a' ? RAFT_CHANGE : RAFT_COMMAND, {block.data + i, 1}, block.data};
    struct raft_message message = {.type = RAFT_APPEND_ENTRIES,
                                   .append_entries = {0, 2, 10, 1, 20, entries, count}};
    stage.receive(&stage.guard.io, &message);
    assert_string_equal(stage.heard.data, expected);
    buffer_free(&stage.heard);
}

static void each_change_of_members_starts_a_message(void **state) {
    (void)state;
    expect_heard("ab", 0, "(10^1 commit 20: a b)");
    expect_heard("aBcD", 0, "(10^1 commit 20: a)(11^2 commit 20: B c)(13^2 commit 20: D)");
    expect_heard("Ab", 0, "(10^1 commit 20:)(10^1 commit 20: A b)");
}

static void old_entries_do_not_move_the_commit_index_back(void **state) {
    (void)state;
    expect_heard("ab", 12, "(10^1 commit 20: a b)");
    expect_heard("ab", 13, "(10^1 commit 0: a b)");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_have_one_spelling),
        cmocka_unit_test(a_proof_fits_one_secret_side_and_prompt),
        cmocka_unit_test(a_founder_is_remembered_across_restarts),
        cmocka_unit_test(the_stored_formats_stay_as_they_are),
        cmocka_unit_test(a_rope_keeps_its_bytes_in_place),
        cmocka_unit_test(each_change_of_members_starts_a_message),
        cmocka_unit_test(old_entries_do_not_move_the_commit_index_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
