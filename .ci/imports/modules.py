"""A crate's tree of modules, and which module defines what each of them names."""
from pathlib import Path
from typing import Iterator, NamedTuple, Optional

from tokens import Token, split_at_commas, text_at, tokenize

DEFINING_WORDS = {"struct", "enum", "union", "trait", "type", "fn", "const", "static"}
Segments = tuple[str, ...]


class Target(NamedTuple):
    """A module itself, or an item that it defines."""

    module: "Module"
    is_item: bool


class Import(NamedTuple):
    user: "Module"
    definer: "Module"
    # The modules that the path spells out. They differ from the definer if one re-exports the item.
    through: list["Module"]
    path: str
    line: int

    def __str__(self) -> str:
        return f"{self.user.file}:{self.line}: {self.path}"


class Module:
    def __init__(self, parent: Optional["Module"], name: str, file: Path, folder: Path, tokens: list[Token]):
        self.parent, self.file, self.folder = parent, file, folder
        self.root: Module = parent.root if parent else self
        self.path: Segments = (*parent.path, name) if parent else ()
        self.children: dict[str, Module] = {}
        self.items: set[str] = set()
        self.aliases: list[tuple[str, Segments]] = []
        self.globs: list[Segments] = []
        self.mentions: list[tuple[Segments, int]] = []
        self.words: dict[str, int] = {}
        self.scan(tokens, is_top=True)

    @staticmethod
    def load(root_file: Path) -> "Module":
        return Module(None, "", root_file, root_file.parent, tokenize(root_file.read_text("utf-8")))

    def scan(self, tokens: list[Token], is_top: bool) -> None:
        at, file_override = 0, None
        while at < len(tokens):
            token, following = tokens[at], text_at(tokens, at + 1)
            end = at + 1
            if token.text == "#" and following == "[" and text_at(tokens[at + 1].inner, 0) == "path":
                file_override = self.file.parent / tokens[at + 1].inner[2].text.strip('"')
            elif token.text == "mod" and following.isidentifier():
                self.add_child(following, tokens[at + 2].inner, file_override)
                end, file_override = at + 3, None
            elif token.text == "use" and following != "<":
                end = next(i for i in range(at, len(tokens)) if tokens[i].text == ";")
                self.add_use((), tokens[at + 1 : end])
            elif token.inner is not None:
                self.scan(token.inner, is_top=False)
            elif is_top and token.text in DEFINING_WORDS:
                self.items.add(following)
            elif token.text.isidentifier() and text_at(tokens, at - 1) != ".":
                while text_at(tokens, end) == "::" and text_at(tokens, end + 1).isidentifier():
                    end += 2
                if end > at + 1:
                    self.mentions.append((tuple(part.text for part in tokens[at:end:2]), token.line))
                else:
                    self.words.setdefault(token.text, token.line)
            at = end

    def add_child(self, name: str, body: Optional[list[Token]], file: Optional[Path]) -> None:
        folder = file.parent if file else self.folder / name
        if body is None:
            flat = self.folder / f"{name}.rs"
            file = file or (flat if flat.exists() else folder / "mod.rs")
            body = tokenize(file.read_text("utf-8"))
        # A second module of one name, under another cfg, is kept under a key that no path can name.
        key = name if name not in self.children else f"{name} {len(self.children)}"
        self.children[key] = Module(self, name, file or self.file, folder, body)

    def add_use(self, prefix: Segments, tree: list[Token]) -> None:
        alias = None
        if text_at(tree, len(tree) - 2) == "as":
            alias, tree = tree[-1].text, tree[:-2]
        path = prefix + tuple(token.text for token in tree if token.text.isidentifier())
        if tree[-1].inner is not None:
            for branch in split_at_commas(tree[-1].inner):
                self.add_use(path, branch)
            return
        if prefix and path[-1] == "self":
            path = path[:-1]
        self.mentions.append((path, tree[-1].line))
        if tree[-1].text == "*":
            self.globs.append(path)
        else:
            self.aliases.append((alias or path[-1], path))

    def look_up(self, name: str, seen: frozenset = frozenset()) -> list[Target]:
        """All that the name means here: a module and a function can share one."""
        if (self, name) in seen:
            return []
        seen |= {(self, name)}
        found = [Target(self.children[name], False)] if name in self.children else []
        found += [Target(self, True)] if name in self.items else []
        paths = [path for alias, path in self.aliases if alias == name]
        if found or paths:
            return found + [target for path in paths for target in self.resolve(path, seen)]
        sources = [target for glob in self.globs for target in self.resolve(glob, seen)]
        return [t for source in sources if not source.is_item for t in source.module.look_up(name, seen)]

    def resolve(self, path: Segments, seen: frozenset = frozenset()) -> list[Target]:
        """What the path means here. Nothing, if it leads out of the crate."""
        module = self
        for at, name in enumerate(path):
            fixed = {"crate": self.root, "self": module, "super": module.parent}.get(name)
            if fixed:
                module = fixed
                continue
            if name in module.children and at + 1 < len(path):
                module = module.children[name]
                continue
            found = module.look_up(name, seen)
            if not found and at > 0 and name not in dict(module.aliases):
                return [Target(module, True)]  # A macro defines it.
            inner = next((target.module for target in found if not target.is_item), None)
            if at + 1 == len(path) or inner is None:
                return found
            module = inner
        return [Target(module, False)]

    def imports(self) -> Iterator[Import]:
        """Those of this module and of all inside it."""
        for path, line in self.mentions:
            prefixes = (target for end in range(1, len(path)) for target in self.resolve(path[:end]))
            through = [target.module for target in prefixes if not target.is_item]
            # A re-export of another crate's item has no definer here but the module that offers it.
            definers = [target.module for target in self.resolve(path)] or through[-1:]
            for definer in definers:
                yield Import(self, definer, through, "::".join(path), line)
        for word, line in self.words.items() if self.globs else ():
            if word not in dict(self.aliases):
                definers = [target.module for target in self.look_up(word) if target.is_item]
                yield from (Import(self, definer, [], word, line) for definer in definers)
        for child in self.children.values():
            yield from child.imports()
