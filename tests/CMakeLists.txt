# unit/FOLDER/NAME_test.c   a cmocka test of src/FOLDER; those of cluster only with libraft
# NAME/main.c               a test of several files, built from its whole folder
# fuzz/NAME_fuzz.c          a libFuzzer target, with the other sources of fuzz/
# support/                  what they all share
# bench/                    the scripts behind docs/performance.md

find_sources(support_sources support/*.c)
add_library(test-support STATIC ${support_sources})
target_include_directories(test-support PUBLIC .)
target_link_libraries(test-support PUBLIC txspace-network PkgConfig::cmocka)

# An optimised server has no assertions, so the tests link a copy of the engine that has them.
if(CMAKE_BUILD_TYPE MATCHES Rel)
    find_sources_under(engine_sources lock txn)
    add_library(asserting-engine OBJECT ${engine_sources})
    target_link_libraries(asserting-engine txspace-core)
    target_compile_options(asserting-engine PRIVATE -UNDEBUG -fno-lto)
    target_sources(test-support INTERFACE $<TARGET_OBJECTS:asserting-engine>)
endif()

add_executable(txspace-floor bench/floor.c)
add_library(slow-disk MODULE bench/slow_disk.c)
set_target_properties(slow-disk PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Builds the sources that follow into a program, and has ctest run it.
function(add_test_program name)
    add_executable(${name} ${ARGN})
    target_link_libraries(${name} test-support)
    add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
    set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 600)
endfunction()

find_sources(unit_tests unit/*/*_test.c)
if(NOT Raft_FOUND)
    list(FILTER unit_tests EXCLUDE REGEX "/unit/cluster/")
endif()
foreach(source ${unit_tests})
    get_filename_component(name ${source} NAME_WE)
    add_test_program(${name} ${source})
endforeach()

find_sources(mains */main.c)
if(NOT Raft_FOUND)
    list(FILTER mains EXCLUDE REGEX "/group_simulation/")
endif()
foreach(main ${mains})
    get_filename_component(folder ${main} DIRECTORY)
    get_filename_component(name ${folder} NAME)
    find_sources(sources ${folder}/*.c)
    add_test_program(${name} ${sources})
endforeach()

add_test(NAME simulation_dense COMMAND simulation --dense 1 --episodes 300)
set_tests_properties(simulation_dense PROPERTIES LABELS unit TIMEOUT 600)

# See group_simulation/wrap.h.
if(Raft_FOUND)
    foreach(file disk sabotage trace)
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS group_simulation/${file}.c)
        file(STRINGS group_simulation/${file}.c wraps REGEX "^WRAP\\(")
        string(REGEX MATCHALL "[a-z_]+" wraps "${wraps}")
        list(TRANSFORM wraps PREPEND "LINKER:--wrap=")
        target_link_options(group_simulation PRIVATE ${wraps})
    endforeach()
endif()

if(TXSPACE_FUZZ)
    find_sources(fuzz_targets fuzz/*_fuzz.c)
    find_sources(fuzz_support fuzz/*.c)
    list(FILTER fuzz_support EXCLUDE REGEX "_fuzz\\.c$")
    foreach(source ${fuzz_targets})
        get_filename_component(name ${source} NAME_WE)
        add_executable(${name} ${source} ${fuzz_support})
        target_link_libraries(${name} test-support)
        target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    endforeach()
endif()
