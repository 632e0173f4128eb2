"""Writes a release's folder in src/pins from its rustdoc JSON, and fails if any public item gets no pin.

A pin that an earlier release has already is left out.

usage: python3 -B compat/freeze/main.py TREE      (a checkout of the release; it needs MPI)
"""
import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import variance
from interface import Crate, kind_of
from pins import Pins

COMPAT = Path(__file__).resolve().parent.parent
# A folder of its own, because cargo would take the two trees' crates for the same.
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", COMPAT.parent / "target")).resolve() / "freeze"
# Each after those that it depends on.
PACKAGES = ["valleywarp" + end for end in ("-arena", "-core", "-kit", "-models", "", "-cli", "-cluster")]
# By the one of those that re-exports their public items, and whose file gets the pins.
INTERNAL = {
    "valleywarp-core": ["valleywarp-checkpoint-format", "valleywarp-cluster-gvt"],
    "valleywarp": ["valleywarp-checkpoint-files", "valleywarp-platform", "valleywarp-tuning"],
}
# The feature of this crate that a file needs.
FEATURES = {"valleywarp_arena": None, "valleywarp_core": None, "valleywarp_cluster": "mpi", "variance": "mpi"}
HEADER = """//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

"""


def document(tree: str, packages: dict[str, list[str]], *options: str) -> list[Crate]:
    """Each of `packages` comes with its internal ones."""
    environment = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Zunstable-options --output-format=json"}
    command = ["cargo", "doc", "--quiet", "--no-deps", "--lib", "--target-dir", TARGET, *options]
    names = [name for package, internal in packages.items() for name in [package, *internal]]
    command += [f"--package={name}" for name in names]
    files = {name: TARGET / "doc" / f"{name.replace('-', '_')}.json" for name in names}
    for file in files.values():
        file.unlink(missing_ok=True)
    subprocess.run(command, cwd=tree, env=os.environ | environment, check=True)
    crates: list[Crate] = []
    for package, internal in packages.items():
        crates.append(Crate(files[package], crates, [Crate(files[name], []) for name in internal]))
    return crates


def lines_of(crate: Crate) -> list[str]:
    pins = Pins(crate)
    lines = pins.all()
    if missed := [f"{kind_of(item)} {item['name']} {item['span']}" for item in pins.missed()]:
        sys.exit("\n".join([f"error: {crate.name} has items with no pin:", *missed]))
    print(f"{crate.name}: {len(crate.exports)} paths, {len(pins.pinned)} items pinned")
    for reason, count in Counter(pins.exempt.values()).most_common():
        print(f"    {count} left out: {reason}")
    return lines + [line for each in crate.internal for line in lines_of(each)]


def published(tree: str) -> tuple[str, dict[str, Path]]:
    """The release's version, and the folders of its crates."""
    command = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    found = json.loads(subprocess.run(command, cwd=tree, check=True, stdout=subprocess.PIPE).stdout)["packages"]
    public = {each["name"]: each for each in found if each["publish"] != []}
    if unknown := public.keys() - set(PACKAGES).union(*INTERNAL.values()):
        sys.exit(f"error: add {', '.join(sorted(unknown))} to PACKAGES or INTERNAL")
    folders = {name: Path(each["manifest_path"]).parent for name, each in public.items()}
    return public["valleywarp"]["version"], folders


def numbers_of(folder: Path) -> list[int]:
    return [int(number) for number in folder.name.split("_")[1:]]


def write(version: str, files: dict[str, list[str]]) -> None:
    folder = COMPAT / "src/pins" / f"release_{version.replace('.', '_')}"
    folder.mkdir(exist_ok=True)
    earlier = [each for each in folder.parent.glob("release_*") if numbers_of(each) < numbers_of(folder)]
    modules = ""
    for name, lines in sorted(files.items()):
        known = {line for each in earlier for file in each.glob(f"{name}.rs") for line in file.read_text().splitlines()}
        if new := [line for line in lines if line not in known]:
            (folder / f"{name}.rs").write_text(HEADER + "\n".join(new) + "\n")
            feature = FEATURES.get(name, "std")
            modules += (f'#[cfg(feature = "{feature}")]\n' if feature else "") + f"mod {name};\n"
    (folder / "mod.rs").write_text(f"//! What release {version} was the first to promise.\n\n{modules}")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    version, folders = published(sys.argv[1])
    # An earlier release lacks some of them.
    packages = {name: [each for each in INTERNAL.get(name, []) if each in folders] for name in PACKAGES if name in folders}
    crates = document(sys.argv[1], packages, "--features=mpi")
    files = {crate.name: lines_of(crate) for crate in crates}
    conversions = [line for crate in crates for each in [crate, *crate.internal] for line in variance.candidates(each)]
    files["variance"] = variance.that_compile(conversions, folders, TARGET)
    print(f"variance: {len(files['variance'])} of {len(conversions)} conversions are allowed")
    # Kept apart, so that an item cannot move behind the feature unnoticed.
    bare = lines_of(document(sys.argv[1], {name: packages[name] for name in PACKAGES[:2]})[1])
    files["valleywarp_core_alloc"] = [line for line in files["valleywarp_core"] if line not in bare]
    files["valleywarp_core"] = bare
    write(version, files)


if __name__ == "__main__":
    main()
