# Each Tcl and scenario file is a test. Each programs/NAME.c is a hiredis client that tests run.

find_sources(programs programs/*.c)
foreach(source ${programs})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} txspace-core PkgConfig::hiredis)
endforeach()

find_sources(bank_sources programs/bank/*.c)
add_executable(bank ${bank_sources})
target_link_libraries(bank txspace-core PkgConfig::hiredis)

set(EXAMPLES ${PROJECT_SOURCE_DIR}/docs/examples/c)
foreach(name worker transfer)
    add_executable(example-${name} ${EXAMPLES}/${name}.c ${EXAMPLES}/connection.c)
    target_link_libraries(example-${name} PkgConfig::hiredis)
endforeach()

# Has ctest run the files that match the patterns that follow.
function(add_socket_tests label)
    find_sources(files ${ARGN})
    foreach(file ${files})
        file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${file})
        add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run --build ${PROJECT_BINARY_DIR}
                                      ${file})
        set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600
                                                SKIP_REGULAR_EXPRESSION "\n0 passed, 0 failed, ")
    endforeach()
endfunction()

add_socket_tests(socket acl/*.tcl durability/*.tcl manual/*.tcl moving/*.tcl redis/*.tcl
                 scripts/*.tcl server/*.tcl spaces/*.tcl tooling/*.tcl transactions/*.tcl
                 scenarios/*.txt partitions/*.tcl)
# These spend minutes waiting for timeouts, so ./runtest leaves them out unless it is asked.
set_tests_properties(partitions/faults.tcl partitions/move_faults.tcl partitions/move_load.tcl
                     partitions/random_faults.tcl partitions/scenarios.tcl PROPERTIES LABELS long)
if(Raft_FOUND)
    add_socket_tests(cluster cluster/*.tcl)
endif()
if(TXSPACE_CLIENT_TESTS)
    add_socket_tests(clients clients/*.tcl)
endif()

# Debian's redis-tools and valkey-tools have the whole server under another name. Linking to that
# spares installing the server's package, whose service would take the port that txspace starts on.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/peer)
foreach(peer redis valkey)
    find_program(${peer}_program NAMES ${peer}-server ${peer}-check-rdb)
    if(${peer}_program)
        file(CREATE_LINK ${${peer}_program} ${PROJECT_BINARY_DIR}/peer/${peer}-server SYMBOLIC)
    endif()
endforeach()
