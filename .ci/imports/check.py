"""Checks that imports point one way in every crate of the workspace in this folder, tests aside.

Sibling modules, each taken with all inside it, must form no cycle. A module may use its ancestors'
own items, and its descendants. Only paths count: a method call names no module.
"""
import json
import os
import subprocess
import sys
from collections import defaultdict, deque
from pathlib import Path
from typing import Iterator, Optional

from modules import Import, Module, Segments

# In each of these packages, the module that only the crate's root and `internals` may import.
TOP_LAYERS = {"valleywarp-core": "cluster"}
Edge = tuple[Segments, Segments]


def sibling_edges(imports: list[Import]) -> dict[Edge, list[Import]]:
    """Each import, as an edge between the two children of the module where its ends part."""
    edges = defaultdict(list)
    for each in imports:
        user, definer = each.user.path, each.definer.path
        depth = len(os.path.commonprefix([user, definer])) + 1
        if depth <= min(len(user), len(definer)):
            edges[user[:depth], definer[:depth]].append(each)
    return edges


def shortest_cycle(edges: dict[Edge, list[Import]]) -> Optional[list[Edge]]:
    cycles = []
    for start in sorted({user for user, _ in edges}):
        routes, reached = deque([[edge] for edge in edges if edge[0] == start]), set()
        while routes and routes[0][-1][1] != start:
            route = routes.popleft()
            end = route[-1][1]
            if end not in reached:
                reached.add(end)
                routes.extend([*route, edge] for edge in edges if edge[0] == end)
        if routes:
            cycles.append(routes[0])
    return min(cycles, key=len, default=None)


def cycles(imports: list[Import]) -> Iterator[str]:
    """Enough cycles that none is left once the first edge of each, its least used, is gone."""
    edges = sibling_edges(imports)
    while cycle := shortest_cycle(edges):
        first = min(range(len(cycle)), key=lambda at: len(edges[cycle[at]]))
        cycle = cycle[first:] + cycle[:first]
        names = ["::".join(user) for user, _ in [*cycle, cycle[0]]]
        places = edges.pop(cycle[0]) + [edges[edge][0] for edge in cycle[1:]]
        yield "\n    ".join(["a cycle: " + " -> ".join(names), *map(str, places)])


def imports_of_top_layer(root: Module, imports: list[Import], top: str) -> Iterator[str]:
    if top not in root.children:
        yield f"there is no module `{top}` to keep on top"
    for each in imports:
        is_allowed = each.user.path[:1] in ((), (top,), ("internals",))
        if not is_allowed and any(module.path[:1] == (top,) for module in [each.definer, *each.through]):
            yield f"an import of `{top}` from below it\n    {each}"


def main() -> None:
    command = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    packages = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["packages"]
    faults, crates, paths = [], 0, 0
    for package in packages:
        for target in package["targets"]:
            if target["kind"] == ["test"]:
                continue
            root = Module.load(Path(os.path.relpath(target["src_path"])))
            imports = list(root.imports())
            found = list(cycles(imports))
            if package["name"] in TOP_LAYERS and "lib" in target["kind"]:
                found += imports_of_top_layer(root, imports, TOP_LAYERS[package["name"]])
            faults += [f"{package['name']}: {fault}" for fault in found]
            crates += 1
            paths += len(imports)
    if faults:
        sys.exit("\n".join(faults))
    print(f"{paths} paths in {crates} crates point one way")


if __name__ == "__main__":
    main()
