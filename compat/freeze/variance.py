"""Pins for the variance of public types, which rustdoc does not state: the compiler is asked."""
import json
import re
import subprocess
from pathlib import Path
from typing import Iterator

from interface import Crate, inner_of, kind_of
from syntax import Syntax, angled

MANIFEST = """[package]
name = "variance"
edition = "2024"

[workspace]

[dependencies]
clap = {{ version = "4", default-features = false }}
rand = {{ version = "0.10", default-features = false }}
rand_core = "0.10"
serde = {{ version = "1", default-features = false }}
{crates}
"""
# What the compiler says of a conversion that a type's variance does not allow.
REFUSAL = "lifetime may not live long enough"


def candidates(crate: Crate) -> Iterator[str]:
    """For each parameter of each type, a conversion that needs covariance, and one that needs the opposite."""
    for path, target in sorted(crate.exports):
        item = crate.items.get(target)
        if item and path == crate.path(target) and kind_of(item) in ("struct", "enum", "type_alias"):
            for parameter in inner_of(item)["generics"]["params"]:
                if "const" not in parameter["kind"]:
                    yield conversion(crate, item, path, parameter["name"], "'long", "'short")
                    yield conversion(crate, item, path, parameter["name"], "'short", "'long")


def conversion(crate: Crate, item: dict, path: str, varied: str, given: str, returned: str) -> str:
    syntax = Syntax(crate)
    names = syntax.declare(inner_of(item)["generics"])
    mention = re.compile(rf"(?<![\w:']){varied}\b")

    def argument(lifetime: str) -> str:
        return lifetime if varied.startswith("'") else f"&{lifetime} {varied}"

    def bounds(predicate: str) -> list[str]:
        if varied.startswith("'"):
            return [mention.sub(each, predicate) for each in (given, returned)]
        # One bound for all lifetimes, since one for each of the two would be ambiguous.
        general = mention.sub(argument("'any"), predicate)
        return [predicate if general == predicate else f"for<'any> {general}"]

    syntax.predicates = [each for predicate in syntax.predicates for each in bounds(predicate)]
    syntax.predicates += ["'long: 'short"] + [f"{varied}: 'static"] * (not varied.startswith("'"))
    syntax.lifetimes = ["'long", "'short", *(each for each in syntax.lifetimes if each != varied)]
    before, after = (
        path + angled(argument(lifetime) if name == varied else name for name in names)
        for lifetime in (given, returned)
    )
    parameters, clause = syntax.header()
    return f"pin!(fn pin{parameters}(it: {before}) -> {after}{clause} {{ it }});"


def that_compile(lines: list[str], packages: dict[str, Path], target: Path) -> list[str]:
    """Those that the crates in `packages` allow. It fails if one is refused for any reason but variance."""
    folder = target / "variance"
    (folder / "src").mkdir(parents=True, exist_ok=True)
    crates = "\n".join(f"{name} = {{ path = '{path}' }}" for name, path in packages.items())
    (folder / "Cargo.toml").write_text(MANIFEST.format(crates=crates))
    (folder / "Cargo.lock").write_bytes((packages["valleywarp"].parent / "Cargo.lock").read_bytes())
    macro = "macro_rules! pin { ($($item:item)*) => { const _: () = { $($item)* }; }; }"
    (folder / "src/lib.rs").write_text("\n".join([macro, *lines]))
    command = ["cargo", "check", "--quiet", "--message-format=json", "--target-dir", str(target)]
    checked = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    refused = set()
    for line in checked.stdout.splitlines():
        message = json.loads(line).get("message", {})
        if message.get("level") == "error" and message["spans"]:
            if message["message"] != REFUSAL:
                raise SystemExit(message["rendered"])
            refused |= {lines[span["line_start"] - 2] for span in message["spans"] if span["is_primary"]}
    if not refused:
        raise SystemExit(f"error: no conversion was refused, so they were not checked:\n{checked.stderr}")
    return [line for line in lines if line not in refused]
