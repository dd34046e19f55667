"""From text to a parse tree, with infix terms grouped by ProVerif's precedences."""

from __future__ import annotations

import functools
import re
from typing import Any, cast

from smtverify.calculus.source import Source
from smtverify.syntax.faults import position, position_of_offset
from smtverify.syntax.lalr import Parser, Token, Tree
from smtverify.syntax.parser import checked_text
from smtverify.syntax.stuck import StuckError

# A token or a tree. Which one, and what its children are, is known only to the grammar.
Node = Any

_LOOSEST_FIRST = ("==>", "||", "&&", "=", "<>", "<=", ">=", "<", ">", "+")
_STRENGTH = {symbol: rank for rank, symbol in enumerate(_LOOSEST_FIRST)}
_STRENGTH["-"] = _STRENGTH["+"]


@functools.cache
def _parser() -> Parser:
    return Parser("proverif.lark", ["model", "library"])


def parse(source: Source, start: str) -> tuple[list[Node], str]:
    """The parts of a `model` or `library`, and its text with the comments blanked."""
    code, unclosed = without_comments(source.text)
    if unclosed is not None:
        hint = "End it with `*)`. Comments nest, so each `(*` inside it needs a `*)` too."
        raise position_of_offset(source, unclosed).error("this comment is never closed", hint)
    code = checked_text(source, code)
    try:
        return _parser().parse(code, start).children, code
    except StuckError as error:
        from smtverify.notations.proverif.reading.diagnosis import diagnose  # only mistakes pay

        raise diagnose(error, source, code, _parser(), start) from None


def looks_like_proverif(text: str) -> bool:
    """Whether the text starts as only this language does."""
    code, _ = without_comments(text)
    declaration = (
        r"(type|channel|free|const|fun|reduc|equation|letfun|event|table|set|query|lemma|axiom"
        r"|restriction|param|def|expand|pred|let)\s+[^\W\d]|(process|equivalence)\s+[\w(!]"
    )
    has_main = re.search(r"(^|[.}])\s*(process|equivalence)\b", code)
    return bool(has_main and re.match(rf"\s*({declaration})", code))


def without_comments(text: str) -> tuple[str, int | None]:
    """Lines and columns stay. The number is the offset of a comment that is never closed."""
    parts = []
    depth = start = 0
    for mark in re.finditer(r"\(\*|\*\)", text):
        if mark[0] == "(*":
            if not depth:
                parts.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                lines = text[start : mark.end()].split("\n")
                parts.append("\n".join(" " * len(line) for line in lines))
                start = mark.end()
    return ("".join(parts), start) if depth else ("".join(parts) + text[start:], None)


def kind_of(node: Node) -> str:
    """The terminal of a token, or the rule of a tree."""
    return node.type if isinstance(node, Token) else cast(str, node.data)


def first_token(node: Node) -> Token:
    while isinstance(node, Tree):
        node = next(child for child in node.children if child is not None)
    assert isinstance(node, Token)
    return node


def items(brackets: Node | None) -> list[Node]:
    """What stands in the round brackets of `arguments` or `patterns`, which may be left out."""
    return [] if brackets is None else list(brackets.children[1:])


def grouped(node: Node, source: Source) -> Node:
    """The term without brackets that only group, and with a chain made into `operation` trees."""
    while kind_of(node) == "arguments" and len(node.children) == 2:
        node = node.children[1]
    if kind_of(node) != "infix":
        return node
    operands: list[Node] = []
    symbols: list[Token] = []

    def join_last() -> None:
        right = operands.pop()
        operands.append(Tree("operation", [operands.pop(), symbols.pop(), right]))

    while kind_of(node) == "infix":
        operand, symbol, node = node.children
        operands.append(operand)
        while symbols and _binds_first(symbols[-1], symbol, source):
            join_last()
        symbols.append(symbol)
    operands.append(node)
    while symbols:
        join_last()
    return operands[0]


def _binds_first(left: Token, right: Token, source: Source) -> bool:
    if _STRENGTH[left] != _STRENGTH[right]:
        return _STRENGTH[left] > _STRENGTH[right]
    if left in ("+", "-", "&&", "||"):
        return left in ("+", "-")
    hint = f"Say which comes first, as in `a {left} (b {left} c)`."
    raise position(source, right).error(f"a second `{right}` needs brackets", hint)
