"""Turns rustdoc's types, bounds and generics back into Rust."""
from typing import Iterable, Optional

from interface import Crate

PRELUDE = set("Clone Copy Default Eq Ord PartialEq PartialOrd Send Sized Sync Unpin Option".split())


def angled(words: Iterable[str]) -> str:
    text = ", ".join(words)
    return f"<{text}>" if text else ""


class Syntax:
    """The generic parameters in scope at one pin, and what `Self` is there."""

    def __init__(self, crate: Crate):
        self.crate = crate
        self.this = "Self"
        self.lifetimes: list[str] = []
        self.parameters: list[str] = []
        self.predicates: list[str] = []
        self.names_elided_lifetimes = False
        self.elided_lifetime: Optional[str] = None

    def header(self) -> tuple[str, str]:
        """The list of parameters, and the where clause."""
        predicates = ", ".join(dict.fromkeys(self.predicates))
        return angled(self.lifetimes + self.parameters), f" where {predicates}" if predicates else ""

    def declare(self, generics: dict) -> list[str]:
        """Adds those generics, and returns their names."""
        names = []
        for parameter in generics["params"]:
            name, ((kind, detail),) = parameter["name"], parameter["kind"].items()
            if kind == "lifetime":
                self.lifetimes.append(name)
                self.predicates += [f"{name}: {other}" for other in detail["outlives"]]
            elif kind == "const":
                self.parameters.append(f"const {name}: {self.type(detail['type'])}")
            elif detail["is_synthetic"]:
                continue
            else:
                self.parameters.append(name)
                self.predicates += [f"{name}: {self.bounds(detail['bounds'])}"] if detail["bounds"] else []
            names.append(name)
        self.predicates += map(self.predicate, generics["where_predicates"])
        return names

    def declare_this(self, target: dict) -> None:
        """Makes that type `Self`. Its elided lifetimes get names, so that each mention is one type."""
        self.names_elided_lifetimes = True
        self.this = self.type(target)
        self.names_elided_lifetimes = False

    def predicate(self, predicate: dict) -> str:
        ((kind, detail),) = predicate.items()
        if kind == "lifetime_predicate":
            return f"{detail['lifetime']}: {' + '.join(detail['outlives'])}"
        return f"{self.binder(detail)}{self.type(detail['type'])}: {self.bounds(detail['bounds'])}"

    @staticmethod
    def binder(detail: dict) -> str:
        names = angled(parameter["name"] for parameter in detail["generic_params"])
        return f"for{names} " if names else ""

    def bounds(self, bounds: list[dict]) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, bound: dict) -> str:
        ((kind, detail),) = bound.items()
        if kind == "outlives":
            return self.lifetime(detail)
        if kind == "use":
            return f"use<{', '.join(name for each in detail for name in each.values())}>"
        return self.binder(detail) + "?" * (detail["modifier"] == "maybe") + self.path(detail["trait"])

    def lifetime(self, name: Optional[str]) -> str:
        if name not in (None, "'_"):
            return name
        if self.names_elided_lifetimes:
            self.lifetimes.append(f"'e{len(self.lifetimes)}")
            return self.lifetimes[-1]
        return self.elided_lifetime or "'_"

    def path(self, path: dict, more: Iterable[str] = ()) -> str:
        name = self.crate.path(path["id"])
        last = name.rpartition("::")[2]
        is_in_scope = name.startswith("std::") and last in PRELUDE or name == "std::result::Result"
        return (last if is_in_scope else name) + self.arguments(path["args"], more)

    def arguments(self, arguments: Optional[dict], more: Iterable[str] = ()) -> str:
        if arguments is None:
            return angled(more)
        ((kind, detail),) = arguments.items()
        if kind == "parenthesized":
            output = f" -> {self.type(detail['output'])}" if detail["output"] else ""
            return f"({', '.join(map(self.type, detail['inputs']))}){output}"
        return angled([*map(self.argument, detail["args"]), *map(self.constraint, detail["constraints"]), *more])

    def argument(self, argument: dict) -> str:
        ((kind, detail),) = argument.items()
        return {"lifetime": self.lifetime, "type": self.type, "const": lambda value: value["expr"]}[kind](detail)

    def constraint(self, constraint: dict) -> str:
        ((kind, detail),) = constraint["binding"].items()
        if kind == "equality":
            return f"{constraint['name']} = {self.type(detail['type'])}"
        return f"{constraint['name']}: {self.bounds(detail)}"

    def type(self, described: dict) -> str:
        ((kind, detail),) = described.items()
        match kind:
            case "primitive":
                return detail
            case "generic":
                return self.this if detail == "Self" else detail
            case "resolved_path":
                return self.path(detail)
            case "tuple":
                return f"({', '.join(map(self.type, detail))}{',' * (len(detail) == 1)})"
            case "slice":
                return f"[{self.type(detail)}]"
            case "array":
                return f"[{self.type(detail['type'])}; {detail['len']}]"
            case "impl_trait":
                return f"impl {self.bounds(detail)}"
            case "dyn_trait":
                bounds = [self.binder(each) + self.path(each["trait"]) for each in detail["traits"]]
                return f"dyn {' + '.join(filter(None, [*bounds, detail['lifetime']]))}"
            case "raw_pointer":
                return f"*{'mut' if detail['is_mutable'] else 'const'} {self.type(detail['type'])}"
            case "borrowed_ref":
                lifetime, target = self.lifetime(detail["lifetime"]), self.type(detail["type"])
                if target.startswith(("dyn ", "impl ")) and "+" in target:
                    target = f"({target})"
                return f"&{lifetime} {'mut ' * detail['is_mutable']}{target}".replace("&'_ ", "&")
            case "qualified_path":
                return f"<{self.type(detail['self_type'])} as {self.path(detail['trait'])}>::{detail['name']}"
        raise SystemExit(f"error: no syntax for a type of kind {kind}")
