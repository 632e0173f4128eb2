# Shared by the scripts in this folder, each of which can be run alone, from anywhere.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"

fail() {
    echo "error: $*" >&2
    exit 1
}

# debian_packages NAME...: installs the missing ones as root on Debian, and otherwise names them.
debian_packages() {
    local name missing=()
    for name in "$@"; do
        dpkg-query -W -f '${Status}' "$name" 2>/dev/null | grep -q 'ok installed' || missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
        fail "install these Debian packages, or your system's equivalents: ${missing[*]}"
    fi
    # Checks run side by side, and apt takes one caller at a time.
    DEBIAN_FRONTEND=noninteractive flock "${TMPDIR:-/tmp}/valleywarp-apt.lock" sh -c \
        'apt-get update -qq && apt-get install -qq -y --no-install-recommends "$@" >/dev/null' sh "${missing[@]}"
}

# need COMMAND PACKAGE...: makes sure of a command, which those packages provide.
need() {
    command -v "$1" >/dev/null || debian_packages "${@:2}"
}

# The MPI crate's bindings are generated from the installed headers.
need_mpi() {
    grep -q '^name = "mpi"' Cargo.lock || return 0
    need mpicc libopenmpi-dev
    [ -n "${LIBCLANG_PATH:-}" ] || ldconfig -p | grep 'libclang[-.][0-9s]' >/dev/null || debian_packages libclang-dev
}

minimum_rust=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
command -v cargo >/dev/null || fail "install Rust $minimum_rust or later, with rustfmt and clippy"
need cc gcc libc6-dev
