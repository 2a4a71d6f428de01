/* Users that are written as directives are read back the same. */
#include "server/config/config_reader.h"
#include "server/config/text_file.h"
#include "server/config/user_lines.h"
#include "support/rig.h"
#include "support/unit.h"

#include <unistd.h>

static void directives_are_read_back_whatever_their_bytes(void **state) {
    (void)state;
    struct rig *rig = rig_started(SYNC_ALWAYS);
    struct service *service = rig->sessions[0].service;
    struct acl_setting setting = acl_setting_of(service);
    const struct bytes rules[] = {
        BYTES("on"),      BYTES(">two words"), BYTES("~\"a\\*'"),         BYTES("%R~\xff\x01"),
        BYTES("&\u201c"), BYTES("+select|0"),  BYTES("(+@read -get ~'b)")};
    struct acl_user *user = acl_user_new(BYTES("#o'neil"), setting);
    acl_add(&service->acl, user);
    assert_true(acl_user_change(user, setting, rules, COUNT_OF(rules), &(struct acl_problem){0}));
    struct buffer before = {0};
    struct buffer text = {0};
    acl_user_describe(user, &before);
    user_lines_write_directives(&service->acl, &(struct acl){0}, &text);
    acl_delete(&service->acl, user);

    char path[] = "/tmp/txspace-users-XXXXXX";
    assert_int_equal(close(mkstemp(path)), 0);
    assert_null(text_file_replace(path, buffer_bytes(&text)));
    struct config config;
    config_init(&config);
    struct config_reader reader = {.config = &config};
    assert_true(config_read_file(&reader, path));
    assert_int_equal(unlink(path), 0);
    assert_true(user_lines_load(service, &config, &reader.problem));
    text.size = 0;
    acl_user_describe(acl_find(&service->acl, BYTES("#o'neil")), &text);
    assert_true(bytes_equal(buffer_bytes(&text), buffer_bytes(&before)));

    config_reader_free(&reader);
    config_free(&config);
    buffer_free(&before);
    buffer_free(&text);
    rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(directives_are_read_back_whatever_their_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
