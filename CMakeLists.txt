cmake_minimum_required(VERSION 3.18)
project(txspace VERSION 0.1.0 LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(TXSPACE_STRICT "Treat warnings as errors" OFF)
option(TXSPACE_SANITIZE "Build with ASan and UBSan" OFF)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes
                    -Wmissing-prototypes -Wformat=2 -Wvla -Wno-missing-field-initializers)
if(TXSPACE_STRICT)
    add_compile_options(-Werror)
endif()
if(TXSPACE_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB core_sources CONFIGURE_DEPENDS
     src/base/*.c src/resp/*.c src/lock/*.c src/store/*.c src/space/*.c src/txn/*.c src/log/*.c
     src/rdb/*.c src/commands/*.c)
add_library(txspace-core STATIC ${core_sources})
target_include_directories(txspace-core PUBLIC src)
target_link_libraries(txspace-core PUBLIC m pthread isal lzf)

enable_testing()
file(GLOB unit_tests CONFIGURE_DEPENDS tests/*_test.c)
foreach(source ${unit_tests})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} txspace-core cmocka)
    add_test(NAME ${name} COMMAND ${name})
endforeach()
