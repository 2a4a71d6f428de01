# Finds cowsql's libraft and libuv, for migrations. Defines Raft_FOUND and Raft::Raft.

include(FindPackageHandleStandardArgs)

# Ask again each time, so that upgrading libraft takes effect in an old build directory.
unset(libraft_FOUND CACHE)
pkg_check_modules(libraft QUIET IMPORTED_TARGET raft libuv)
find_package_handle_standard_args(Raft REQUIRED_VARS libraft_FOUND
                                  VERSION_VAR libraft_raft_VERSION)

if(Raft_FOUND)
    add_library(Raft::Raft INTERFACE IMPORTED)
    target_link_libraries(Raft::Raft INTERFACE PkgConfig::libraft)
endif()
