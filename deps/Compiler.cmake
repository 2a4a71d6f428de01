# How every source file is compiled.

option(TXSPACE_STRICT "Treat warnings as errors" OFF)
option(TXSPACE_SANITIZE "Build with ASan and UBSan" OFF)
option(TXSPACE_FUZZ "Build the libFuzzer targets, with the sanitizers; needs Clang" OFF)
option(TXSPACE_LTO "Optimise the server across files, in a Release build with GCC" ON)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_compile_definitions(_GNU_SOURCE TXSPACE_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes
                    -Wmissing-prototypes -Wformat=2 -Wvla -Wno-missing-field-initializers)
if(TXSPACE_STRICT)
    add_compile_options(-Werror)
endif()

if(TXSPACE_SANITIZE OR TXSPACE_FUZZ)
    add_compile_options(-O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined
                        -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
elseif(NOT CMAKE_BUILD_TYPE)
    set_property(CACHE CMAKE_BUILD_TYPE PROPERTY VALUE Release)
endif()

if(TXSPACE_FUZZ)
    if(NOT CMAKE_C_COMPILER_ID STREQUAL "Clang")
        message(FATAL_ERROR "TXSPACE_FUZZ needs Clang: add -DCMAKE_C_COMPILER=clang")
    endif()
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Objects hold both forms, so that only the server pays for the slow link.
if(TXSPACE_LTO AND CMAKE_BUILD_TYPE STREQUAL "Release" AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
    add_compile_options(-flto -ffat-lto-objects)
    add_link_options($<IF:$<STREQUAL:$<TARGET_PROPERTY:NAME>,txspace-server>,-flto=auto,-fno-lto>)
endif()

# On x86, GCC zeroes and copies middling structs with `rep`, which is slow to start. These are
# options of the link, where the server's code is made; clang-tidy does not know them.
if(CMAKE_BUILD_TYPE STREQUAL "Release" AND CMAKE_C_COMPILER_ID STREQUAL "GNU"
   AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    set(BLOCK_STRATEGY vector_loop:256:noalign,libcall:-1:noalign)
    add_link_options(-fno-plt -mmemset-strategy=${BLOCK_STRATEGY}
                     -mmemcpy-strategy=${BLOCK_STRATEGY})
endif()
