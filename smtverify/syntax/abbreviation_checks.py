"""Mistakes in a `#let`, told at its own line and even if it is never used.

Writing one out stops at the first wildcard or undeclared name, and at a depth, with no help from
here.
"""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Iterator

from smtverify.calculus.terms import WILDCARD_HEADS
from smtverify.syntax import hints, tree
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.tree import Document, Message


def check_bodies(document: Document) -> None:
    abbreviations = document.abbreviations
    uses: dict[str, list[str]] = {}
    for name, abbreviation in abbreviations.items():
        uses[name] = []
        for node in _free_nodes(abbreviation):
            word = node.value if isinstance(node, Token) else node.head
            if word in WILDCARD_HEADS:
                hint = "Each wildcard is chosen on its own, so write it where it is used."
                raise TextError(tree.first_token(node), hints.NO_WILDCARD_IN_LET, hint)
            used = abbreviations.get(word)
            if used is not None and isinstance(node, Token) == (used.params is None):
                uses[name].append(word)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        shown = " -> ".join(cycle if len(cycle) < 10 else [*cycle[:8], "...", cycle[0]])
        message = f"the abbreviation {quoted(cycle[0])} is defined in a cycle: {shown}"
        hint = "An abbreviation is written out in full, so it cannot use itself."
        raise TextError(abbreviations[cycle[0]].token, message, hint) from None


def check_names(document: Document, global_names: Collection[str]) -> None:
    abbreviations = document.abbreviations
    constants = {name for name, each in abbreviations.items() if each.params is None}
    for name, abbreviation in abbreviations.items():
        if name in constants and name in global_names:
            message = f"{quoted(name)} is both a global name and an abbreviation"
            raise TextError(abbreviation.token, message, "Take it off `#global`, or rename one.")
        for node in _free_nodes(abbreviation):
            if isinstance(node, Token) and node not in constants and node not in global_names:
                raise hints.undeclared_in_abbreviation(node, document, global_names)


def _free_nodes(abbreviation: tree.Abbreviation) -> Iterator[Message]:
    """All of its body but its parameters, in the order of the text."""
    own = set(abbreviation.params or ())
    pending = [abbreviation.body]
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Applied):
            pending += node.parts[::-1]
        elif node in own:
            continue
        yield node
