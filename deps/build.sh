# shellcheck shell=bash
# Shared by the scripts that build before they run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# configure DIRECTORY [CMAKE_OPTION ...]: a directory that exists keeps its generator and options.
configure() {
    local directory=$1
    shift
    CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja} \
        cmake -S "$root" -B "$directory" --log-level=WARNING "$@" >/dev/null
}

# build DIRECTORY [TARGET ...]
build() {
    local directory=$1
    shift
    cmake --build "$directory" --parallel "$(nproc)" --target "${@:-all}"
}
