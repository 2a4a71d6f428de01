/* What cjson's setting functions change. */
#pragma once

enum { JSON_MAX_PRECISION = 14 };

enum json_switch { JSON_OFF, JSON_ON, JSON_AS_NULL };

struct json_settings {
    /* An array is too sparse if its last index is above both `sparse_safe` and `sparse_ratio`
     * times its values. It is then an error, or with `sparse_convert` an object. */
    enum json_switch sparse_convert;
    int sparse_ratio; /* 0: no array is too sparse */
    int sparse_safe;
    int encode_max_depth, decode_max_depth;
    int precision; /* in significant digits */
    enum json_switch encode_invalid_numbers, decode_invalid_numbers;
    enum json_switch keep_buffer; /* only reported back: there is no buffer to keep */
};

#define JSON_DEFAULT_SETTINGS                                                                      \
    ((struct json_settings){.sparse_ratio = 2,                                                     \
                            .sparse_safe = 10,                                                     \
                            .encode_max_depth = 1000,                                              \
                            .decode_max_depth = 1000,                                              \
                            .precision = JSON_MAX_PRECISION,                                       \
                            .decode_invalid_numbers = JSON_ON,                                     \
                            .keep_buffer = JSON_ON})
