"""Lines of Rust that compile only while a public item can be used as it is now."""
import copy
from collections import defaultdict
from typing import Iterator, Optional

from interface import Crate, Unnameable, inner_of, kind_of, members_of
from syntax import Syntax, angled

# Stable Rust cannot name these, or, for Drop, rely on it.
UNUSABLE_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "UnsafeUnpin"}
TOP_LEVEL_KINDS = {"constant", "enum", "function", "module", "struct", "trait", "type_alias"}


def pin(syntax: Syntax, inputs: list[str], output: str, body: str, qualifier: str = "") -> str:
    parameters, clause = syntax.header()
    if "<'" in syntax.this and not any(syntax.this in text for text in [*inputs, output]):
        inputs = [*inputs, f"_: *const {syntax.this}"]  # For the outlives bounds that it implies.
    arrow = f" -> {output}" if output else ""
    return f"pin!({qualifier}fn pin{parameters}({', '.join(inputs)}){arrow}{clause} {{ {body} }});"


def fork(syntax: Syntax) -> Syntax:
    return copy.deepcopy(syntax, {id(syntax.crate): syntax.crate})


def nameable(syntax: Syntax, described: dict) -> Optional[str]:
    """The type, unless it has hidden parts."""
    try:
        return syntax.type(described)
    except Unnameable:
        return None


def is_open(item: dict) -> bool:
    return "non_exhaustive" in item["attrs"]


