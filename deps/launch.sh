# shellcheck shell=bash
# Shared by the scripts that run several processes on this machine. All stop with the script.

# shellcheck source=deps/build.sh
source "$(dirname "${BASH_SOURCE[0]}")/build.sh"

# shellcheck disable=SC2034  # for the script that sources this
server=${TXSPACE_SERVER:-$root/build/txspace-server}
launched=()
trap 'kill "${launched[@]}" 2>/dev/null || true; wait' EXIT

# prepare "PACKAGE_GROUP ..." TARGET ...: does nothing if TXSPACE_SERVER names a server.
prepare() {
    [[ -z ${TXSPACE_SERVER:-} ]] || return 0
    # shellcheck disable=SC2086
    "$root/deps/install" $1
    configure "$root/build"
    build "$root/build" "${@:2}"
}

# launch LABEL COMMAND ...: each line of its output starts with the label.
launch() {
    "${@:2}" > >(trap '' INT && sed -u "s/^/$1 | /") 2>&1 &
    launched+=($!)
}
