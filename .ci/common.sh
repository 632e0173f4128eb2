# Shared by the scripts in this folder, each of which can be run alone, from anywhere.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"
# A clean checkout builds everything once, so incremental data would only cost time.
if [ -n "${CI:-}" ]; then export CARGO_INCREMENTAL=0; fi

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
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# need COMMAND PACKAGE...: makes sure of a command, which those packages provide.
need() {
    command -v "$1" >/dev/null || debian_packages "${@:2}"
}

# Points `cargo_with_source` at a toolchain that has the standard library's source, for -Zbuild-std:
# the default one with `rustup component add rust-src`, or else Debian's.
need_rust_source() {
    source_toolchain=$(dirname "$(command -v cargo)")
    [ -d "$(rustc --print sysroot)/lib/rustlib/src/rust/library" ] && return
    command -v dpkg-query >/dev/null || fail "run: rustup component add rust-src"
    debian_packages rustc-web cargo-web rust-web-src
    source_toolchain=/usr/bin
}

cargo_with_source() {
    RUSTC_BOOTSTRAP=1 RUSTC="$source_toolchain/rustc" RUSTDOC="$source_toolchain/rustdoc" \
        "$source_toolchain/cargo" "$@"
}

command -v cargo >/dev/null || fail "install Rust 1.88 or later, with rustfmt and clippy"
need cc gcc libc6-dev
