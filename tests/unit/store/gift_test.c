/* A long string that keeps the block in which it came. */
#include "base/memory.h"
#include "store/gift.h"
#include "store/string_value.h"

#include "support/unit.h"

enum { BLOCK = 256 * 1024, START = 40, SIZE = BLOCK - 1000 };

static char *offer_block(void) {
    char *block = memory_alloc(BLOCK);
    memset(block, 'a', BLOCK);
    assert_true(gift_offer(block));
    return block;
}

static void a_string_takes_the_block_but_leaves_it_alone_until_the_offer_ends(void **state) {
    (void)state;
    size_t before = memory_used();
    char *block = offer_block();
    assert_false(gift_offer(block));
    struct edit first = edit_scratch();
    struct edit second = edit_scratch();
    string_set(&first, (struct bytes){block + START, SIZE}, NO_DEADLINE);
    assert_true(gift_is_taken());
    assert_ptr_equal(string_get(first.object).data, block + START);
    assert_true(object_memory(first.object) > BLOCK);
    string_set(&second, (struct bytes){block + START, SIZE}, NO_DEADLINE);
    string_write(&first, SIZE - 1, BYTES("bc"));
    string_write(&second, 0, BYTES("d"));
    edit_delete(&first);
    for (size_t i = 0; i < BLOCK; i++)
        assert_true(block[i] == 'a');
    gift_end_offer();
    edit_delete(&second);
    assert_int_equal(memory_used(), before);
}

static void a_taken_block_is_changed_in_place_until_it_is_outgrown(void **state) {
    (void)state;
    size_t before = memory_used();
    char *block = offer_block();
    struct edit edit = edit_scratch();
    string_set(&edit, (struct bytes){block + START, SIZE}, NO_DEADLINE);
    gift_end_offer();
    string_write(&edit, SIZE, BYTES("b"));
    assert_ptr_equal(string_get(edit.object).data, block + START);
    string_write(&edit, BLOCK - START, BYTES("c"));
    struct bytes text = string_get(edit.object);
    assert_int_equal(text.size, BLOCK - START + 1);
    assert_memory_equal(text.data + SIZE - 1, "ab\0", 3);
    assert_int_equal(text.data[BLOCK - START], 'c');
    edit_delete(&edit);
    assert_int_equal(memory_used(), before);
}

static void a_string_that_would_waste_the_block_is_copied(void **state) {
    (void)state;
    char *block = offer_block();
    struct edit edit = edit_scratch();
    string_set(&edit, (struct bytes){block, BLOCK / 2}, NO_DEADLINE);
    assert_false(gift_is_taken());
    gift_end_offer();
    memory_free(block);
    edit_delete(&edit);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_string_takes_the_block_but_leaves_it_alone_until_the_offer_ends),
        cmocka_unit_test(a_taken_block_is_changed_in_place_until_it_is_outgrown),
        cmocka_unit_test(a_string_that_would_waste_the_block_is_copied),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
