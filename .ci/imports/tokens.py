"""Rust source as a tree of tokens, without comments and without code that only tests compile."""
import re
from typing import NamedTuple, Optional

TOKEN = re.compile(
    r"""(?P<blank>\s+|//[^\n]*)
      | (?P<comment>/\*)
      | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)
      | [bc]?"(?:\\.|[^"\\])*"
      | b?'(?:\\.[^']*|[^'\\])'
      | '\w+
      | (?:r\#)?\w+
      | ::|\.\.|.""",
    re.VERBOSE | re.DOTALL,
)
COMMENT_EDGE = re.compile(r"/\*|\*/")
# What may come first in an item or a statement, in which a comma ends nothing.
ITEM_WORDS = set("pub unsafe async extern const static fn impl trait struct enum type use let".split())


class Token(NamedTuple):
    """A word, literal or sign. A bracketed group is one token, whose text is its opening bracket."""

    text: str
    line: int
    inner: Optional[list["Token"]] = None


def text_at(tokens: list[Token], at: int) -> str:
    return tokens[at].text if 0 <= at < len(tokens) else ""


def split_at_commas(tokens: list[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.text == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def tokenize(source: str) -> list[Token]:
    groups: list[list[Token]] = [[]]
    at, line = 0, 1
    while at < len(source):
        match = TOKEN.match(source, at)
        text, end = match.group(), match.end()
        if match["comment"]:
            end = comment_end(source, at)
        elif text in ("(", "[", "{"):
            groups[-1].append(Token(text, line, []))
            groups.append(groups[-1][-1].inner)
        elif text in (")", "]", "}"):
            groups.pop()
        elif not match["blank"]:
            groups[-1].append(Token(text, line))
        line += source.count("\n", at, end)
        at = end
    return without_tests(groups[0])


def comment_end(source: str, start: int) -> int:
    depth = 0
    for edge in COMMENT_EDGE.finditer(source, start):
        depth += 1 if edge.group() == "/*" else -1
        if depth == 0:
            return edge.end()
    return len(source)


def without_tests(tokens: list[Token]) -> list[Token]:
    kept, at = [], 0
    while at < len(tokens):
        token = tokens[at]
        if token.text == "#" and text_at(tokens, at + 1) == "!" and is_test_attribute(tokens[at + 2]):
            return []
        if token.text == "#" and text_at(tokens, at + 1) == "[" and is_test_attribute(tokens[at + 1]):
            at = item_end(tokens, at)
            continue
        kept.append(token._replace(inner=without_tests(token.inner)) if token.inner else token)
        at += 1
    return kept


def is_test_attribute(group: Token) -> bool:
    return text_at(group.inner or [], 0) == "cfg" and needs_test(group.inner[1].inner)


def needs_test(condition: list[Token]) -> bool:
    if text_at(condition, 0) == "all":
        return any(map(needs_test, split_at_commas(condition[1].inner)))
    return text_at(condition, 0) == "test"


def item_end(tokens: list[Token], at: int) -> int:
    """Just after the item, statement or field whose attributes start at `at`."""
    while text_at(tokens, at) == "#":
        at += 2
    name_at = at + 1 + (text_at(tokens, at + 1) == "(")
    is_public_field = text_at(tokens, at) == "pub" and text_at(tokens, name_at + 1) == ":"
    is_item = text_at(tokens, at) in ITEM_WORDS and not is_public_field
    ends = (";", "{") if is_item else (";", "{", ",")
    while at < len(tokens) and tokens[at].text not in ends:
        at += 1
    return at + 1
