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

# build DIRECTORY [TARGET ...]: only a terminal is shown the progress.
build() {
    local directory=$1
    shift
    local command=(cmake --build "$directory" --parallel "$(nproc)" --target "${@:-all}")
    if [[ -t 1 ]]; then
        "${command[@]}"
    else
        (set -o pipefail && "${command[@]}" | sed -E '/^\[[0-9 /%]+\] /d')
    fi
}
