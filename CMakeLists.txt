cmake_minimum_required(VERSION 3.18)
project(
    txspace
    VERSION 0.1.0
    DESCRIPTION "Redis-compatible server with transactions and a tuple space"
    LANGUAGES C)

option(TXSPACE_TESTS "Build the tests" ON)
option(TXSPACE_CLIENT_TESTS "Add the tests of Python, Ruby, PHP and Node clients" OFF)
option(TXSPACE_REQUIRE_RAFT "Fail, rather than leave replication out, without libraft 0.22" OFF)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/deps)
include(Compiler)
include(Libraries)

# Sets `variable` to the files that match the patterns, and looks again at each build.
macro(find_sources variable)
    file(GLOB ${variable} CONFIGURE_DEPENDS ${ARGN})
endmacro()

# The same for all C files in and below the named folders of src/.
function(find_sources_under variable)
    list(TRANSFORM ARGN REPLACE ".+" "${PROJECT_SOURCE_DIR}/src/\\0/*.c" OUTPUT_VARIABLE patterns)
    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${patterns})
    set(${variable} ${files} PARENT_SCOPE)
endfunction()

# Everything that knows nothing of sockets.
find_sources_under(core_sources base partition resp lock store space txn log cluster/storage rdb
                   service session script commands)
add_library(txspace-core STATIC ${core_sources})
target_include_directories(txspace-core PUBLIC src)
target_link_libraries(txspace-core PUBLIC m Threads::Threads PkgConfig::isal PkgConfig::lzf
                                          PkgConfig::lua PkgConfig::openssl)
# The sanitizers see only their own allocator's blocks.
if(NOT TXSPACE_SANITIZE AND NOT TXSPACE_FUZZ)
    target_link_libraries(txspace-core PUBLIC ${MIMALLOC_LIBRARY})
    set_source_files_properties(src/base/memory.c PROPERTIES COMPILE_DEFINITIONS WITH_MIMALLOC)
endif()

# The console's page.
set(WEB_FOLDER ${PROJECT_SOURCE_DIR}/src/server/web)
find_sources(page_files ${WEB_FOLDER}/page/*.*)
add_custom_command(
    OUTPUT assets.c
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${WEB_FOLDER}/page -DOUTPUT=assets.c -P
            ${WEB_FOLDER}/embed.cmake
    DEPENDS ${WEB_FOLDER}/embed.cmake ${WEB_FOLDER}/page ${page_files}
    COMMENT "Embedding the console's page")

# The server without its main(), so that tests can link its parts.
find_sources_under(network_sources net server)
list(FILTER network_sources EXCLUDE REGEX "/server/(main\\.c|group/[^/]*)$")
add_library(txspace-network STATIC ${network_sources} assets.c)
target_link_libraries(txspace-network PUBLIC txspace-core PkgConfig::libevent PkgConfig::openssl)
if(Raft_FOUND)
    find_sources_under(cluster_sources cluster server/group)
    list(FILTER cluster_sources EXCLUDE REGEX "/(group_absent\\.c|cluster/storage/[^/]*)$")
    target_sources(txspace-network PRIVATE ${cluster_sources})
    target_compile_definitions(txspace-network PUBLIC TXSPACE_WITH_RAFT)
    target_link_libraries(txspace-network PUBLIC Raft::Raft)
else()
    target_sources(txspace-network PRIVATE src/server/group/group_absent.c)
endif()

add_executable(txspace-server src/server/main.c)
target_link_libraries(txspace-server txspace-network)

find_sources_under(router_sources router)
add_executable(txspace-router ${router_sources})
target_link_libraries(txspace-router txspace-network)

find_sources(check_sources src/tools/check*.c)
add_executable(txspace-check ${check_sources})
# It needs libraft only for the directories of earlier formats.
target_link_libraries(txspace-check $<IF:$<BOOL:${Raft_FOUND}>,txspace-network,txspace-core>)

find_sources(benchmark_sources src/tools/benchmark/*.c)
add_executable(txspace-benchmark ${benchmark_sources})
target_link_libraries(txspace-benchmark txspace-core PkgConfig::hiredis)

add_subdirectory(packaging)
if(TXSPACE_TESTS)
    enable_testing()
    add_subdirectory(tests)
    add_subdirectory(redis-tests)
endif()
