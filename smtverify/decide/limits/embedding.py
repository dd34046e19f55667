"""Does one limit, or a part of it, embed in another?

A naming is looked for, and counts only once `confirm` has tested it. So an `Embedding` rests on
that test alone. A `Refutation` rests on pruning, counting, the encodings and the solver as well.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from smtverify.calculus.graph import shape_of
from smtverify.calculus.likeness import is_repetitive
from smtverify.calculus.limits import Call
from smtverify.calculus.parts import ALL, Consumed, Item, Subset, items_of, selected, subset_of
from smtverify.calculus.terms import XOR, Term, atoms, constructors, substitute
from smtverify.calculus.tree import Copy, Tree, block_of, shared_depth
from smtverify.decide.limits.confirm import (
    Embedding,
    Naming,
    confirm_folding,
    confirm_inclusion,
    confirm_incorporation,
    matches,
)
from smtverify.decide.limits.formulas import formula_of
from smtverify.decide.limits.target import Target
from smtverify.decide.solver import Solver
from smtverify.encode.constraints import Constraints, Ladder
from smtverify.encode.counting import Counting
from smtverify.encode.needs import Needs, Node, Refusal
from smtverify.encode.problem import EXACT, FOLDED, Element, Problem, Rules
from smtverify.encode.proposal import Proposal, naming_of
from smtverify.encode.prune import Pruning, Support
from smtverify.errors import InternalError
from smtverify.intruder.align import alternatives
from smtverify.support.tuples import NamedTuple

__all__ = ["Embedding", "Question", "Refutation"]

T = TypeVar("T")
Items = dict[int, Item]
Test = Callable[[Naming, Items], T | None]

_PLACES_WORTH_A_GUESS = 400
_CHOICES_WORTH_ORDERING = 5
_FEW_BINDERS, _FEW_ITEMS = 16, 200  # below both, the formula is small whatever repeats


class Refutation(NamedTuple):
    items: Subset  # these alone do not embed


def needs_of(target: Target, keeps_old_names: bool) -> Needs:
    """They are kept with the target, since most questions ask for the same ones again."""
    if (Needs, keeps_old_names) not in target.memo:
        target.memo[Needs, keeps_old_names] = Needs(target, keeps_old_names)
    needs: Needs = target.memo[Needs, keeps_old_names]
    return needs


def _may_be_hard(domains: Support) -> bool:
    """With only a few names that have much choice, solving is quicker than finding symmetries."""
    enough = _CHOICES_WORTH_ORDERING
    sizes = [len(domain) for domain in domains.values() if len(domain) >= enough]
    return len(sizes) >= enough or sum(sizes) > _PLACES_WORTH_A_GUESS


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
        self.rules = FOLDED if target.folded else EXACT
        self.refusals: list[Refusal] = []
        self.needs = needs_of(target, keeps_old_names=consumed is not None)

    def decide(self, subset: Subset = ALL) -> Embedding | Refutation:
        return self._find(subset, self.rules, self._confirm, self._confirm)

    def naming_under(self, rules: Rules, subset: Subset = ALL) -> Naming | None:
        """For explanations: a naming that keeps only these rules. It is no proof of anything."""

        def if_kept(guess: Naming, items: Items) -> Naming | None:
            """The greedy search takes sums for granted, and may join copies that must be two."""
            images = {(self.left.home[name], image) for name, image in guess.items()}
            if rules.injection and len(images) < len(guess):
                return None
            sums = [part.term for part, _ in items.values() if XOR in constructors(part.term)]
            return guess if all(self._is_right(term, guess) for term in sums) else None

        answer = self._find(subset, rules, lambda naming, _: naming, if_kept)
        return None if isinstance(answer, Refutation) else answer

    def problem(self, subset: Subset = ALL, rules: Rules | None = None) -> Problem:
        items = selected(self.items, subset).items()
        return Problem(self.left, items, self.needs, rules or self.rules, self.consumed)

    def _confirm(self, naming: Naming, items: Items) -> Embedding | None:
        """The one way to an `Embedding`: the direct test for this kind of question."""
        own = list(items.values())
        if self.target.folded:
            return confirm_folding(self.left, own, naming, self.target)
        if self.consumed is not None:
            return confirm_incorporation(self.left, own, naming, self.target, self.consumed)
        return confirm_inclusion(self.left, own, naming, self.target)

    def _find(
        self, subset: Subset, rules: Rules, accept: Test[T], accept_guess: Test[T]
    ) -> T | Refutation:
        """What the test makes of a naming. A guess may fail it, but never a solver's model."""
        self.solver.budget.tick(10 + 4 * len(self.items))
        items = selected(self.items, subset)
        if self.consumed is None and self._has_many_matches(items):
            answer = self._without_formula(items, rules, accept, accept_guess)
            if answer is not None:
                return answer
        naming = self._solve(items, rules)
        if isinstance(naming, Refutation):
            return naming
        if (accepted := accept(naming, items)) is None:
            raise InternalError(f"a model from {self.solver.backend.name} is not an embedding")
        return accepted

    def _has_many_matches(self, items: Items) -> bool:
        """Do many items have one shape, or has one the shape of very many on the right?"""
        common = self.target.common_shapes
        if common and any(shape_of(part, self.left)[0] in common for part, _ in items.values()):
            return True
        is_small = len(self.target.tree.home) < _FEW_BINDERS and len(items) < _FEW_ITEMS
        return not is_small and is_repetitive(self.left, items.values())

    def _without_formula(
        self, items: Items, rules: Rules, accept: Test[T], accept_guess: Test[T]
    ) -> T | Refutation | None:
        """None if only the formula for all the items can tell."""
        from smtverify.decide.limits import repetition
        from smtverify.encode.neighbourhoods import NoRoomError

        problem = Problem(self.left, (), self.needs, rules)
        with self.solver.encoding():
            try:
                for proposal in repetition.proposals(problem, self.left, items, self.target):
                    if (accepted := accept_guess(self._naming(proposal, rules), items)) is not None:
                        return accepted
            except NoRoomError as error:
                return Refutation(error.reason.items())
        for fewer in repetition.with_few_copies(self.left, items, self.solver.budget):
            if isinstance(answer := self._find(fewer, rules, accept, accept_guess), Refutation):
                return answer
        return None

    def _solve(self, items: Items, rules: Rules) -> Naming | Refutation:
        """Prune, count, break symmetries, and put what is left to the solver."""
        with self.solver.encoding():
            pruning = Pruning(Problem(self.left, items.items(), self.needs, rules, self.consumed))
            if (blamed := pruning.run()) is not None:
                return Refutation(blamed)
            elements = pruning.elements()
            counting = Counting(pruning, elements)
            if counting.blamed:
                return Refutation(counting.blamed)
        domains = pruning.domains
        # Among many interchangeable names, any choice will do; so try the one just found first.
        binders = counting.binders
        if not rules.injection:
            binders = {name: next(iter(own)) for name, own in domains.items() if own} | binders
        if binders and sum(map(len, domains.values())) > _PLACES_WORTH_A_GUESS:
            guess = pruning.guessing(binders)
            answer = guess and self.ask_solver(guess, guess.elements())
            if isinstance(answer, dict):
                return answer
        if self.consumed is not None or not _may_be_hard(domains):
            return self.ask_solver(pruning, elements)
        from smtverify.calculus.symmetry import Symmetry
        from smtverify.encode.ordering import ordering, spare_binders

        with self.solver.encoding():
            if spare := spare_binders(self.target.symmetry, len(domains)):
                pruning.without(spare)
                elements = pruning.elements()
            symmetry = Symmetry(self.left, items, self.solver.budget)
            order = ordering(domains, symmetry, self.target.symmetry)
        answer = self.ask_solver(pruning, elements, [*order.left, *order.right])
        # The solver's core need not have the symmetries that its refutation relied on.
        is_core_unsafe = isinstance(answer, Refutation) and order.left
        return Refutation(subset_of(items)) if is_core_unsafe else answer

    def ask_solver(
        self, pruning: Pruning, elements: list[Element], ladders: Sequence[Ladder] = ()
    ) -> Naming | Refutation:
        """Sums are tested after the fact, and a wrong guess is refused before the next round."""
        if not pruning.domains and all(need.options for e in elements for need in e.needs):
            return {}  # with no name to place, the formula has no variable
        with self.solver.encoding():
            constraints = Constraints(pruning, elements, ladders)
        with formula_of(constraints, self.solver) as formula:
            while True:
                self.solver.budget.tick(4)
                proposal = formula.solve()
                if proposal is None:
                    return Refutation(pruning.blame_for(formula.core()))
                naming = self._naming(proposal, pruning.problem.rules)
                wrong = [each for each in proposal.guesses if not self._is_right(each, naming)]
                if not wrong:
                    return naming
                for guess in wrong:
                    self.refusals.append(self._refusal(guess, proposal, naming, constraints))
                    formula.refuse(self.refusals[-1])

    def _naming(self, proposal: Proposal, rules: Rules) -> Naming:
        """Only a reading of the proposal. A mistake here gives a naming that `confirm` rejects."""
        binders = {name: b for name, b in proposal.binders.items() if name in self.left.home}
        in_use = []
        if self.consumed is not None and binders:
            in_use = self.target.tree.copies_in(*[item.part.term for item in self.items])
            in_use += [copy for copy, _ in self.consumed]
        return naming_of(binders, proposal.links if rules.sharing else [], self.target.tree, in_use)

    def _is_right(self, guess: Term, naming: Naming) -> bool:
        """Does the sum that the formula took on trust really have a match under this naming?"""
        knowledge = self.target.knowledge
        term = substitute(guess, naming)
        if any(isinstance(part, Call) and part.term == guess for part, _ in self.items):
            return bool(matches(term, self.target))
        return all(map(knowledge.derivable, alternatives(term, knowledge.budget)))

    def _refusal(
        self, guess: Term, proposal: Proposal, naming: Naming, constraints: Constraints
    ) -> Refusal:
        """With these binders the guess needs one more link.

        That loses no solution: merging copies keeps every derivation, so with the same links or
        fewer the sum stays underivable.
        """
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
