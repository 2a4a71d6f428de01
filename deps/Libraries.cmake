# The libraries that txspace links, each as an imported target.

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)

# Defines PkgConfig::<name> from the pkg-config modules that follow, or says what to install.
function(require_library name)
    pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${ARGN})
    if(NOT ${name}_FOUND)
        message(FATAL_ERROR "Cannot find ${name}. Run deps/install, or install what "
                            "deps/packages.txt lists.")
    endif()
endfunction()

require_library(libevent libevent_core libevent_extra libevent_openssl)
require_library(openssl openssl)
require_library(isal libisal)
require_library(lzf liblzf)
require_library(lua lua5.1)
require_library(hiredis hiredis)
# It has no pkg-config module in every release.
find_library(MIMALLOC_LIBRARY mimalloc)
if(NOT MIMALLOC_LIBRARY)
    message(FATAL_ERROR "Cannot find mimalloc. Run deps/install.")
endif()
if(TXSPACE_TESTS)
    require_library(cmocka cmocka)
endif()

# Earlier versions can lose acknowledged entries.
find_package(Raft 0.22)
if(NOT Raft_FOUND AND TXSPACE_REQUIRE_RAFT)
    message(FATAL_ERROR "Replication needs libraft 0.22 or later. Run deps/install raft.")
elseif(NOT Raft_FOUND)
    message(STATUS "Building without replication. To have it, run deps/install raft.")
endif()
