"""Does one limit, or a part of it, embed in another? The one place that asks a solver."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from smtverify.calculus.limits import Call
from smtverify.calculus.terms import Term, atoms, substitute
from smtverify.calculus.tree import Block, Copy, Tree, block_of, shared_depth
from smtverify.decide.confirm import Seating, confirm, matches
from smtverify.decide.solver import Proposal, Solver
from smtverify.decide.target import Target
from smtverify.encode.constraints import Constraints, Groups
from smtverify.encode.counting import seating
from smtverify.encode.needs import Node, Refusal
from smtverify.encode.problem import EXACT, FOLDED, Consumed, Element, Problem, Rules, items_of
from smtverify.encode.prune import Pruning
from smtverify.errors import InternalError
from smtverify.intruder.align import alternatives

ALL = -1  # every item
_PLACES_WORTH_A_GUESS = 400


class Embedding(NamedTuple):
    left: Tree
    target: Target
    naming: dict[str, str]  # for each left name, a name in some copy of the right limit
    seats: Seating


class Refutation(NamedTuple):
    items: int  # a bit for each left item; these alone do not embed


class Question:
    """Is `left` included in `target`? With `consumed`: in those calls and new copies?"""

    def __init__(
        self, left: Tree, target: Target, solver: Solver, consumed: Consumed | None = None
    ) -> None:
        self.left = left
        self.target = target
        self.solver = solver
        self.consumed = consumed
        self.items = items_of(left)
        self.refusals: list[Refusal] = []

    def problem(self, subset: int = ALL, rules: Rules | None = None) -> Problem:
        target = self.target
        items = [(at, item) for at, item in enumerate(self.items) if subset >> at & 1]
        needs = target.needs(pinned=self.consumed is not None)
        usual = FOLDED if target.folded else EXACT
        return Problem(self.left, items, needs, rules or usual, self.consumed)

    def decide(
        self, subset: int = ALL, rules: Rules | None = None, prune: bool = True
    ) -> Embedding | Refutation:
        """Only explanations pass `rules`; an embedding under fewer rules cannot be confirmed."""
        solver = self.solver
        solver.budget.tick(10 + 4 * len(self.items))
        with solver.encoding():
            pruning = Pruning(self.problem(subset, rules))
            blamed = pruning.run(prune)
            if blamed is not None:
                return Refutation(blamed)
            elements = pruning.elements()
            seats = seating(pruning, elements) if prune else {}
            if isinstance(seats, int):
                return Refutation(seats)
        # Among many interchangeable names, any seating will do; so try the one just found first.
        if not pruning.problem.rules.injection:
            seats = {name: next(iter(own)) for name, own in pruning.domains.items() if own} | seats
        large = prune and seats and sum(map(len, pruning.domains.values())) > _PLACES_WORTH_A_GUESS
        guess = pruning.guessing(seats) if large else None
        answer = self._solve(guess, guess.elements()) if guess else []
        if isinstance(answer, list):
            answer = self._solve(pruning, elements)
        if isinstance(answer, list):
            return Refutation(pruning.blame_for(answer))
        if rules is not None:
            return Embedding(self.left, self.target, answer, {})
        items = [item for at, item in enumerate(self.items) if subset >> at & 1]
        calls = confirm(items, self.left.home, answer, self.target, self.consumed)
        if calls is None:
            raise InternalError(f"a model from {solver.backend.name} is not an embedding")
        return Embedding(self.left, self.target, answer, calls)

    def _solve(self, pruning: Pruning, elements: list[Element]) -> dict[str, str] | list[int]:
        """Sums are tested after the fact, and a wrong guess is refused before the next round."""
        if not pruning.domains and all(need.options for e in elements for need in e.needs):
            return {}  # with no name to place, the formula has no variable
        with self.solver.encoding():
            constraints = Constraints(pruning, elements)
        with self.solver.formula(constraints) as formula:
            while True:
                self.solver.budget.tick(4)
                proposal = formula.solve()
                if isinstance(proposal, list):
                    return proposal
                naming = self._naming(proposal, constraints)
                wrong = [each for each in proposal.guesses if not self._is_right(each, naming)]
                if not wrong:
                    return naming
                for guess in wrong:
                    self.refusals.append(self._refusal(guess, proposal, naming, constraints))
                    formula.refuse(self.refusals[-1])

    def _naming(self, proposal: Proposal, constraints: Constraints) -> dict[str, str]:
        """Give the names copy numbers: the same where links join them, and new ones elsewhere."""
        tree = self.target.tree
        binders = {name: b for name, b in proposal.binders.items() if name in self.left.home}
        blocks = {name: tree.home.get(binder, ()) for name, binder in binders.items()}

        def at_depth(node: Node, depth: int) -> Hashable:
            return (node, depth) if isinstance(node, str) else node[:depth]

        def block(node: Node) -> Block:
            return blocks.get(node, ()) if isinstance(node, str) else block_of(node)

        groups = Groups()
        for one, other, reach in proposal.links:
            if (
                not constraints.problem.rules.sharing
                or shared_depth(block(one), block(other)) < reach
            ):
                continue
            for depth in range(1, reach + 1):
                groups.join(at_depth(one, depth), at_depth(other, depth))
        copies: dict[Hashable, Copy] = {}
        counts: dict[tuple[Copy, int], int] = {}
        for pin in self._pins() if binders else ():
            for depth in range(1, len(pin) + 1):
                copies[groups.find(pin[:depth])] = pin[:depth]
                parent, (child, number) = pin[: depth - 1], pin[depth - 1]
                counts[parent, child] = max(counts.get((parent, child), 0), number + 1)
        naming = {}
        for name, binder in binders.items():
            copy: Copy = ()
            for depth, child in enumerate(blocks[name], 1):
                group = groups.find((name, depth))
                if group not in copies:
                    number = counts.get((copy, child), 0)
                    counts[copy, child] = number + 1
                    copies[group] = (*copy, (child, number))
                copy = copies[group]
            naming[name] = tree.name_in(binder, copy)
        return naming

    def _pins(self) -> list[Copy]:
        if self.consumed is None:
            return []
        named = self.target.tree.copies_in(*[item.part.term for item in self.items])
        return [*named, *[copy for copy, _ in self.consumed]]

    def _is_right(self, guess: Term, naming: dict[str, str]) -> bool:
        knowledge = self.target.knowledge
        term = substitute(guess, naming)
        if any(isinstance(part, Call) and part.term == guess for part, _ in self.items):
            return bool(matches(term, self.target))
        return all(map(knowledge.derivable, alternatives(term, knowledge.budget)))

    def _refusal(
        self, guess: Term, proposal: Proposal, naming: dict[str, str], constraints: Constraints
    ) -> Refusal:
        """Sharing more copies can only help a derivation, so ask for one more."""
        tree = self.target.tree

        def copy(node: Node) -> Copy:
            return tree.copy_of(naming[node]) if isinstance(node, str) else node

        links = [
            (one, other, depth)
            for one, other, depth in constraints.links_within(guess)
            if shared_depth(copy(one), copy(other)) < depth
            and shared_depth(block_of(copy(one)), block_of(copy(other))) >= depth
        ]
        places = [(name, proposal.binders[name]) for name in atoms(guess) if name in naming]
        return guess, places, links if constraints.problem.rules.sharing else []
