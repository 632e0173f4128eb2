"""The public items of some crates, and their paths, from rustdoc's JSON."""
import json
from pathlib import Path
from typing import Iterator, Sequence

FORMAT_VERSION = 57
# Other crates' items are listed under their defining modules, which are often private.
FOREIGN_MODULES = {
    "clap_builder": "clap",
    "mpi": "mpi::{}",
    "rand": "rand",
    "rand_core": "rand_core",
    "serde_core": "serde::{}",
}


class Unnameable(Exception):
    """No user can write this path: it is hidden, or in a private module."""


def kind_of(item: dict) -> str:
    return next(iter(item["inner"]))


def inner_of(item: dict) -> dict:
    return item["inner"][kind_of(item)]


def members_of(item: dict) -> list[int]:
    """Its fields, variants, impls or associated items."""
    inner = inner_of(item)
    members = [each for key in ("items", "variants", "impls", "implementations") for each in inner.get(key, [])]
    if kind_of(item) in ("struct", "variant") and isinstance(inner["kind"], dict):
        (fields,) = inner["kind"].values()
        members += fields["fields"] if isinstance(fields, dict) else fields
    return members


class Crate:
    def __init__(self, file: Path, dependencies: list["Crate"], internal: Sequence["Crate"] = ()):
        """`internal` are the crates whose items users take through this one."""
        document = json.loads(file.read_text())
        if document["format_version"] != FORMAT_VERSION:
            raise SystemExit(f"error: {file} is not in format {FORMAT_VERSION}, that of Rust 1.95")
        self.name = file.stem
        self.items = {int(key): item for key, item in document["index"].items() if item["crate_id"] == 0}
        self.origins = {int(key): tuple(entry["path"]) for key, entry in document["paths"].items()}
        self.root = document["root"]
        self.dependencies = list(dependencies)
        self.exports = list(self.walk(self.root, self.name))
        self.public = {origin: path for crate in dependencies for origin, path in crate.public.items()}
        self.public[(self.name,)] = self.name
        self.internal = list(internal)
        for path, target in self.exports:
            if target in self.items or self.origins[target][0] in (each.name for each in internal):
                self.public.setdefault(self.origins[target], path)
        for each in internal:
            each.keep_only(self.public)

    def keep_only(self, public: dict[tuple[str, ...], str]) -> None:
        """An internal crate promises only what is re-exported, and only under that path."""
        own = {self.origins[target]: target for _, target in self.exports if target in self.items}
        self.exports = [(public[origin], target) for origin, target in own.items() if origin in public]
        self.public = public
        # Its modules are nobody's path, and must not excuse the public items in them.
        self.items = {key: item for key, item in self.items.items() if kind_of(item) != "module"}

    def walk(self, module: int, prefix: str) -> Iterator[tuple[str, int]]:
        for target in inner_of(self.items[module])["items"]:
            item = self.items[target]
            name = item["name"]
            if kind_of(item) == "use":
                if inner_of(item)["is_glob"]:
                    yield from self.glob(inner_of(item)["source"], prefix)
                    continue
                name, target = inner_of(item)["name"], inner_of(item)["id"]
            if name == "_":
                print(f"{prefix} brings in {inner_of(item)['source']} without a name: see beyond_rustdoc.rs")
                continue
            yield f"{prefix}::{name}", target
            if target in self.items and kind_of(self.items[target]) == "module":
                yield from self.walk(target, f"{prefix}::{name}")

    def glob(self, source: str, prefix: str) -> list[tuple[str, int]]:
        """What a glob brings in from another of the release's crates. Each item gets an id in this one."""
        found = []
        for crate in self.dependencies:
            for path, target in crate.exports:
                if path.startswith(f"{source}::"):
                    self.origins[own_id := -len(self.origins)] = crate.origins[target]
                    found.append((prefix + path.removeprefix(source), own_id))
        if not found:
            raise SystemExit(f"error: {prefix} has a glob re-export of {source}, which is not followed")
        return found

    def path(self, target: int) -> str:
        """How a user names that item."""
        origin = self.origins.get(target, ("valleywarp",))
        if origin in self.public:
            return self.public[origin]
        if origin[0].startswith("valleywarp"):
            raise Unnameable("::".join(origin))
        if len(origin) == 1:
            return origin[0]
        module = "std::{}" if origin[0] in ("core", "alloc", "std") else FOREIGN_MODULES[origin[0]]
        return f"{module.format(origin[1])}::{origin[-1]}"