class Pins:
    def __init__(self, crate: Crate):
        self.crate = crate
        self.pinned = {crate.root}
        # What promises nothing to a user, with the reason.
        self.exempt: dict[int, str] = {}

    def take(self, target: int) -> dict:
        self.pinned.add(target)
        return self.crate.items[target]

    def excuse(self, target: int, reason: str) -> None:
        """Leaves an item out, with all that is in it."""
        item = self.crate.items.get(target)
        if item is None:
            return
        self.pinned.discard(target)
        self.exempt[target] = reason
        for member in members_of(item):
            self.excuse(member, reason)

    def all(self) -> list[str]:
        lines = []
        for path, target in sorted(self.crate.exports):
            if path == self.crate.path(target) and target in self.crate.items:
                item = self.take(target)
                lines += [f"use {path} as _;", *getattr(self, f"of_{kind_of(item)}")(item, path)]
                lines += self.defaults(item, path)
            elif path != self.crate.path(target):
                lines.append(f"same_item!({path}, {self.crate.path(target)});")
        owners = (item for item in self.crate.items.values() if kind_of(item) in ("impl", "trait"))
        members = {member for item in owners for member in members_of(item)}
        for target, item in self.crate.items.items():
            if kind_of(item) in TOP_LEVEL_KINDS and target not in self.pinned and target not in members:
                self.excuse(target, f"{item['name']}, which has no public path")
        return list(dict.fromkeys(lines))

    def missed(self) -> list[dict]:
        """What rustdoc lists and no pin covers. Re-exports are covered by their paths."""
        left = (item for key, item in self.crate.items.items() if key not in self.pinned and key not in self.exempt)
        return [item for item in left if kind_of(item) != "use"]

    def of_module(self, item: dict, path: str) -> list[str]:
        return []

    def of_macro(self, item: dict, path: str) -> list[str]:
        print(f"{path} is a macro: see beyond_rustdoc.rs")
        return []

    def of_constant(self, item: dict, path: str) -> Iterator[str]:
        yield f"const _: {Syntax(self.crate).type(inner_of(item)['type'])} = {path};"

    def of_type_alias(self, item: dict, path: str) -> Iterator[str]:
        syntax = self.scope_of(item, path)
        target = nameable(syntax, inner_of(item)["type"]) or syntax.this
        yield pin(syntax, [f"it: *mut {syntax.this}"], f"*mut {target}", "it")

    def of_function(self, item: dict, path: str) -> Iterator[str]:
        yield self.call(Syntax(self.crate), item, path)

    def of_struct(self, item: dict, path: str) -> Iterator[str]:
        syntax = self.scope_of(item, path)
        yield from self.shape(syntax, item, path, "")
        yield from self.impls(inner_of(item)["impls"])

    def of_enum(self, item: dict, path: str) -> Iterator[str]:
        syntax = self.scope_of(item, path)
        variants = [self.take(variant) for variant in inner_of(item)["variants"]]
        for number, variant in enumerate(variants):
            yield from self.shape(syntax, variant, f"{path}::{variant['name']}", " else { return }")
            if all(inner_of(each)["kind"] == "plain" and not is_open(each) for each in variants):
                value = (inner_of(variant)["discriminant"] or {"value": number})["value"]
                yield f"const _: () = assert!({path}::{variant['name']} as isize == {value});"
        if not is_open(item) and not inner_of(item)["has_stripped_variants"]:
            arms = " | ".join(f"{path}::{variant['name']} {{ .. }}" for variant in variants)
            yield pin(syntax, [f"it: {syntax.this}"], "", f"match it {{ {arms} => {{}} }}")
        yield from self.impls(inner_of(item)["impls"])

    def scope_of(self, item: dict, path: str) -> Syntax:
        syntax = Syntax(self.crate)
        syntax.this = path + angled(syntax.declare(inner_of(item)["generics"]))
        return syntax

    def defaults(self, item: dict, path: str) -> Iterator[str]:
        """For each parameter that has a default, that the type without it is the one with that default."""
        if kind_of(item) not in ("struct", "enum", "type_alias"):
            return
        generics = inner_of(item)["generics"]
        for at, parameter in enumerate(generics["params"]):
            ((kind, detail),) = parameter["kind"].items()
            if default := detail.get("default"):
                syntax = Syntax(self.crate)
                names = syntax.declare(generics | {"params": generics["params"][:at]})
                syntax.this = path + angled(names)
                spelled = path + angled([*names, syntax.type(default) if kind == "type" else default])
                yield pin(syntax, [f"it: *mut {syntax.this}"], f"*mut {spelled}", "it")

    def shape(self, syntax: Syntax, item: dict, path: str, otherwise: str) -> Iterator[str]:
        """Reads each field of a struct or variant, and builds one if a user can."""
        kind = inner_of(item)["kind"]
        form, detail = ("unit", []) if isinstance(kind, str) else next(iter(kind.items()))
        has_names = isinstance(detail, dict)
        members = detail["fields"] if has_names else detail
        fields = {}
        for field in (self.take(member) for member in members if member is not None):
            fields[field["name"]] = syntax.type(inner_of(field))
            body = f"let {path} {{ {field['name']}: field, .. }} = it{otherwise}; "
            body += f"let _: *mut {fields[field['name']]} = &raw mut *field;"
            yield pin(syntax, [f"it: &mut {syntax.this}"], "", body)
        if is_open(item) or (detail["has_stripped_fields"] if has_names else None in members):
            if otherwise:
                yield pin(syntax, [f"it: {syntax.this}"], "bool", f"matches!(it, {path} {{ .. }})")
            return
        names = [name if has_names else f"f{name}" for name in fields]
        listed = ", ".join(names)
        value = f"{path} {{ {listed} }}" if has_names else f"{path}({listed})" if form == "tuple" else path
        yield pin(syntax, [f"{name}: {kind}" for name, kind in zip(names, fields.values())], syntax.this, value)

    def call(self, scope: Syntax, item: dict, path: str) -> str:
        """A function with the same signature, which calls that one."""
        syntax, function = fork(scope), inner_of(item)
        names = [name for name in syntax.declare(function["generics"]) if not name.startswith("'")]
        inputs, output = function["sig"]["inputs"], function["sig"]["output"]
        types = [syntax.type(described) for _, described in inputs]
        # `Self` is spelled out here, which would make an elided lifetime in the result ambiguous.
        borrowed = [at for at, text in enumerate(types) if text.startswith("&") and not text.startswith("&'")]
        if borrowed and (inputs[borrowed[0]][0] == "self" or len(borrowed) == 1):
            types[borrowed[0]] = "&'this " + types[borrowed[0]][1:]
            syntax.lifetimes.append("'this")
            syntax.elided_lifetime = "'this"
        turbofish = f"::{angled(names)}" if names else ""
        body = f"{path}{turbofish}({', '.join(f'a{at}' for at in range(len(types)))})"
        header = function["header"]
        return pin(
            syntax,
            [f"a{at}: {text}" for at, text in enumerate(types)],
            syntax.type(output) if output else "",
            f"unsafe {{ {body} }}" if header["is_unsafe"] else body,
            "const " * header["is_const"],
        )

    def member(self, syntax: Syntax, item: dict, owner: str) -> str:
        path = f"{owner}::{item['name']}"
        if kind_of(item) == "function":
            return self.call(syntax, item, path)
        syntax = fork(syntax)
        syntax.elided_lifetime = "'static"
        return pin(syntax, [], syntax.type(inner_of(item)["type"]), path)

    def impls(self, targets: list[int]) -> Iterator[str]:
        """Methods one by one, and in one pin all traits that hold under the same conditions."""
        traits = defaultdict(list)
        for target in targets:
            impl = inner_of(self.take(target))
            trait_name = self.crate.origins.get(impl["trait"]["id"], ("",))[-1] if impl["trait"] else None
            if impl["blanket_impl"]:
                self.excuse(target, "blanket impls, which follow from the others")
            elif impl["is_negative"]:
                self.excuse(target, "auto traits that a type lacks")
            elif trait_name in UNUSABLE_TRAITS:
                self.excuse(target, "impls of " + ", ".join(sorted(UNUSABLE_TRAITS)))
            elif impl["trait"]:
                try:
                    syntax, bound = self.trait_impl(impl)
                    given, output = ("&", "&(impl BOUNDS + ?Sized)") if "slice" in impl["for"] else ("", "impl BOUNDS")
                    traits[pin(syntax, [f"it: {given}{syntax.this}"], output, "it")].append(bound)
                except Unnameable:
                    if impl["is_synthetic"]:
                        raise
                    self.excuse(target, "impls of hidden traits, or for hidden types")
            else:
                syntax = self.scope_of_impl(impl)
                yield from (self.member(syntax, self.take(each), f"<{syntax.this}>") for each in impl["items"])
        yield from (line.replace("BOUNDS", " + ".join(bounds)) for line, bounds in traits.items())

    def scope_of_impl(self, impl: dict) -> Syntax:
        syntax = Syntax(self.crate)
        syntax.declare_this(impl["for"])
        syntax.declare(impl["generics"])
        if impl["is_synthetic"]:
            # rustdoc leaves out the bounds that the type itself has.
            declared = self.scope_of(self.crate.items[impl["for"]["resolved_path"]["id"]], "")
            syntax.predicates += declared.predicates
        return syntax

    def trait_impl(self, impl: dict) -> tuple[Syntax, str]:
        syntax = self.scope_of_impl(impl)
        members = [self.take(each) for each in impl["items"] if each in self.crate.items]
        types = [each for each in members if kind_of(each) == "assoc_type"]
        named = {each["name"]: nameable(syntax, inner_of(each)["type"]) for each in types}
        equalities = [f"{name} = {text}" for name, text in named.items() if text]
        syntax.elided_lifetime = "'static"
        return syntax, syntax.path(impl["trait"], equalities)

    def of_trait(self, item: dict, path: str) -> Iterator[str]:
        trait, syntax = inner_of(item), Syntax(self.crate)
        syntax.this = "This"
        bound = path + angled(syntax.declare(trait["generics"]))
        members = [self.take(each) for each in trait["items"]]
        supertraits = []
        for each in trait["bounds"]:
            try:
                supertraits.append(syntax.bound(each))
            except Unnameable:
                pass
        impls = [inner_of(self.crate.items[each]) for each in trait["implementations"] if each in self.crate.items]
        is_sealed = len(supertraits) < len(trait["bounds"]) or any("generic" in impl["for"] for impl in impls)
        if not is_sealed:
            yield self.implementation(trait, path, [each for each in members if self.is_required(each)])
            yield self.implementation(trait, path, members)
        if trait["is_dyn_compatible"] and not any(kind_of(each) == "assoc_type" for each in members):
            yield pin(syntax, [f"_: &dyn {bound}"], "", "")
        syntax.parameters.append("This")
        syntax.predicates.append(f"This: {bound}")
        if supertraits:
            yield pin(syntax, ["it: This"], f"impl {' + '.join(supertraits)}", "it")
        for each in members:
            if kind_of(each) != "assoc_type":
                yield self.member(syntax, each, f"<This as {bound}>")
            else:
                bounds = syntax.bounds(inner_of(each)["bounds"]) or "Sized"
                yield pin(syntax, [f"it: <This as {bound}>::{each['name']}"], f"impl {bounds}", "it")
        yield from self.impls(trait["implementations"])

    @staticmethod
    def is_required(member: dict) -> bool:
        inner = inner_of(member)
        return not (inner.get("has_body") or inner.get("value"))

    def implementation(self, trait: dict, path: str, members: list[dict]) -> str:
        """Implements the trait for any associated types that meet today's bounds."""
        syntax = Syntax(self.crate)
        names = syntax.declare(trait["generics"])
        associated = [each for each in members if kind_of(each) == "assoc_type"]
        own = [f"Any{each['name']}" for each in associated]
        for name, each in zip(own, associated):
            syntax.parameters.append(name)
            syntax.predicates.append(f"{name}: {syntax.bounds(inner_of(each)['bounds'])}")
        syntax.predicates += [f"Self: {syntax.bounds(trait['bounds'])}"] if trait["bounds"] else []
        # A bound on a type with no parameter would be checked, and not assumed.
        syntax.parameters.append("Any")
        parameters, clause = syntax.header()
        target = f"Own<({', '.join(['Any', *own])},)>"
        body = " ".join(map(self.definition, members))
        header = f"{'unsafe ' * trait['is_unsafe']}impl{parameters} {path}{angled(names)} for {target}{clause}"
        return f"pin!(struct Own<T>(T); {header} {{ {body} }});"

    def definition(self, member: dict) -> str:
        syntax, name, inner = Syntax(self.crate), member["name"], inner_of(member)
        if kind_of(member) == "assoc_type":
            return f"type {name} = Any{name};"
        if kind_of(member) == "assoc_const":
            return f"const {name}: {syntax.type(inner['type'])} = panic!();"
        syntax.declare(inner["generics"])
        parameters, clause = syntax.header()
        inputs = [f"{'self' if each == 'self' else '_'}: {syntax.type(kind)}" for each, kind in inner["sig"]["inputs"]]
        output = f" -> {syntax.type(inner['sig']['output'])}" if inner["sig"]["output"] else ""
        # An `impl Trait` needs some type, and one of these two will do for those that there are.
        of_impl = "std::iter::empty()" if "Iterator<" in output else ""
        body = of_impl if output.startswith(" -> impl") else "panic!()"
        return f"fn {name}{parameters}({', '.join(inputs)}){output}{clause} {{ {body} }}"
