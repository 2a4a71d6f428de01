# What `cmake --install` puts in place, and the Debian package that `cpack` makes of it.

include(GNUInstallDirs)

install(TARGETS txspace-server txspace-router txspace-check txspace-benchmark)
install(FILES txspace-server.1 txspace-router.1 txspace-check.1 txspace-benchmark.1
        DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ../README.md ../LICENSE TYPE DOC)
install(FILES ../LICENSE TYPE DOC RENAME copyright) # where Debian looks for it
install(DIRECTORY ../docs ../conf TYPE DOC REGEX "/(__pycache__|node_modules)$" EXCLUDE)

# Only the package writes outside the prefix.
install(FILES ../conf/txspace.conf ../conf/txspace-router.conf DESTINATION /etc/txspace
        COMPONENT system EXCLUDE_FROM_ALL)
install(FILES ../conf/txspace.service ../conf/txspace-router.service
        DESTINATION /lib/systemd/system COMPONENT system EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};txspace;ALL;/"
                                 "${PROJECT_BINARY_DIR};txspace;system;/")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
                                                GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The txspace authors")
set(CPACK_PACKAGE_DESCRIPTION
    "Any Redis client can begin a transaction, read and write keys in it under
locks, and commit or roll back. Spaces hold entries that clients write, read
and take by template, as a job queue that loses nothing.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS redis-tools)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
