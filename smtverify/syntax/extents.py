"""Refusing a model that would expand too far, or without end, before any of it is expanded."""

from __future__ import annotations

from smtverify.syntax import tree
from smtverify.syntax.bounds import MAX_BLOCK_NESTING, MAX_EXPANSION, MAX_TEXT_NESTING
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.tree import Document, Message, Part

# Of a limit, once it is expanded: its symbols, its levels, and how deeply its blocks nest.
_Extent = tuple[int, int, int]


class Allowance:
    """Counts the symbols of a model as it is written out."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, symbols: int, token: Token) -> None:
        self.spent += symbols
        if self.spent > MAX_EXPANSION:
            message = f"the model expands too far: the limit is {MAX_EXPANSION:,} symbols"
            hint = (
                "Each use of a named limit or an abbreviation, and each copy of `^N`, counts in"
                " full; `^w` does not."
            )
            raise TextError(token, message, hint)


def allowance_after(limits: list[Part], document: Document) -> Allowance:
    """What is left for abbreviations once these limits are written out."""
    measure, allowance = _Measure(document), Allowance()
    for name, _ in document.named_limits.values():
        measure.named(name, 0)
    for limit in limits:
        allowance.spend(measure.part(limit, 0)[0], limit.token)
    return allowance


def symbols(message: Message) -> int:
    return message.symbols if isinstance(message, tree.Applied) else 1


class _Measure:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._extents: dict[str, _Extent] = {}
        self._open: dict[str, None] = {}

    def named(self, use: Token, level: int) -> _Extent:
        name = use.value
        if name in self._open:
            path = list(self._open)
            cycle = " -> ".join([*path[path.index(name) :], name])
            message = f"the named limit {quoted(name)} is defined in a cycle: {cycle}"
            raise TextError(use, message, "Use `^w` for repetition, or a process for recursion.")
        if name not in self._extents:
            self._open[name] = None
            self._extents[name] = self.part(self._document.named_limits[name][1], level)
            del self._open[name]
        return self._extents[name]

    def part(self, part: Part, level: int) -> _Extent:
        if level > MAX_TEXT_NESTING:
            raise _too_deep(part.token)
        if isinstance(part, tree.Output):
            return 1 + symbols(part.message), 0, 0
        if isinstance(part, tree.Use) and not self._document.is_named_limit(part):
            return 1 + sum(map(symbols, part.args or ())), 0, 0
        size, levels, blocks = self._inside(part, level + 1)
        if level + 1 + levels > MAX_TEXT_NESTING:
            raise _too_deep(part.token)
        if blocks > MAX_BLOCK_NESTING:
            message = f"blocks are nested too deeply: the limit is {MAX_BLOCK_NESTING} levels"
            raise TextError(part.token, message, "Each `^w` inside another counts as a level.")
        return min(1 + size, MAX_EXPANSION + 1), 1 + levels, blocks

    def _inside(self, part: Part, level: int) -> _Extent:
        if isinstance(part, tree.Use):
            return self.named(part.token, level)
        size = levels = blocks = 0
        for each in tree.inside(part):
            own = self.part(each, level)
            size, levels, blocks = size + own[0], max(levels, own[1]), max(blocks, own[2])
        if isinstance(part, tree.Restriction):
            size += len(part.names)
        elif isinstance(part, tree.Power):
            size *= 1 if part.copies is None else part.copies
            blocks += part.copies is None
        elif isinstance(part, tree.Abbreviated):
            size += symbols(part.binding.body)
        elif isinstance(part, tree.Waiting):
            for action in part.actions:
                size += 1 + sum(map(symbols, action.messages())) + _of_clause(action.clause)
        return size, levels, blocks


def _of_clause(clause: tree.Clause) -> int:
    size = 0
    for test in clause.tests:
        if isinstance(test, tree.Negation):
            size += _of_clause(test.clause)
        else:
            size += sum(
                map(symbols, test[2:] if isinstance(test, tree.Relation) else test.args or ())
            )
    return size


def _too_deep(token: Token) -> TextError:
    message = f"this limit is nested too deeply: the limit is {MAX_TEXT_NESTING:,} levels"
    hint = "Each `new`, `let`, action, `^`, group of `||` and named limit is a level."
    return TextError(token, message, hint)
