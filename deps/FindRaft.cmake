# Finds cowsql's libraft and the libuv that its I/O runs on. Defines Raft_FOUND and Raft::Raft.

include(FindPackageHandleStandardArgs)

# Ask again each time, so that installing or upgrading libraft takes effect in an old build folder.
unset(raft_FOUND CACHE)
pkg_check_modules(raft QUIET IMPORTED_TARGET raft libuv)
if(NOT raft_FOUND)
    set(raft_LIBRARIES "")
endif()
find_package_handle_standard_args(Raft REQUIRED_VARS raft_LIBRARIES VERSION_VAR raft_raft_VERSION)

if(Raft_FOUND)
    add_library(Raft::Raft INTERFACE IMPORTED)
    target_link_libraries(Raft::Raft INTERFACE PkgConfig::raft)
endif()
