"""Writes src/pins from the rustdoc JSON of a release, and fails if any public item gets no pin.

usage: python3 -B compat/freeze/main.py TREE      (a checkout of the release; it needs MPI)
"""
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from interface import Crate, kind_of
from pins import Pins

COMPAT = Path(__file__).resolve().parent.parent
# A folder of its own, because cargo would take the two trees' crates for the same.
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", COMPAT.parent / "target")).resolve() / "freeze"
# Each after those that it depends on.
PACKAGES = ["valleywarp" + end for end in ("-arena", "-core", "-models", "", "-cli", "-cluster")]
HEADER = """//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

"""


def document(tree: str, packages: list[str], *options: str) -> list[Crate]:
    environment = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Zunstable-options --output-format=json"}
    command = ["cargo", "doc", "--quiet", "--no-deps", "--lib", "--target-dir", TARGET, *options]
    command += [f"--package={name}" for name in packages]
    files = [TARGET / "doc" / f"{name.replace('-', '_')}.json" for name in packages]
    for file in files:
        file.unlink(missing_ok=True)
    subprocess.run(command, cwd=tree, env=os.environ | environment, check=True)
    crates: list[Crate] = []
    for file in files:
        crates.append(Crate(file, crates))
    return crates


def lines_of(crate: Crate) -> list[str]:
    pins = Pins(crate)
    lines = pins.all()
    if missed := [f"{kind_of(item)} {item['name']} {item['span']}" for item in pins.missed()]:
        sys.exit("\n".join([f"error: {crate.name} has items with no pin:", *missed]))
    print(f"{crate.name}: {len(crate.exports)} paths, {len(pins.pinned)} items pinned")
    for reason, count in Counter(pins.exempt.values()).most_common():
        print(f"    {count} left out: {reason}")
    return lines


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    files = {crate.name: lines_of(crate) for crate in document(sys.argv[1], PACKAGES, "--features=mpi")}
    # Kept apart, so that an item cannot move behind the feature unnoticed.
    bare = lines_of(document(sys.argv[1], PACKAGES[:2])[1])
    files["valleywarp_core_alloc"] = [line for line in files["valleywarp_core"] if line not in bare]
    files["valleywarp_core"] = bare
    for name, lines in files.items():
        (COMPAT / "src/pins" / f"{name}.rs").write_text(HEADER + "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
