"""Steps from a limit with many equal parts, of which only one of each kind need be checked.

A symmetry of a limit only renames its bound names, and no definition can mention those. So it takes
each step to a step, and the two successors are the same but for spelling. If one lies in the
invariant, so does the other.
"""

from __future__ import annotations

from collections.abc import Hashable

from smtverify.calculus.graph import Vertex
from smtverify.calculus.likeness import is_repetitive
from smtverify.calculus.parts import Site, items_of
from smtverify.calculus.terms import atoms, substitute
from smtverify.calculus.tree import block_of
from smtverify.decide.limits.target import Target
from smtverify.decide.steps import Step


class StepKinds:
    """Keys that two calls, or two steps, share only if a symmetry takes one to the other.

    A limit with few equal parts is not worth the search for symmetries, and none is used.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        items = items_of(target.tree)
        self._is_used = is_repetitive(target.tree, items) and target.symmetry.is_large()
        self._items = {(scope, part): at for at, (part, scope) in enumerate(items) if self._is_used}

    def of_call(self, site: Site) -> Hashable:
        if not self._is_used:
            return site.number
        return self._target.symmetry.orbit(self._items[site.block, site.call])

    def of_step(self, step: Step) -> Hashable:
        """`Step.key`, with the limit's names and blocks in canonical form. Copy numbers stay."""
        if not self._is_used:
            return step.key()
        tree = self._target.tree
        terms = [term for _, term in step.consumed]
        terms += [part.term for part in step.continuation.parts()]
        names = [name for name in atoms(*terms) if tree.owns(name)]
        copies = [*[copy for copy, _ in step.consumed], *map(tree.copy_of, names)]
        members: list[Vertex] = [*map(block_of, copies), *map(tree.fold, names)]
        blanks = {name: f"?{at}" for at, name in enumerate(names)}
        return (
            step.exact,
            tuple([substitute(term, blanks) for term in terms]),
            tuple([tuple([number for _, number in copy]) for copy in copies]),
            tuple(self._target.symmetry.canonical(members)),
            len(step.consumed),
        )
