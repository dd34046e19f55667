"""Puts the declarations of each `def` in the place of its `expand`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from smtverify.notations.proverif.reading.parser import Node, kind_of
from smtverify.notations.proverif.reading.scope import Renaming, Scope, Text
from smtverify.support.tuples import NamedTuple
from smtverify.support.wording import counted, suggestion
from smtverify.syntax.bounds import MAX_BLOCK_NESTING, MAX_TOKENS
from smtverify.syntax.faults import quoted


class _Definition(NamedTuple):
    parameters: list[str]
    body: list[Node]
    text: Text
    globals_before: int
    definitions_before: int
    size: int  # with what it expands in turn
    depth: int


class Expansion:
    def __init__(self, scope: Scope, texts: Sequence[Text]) -> None:
        self._scope = scope
        self._texts = texts
        self._definitions: dict[str, _Definition] = {}
        self._expansions = 0
        self._size = 0
        self._endings: set[str] | None = None

    def declarations(self, text: Text, nodes: list[Node]) -> Iterator[Node]:
        """While each is being read, the scope is at its text."""
        for node in nodes:
            self._scope.text = text
            if kind_of(node) == "def":
                self._define(node)
            elif kind_of(node) == "expand":
                self._admit(node.children[0])
                yield from self._expanded(node, len(self._definitions))
            else:
                yield node

    def _define(self, node: Node) -> None:
        name, parameters, *body = node.children
        if name in self._definitions:
            raise self._scope.at(name).error(f"`def` {quoted(name)} is defined twice")
        if len(set(parameters.children)) < len(parameters.children):
            raise self._scope.at(name).error(f"`def` {quoted(name)} has one parameter twice")
        names = [each.children[0] for each in body if kind_of(each) == "expand"]
        inner = [self._definitions[each] for each in names if each in self._definitions]
        own_size = sum(1 for _ in node.descendants())
        self._definitions[str(name)] = _Definition(
            list(map(str, parameters.children)),
            body,
            self._scope.text,
            self._scope.global_count(),
            len(self._definitions),
            min(own_size + sum(each.size for each in inner), MAX_TOKENS + 1),
            1 + max((each.depth for each in inner), default=0),
        )

    def _admit(self, name: Node) -> None:
        """Refuses too much before any of it is expanded."""
        definition = self._definition(name, len(self._definitions))
        self._size += definition.size
        if self._size > MAX_TOKENS or definition.depth > MAX_BLOCK_NESTING:
            limit = f"{MAX_TOKENS:,} words and {MAX_BLOCK_NESTING} levels"
            hint = "A `def` that is expanded twice in the next one doubles it."
            raise self._scope.at(name).error(f"this expands too far: the limit is {limit}", hint)

    def _definition(self, name: Node, visible: int) -> _Definition:
        definition = self._definitions.get(name)
        if definition is None or definition.definitions_before >= visible:
            hint = "Its `def` must come first, and cannot expand itself. Is a `--lib` missing?"
            if definition is None:
                hint = suggestion(name, self._definitions, hint, 0.7)
            raise self._scope.at(name).error(f"there is no `def` {quoted(name)} yet", hint)
        return definition

    def _expanded(self, node: Node, visible: int) -> Iterator[Node]:
        scope, (name, given) = self._scope, node.children
        definition = self._definition(name, visible)
        if len(given.children) != len(definition.parameters):
            wanted = counted(len(definition.parameters), "argument")
            raise scope.at(name).error(f"{quoted(name)} takes {wanted}, not {len(given.children)}")
        arguments = dict(
            zip(definition.parameters, map(scope.spelled, given.children), strict=True)
        )
        renaming = Renaming(arguments, definition.globals_before, self._fresh_suffix())
        for declaration in definition.body:
            scope.text = definition.text._replace(renaming=renaming)
            if (kind := kind_of(declaration)) in ("def", "set"):
                raise scope.at(declaration).error(f"`{kind}` cannot stand inside a `def`")
            if kind == "expand":
                yield from self._expanded(declaration, definition.definitions_before)
            else:
                yield declaration

    def _fresh_suffix(self) -> str:
        if self._endings is None:
            self._endings = {end for text in self._texts for end in re.findall(r"_\d+", text.code)}
        self._expansions += 1
        while f"_{self._expansions}" in self._endings:
            self._expansions += 1
        return f"_{self._expansions}"
