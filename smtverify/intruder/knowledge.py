"""Saturated knowledge, and the question whether it gives a message.

The facts are those of one copy of every block. By absorption each holds in every copy, as long
as its names are taken from one chain of copies. So a message is derivable if it is built from
derivable parts, or is such an instance of a fact, or is a sum of them.

A *template* is a fact that the intruder cannot build from its parts: what the paper calls
irreducible, less names and sums. A *hidden* summand is one of a known sum that is not derivable.
"""

from __future__ import annotations

from collections.abc import Iterator

from smtverify.calculus.terms import (
    DH,
    PAIR,
    XOR,
    Compound,
    Head,
    Term,
    atoms,
    has_wild_sum,
    has_wildcard,
    is_intruder_name,
    is_variable,
    substitute,
)
from smtverify.calculus.tree import (
    Block,
    Copy,
    Tree,
    block_of,
    deepest,
    first_copy,
    with_ancestors,
)
from smtverify.intruder.align import Aligner
from smtverify.intruder.primitives import Theory
from smtverify.intruder.sums import Span
from smtverify.support.budget import Budget

_FEWEST_TEMPLATES_INDEXED = 12


class Knowledge:
    """Made by `saturate`. A variable or a name of the intruder's own counts as known.

    A slice can end at any tick, and the same knowledge be asked again. So nothing is cached before
    it is whole: half of a table would make derivable messages look underivable.
    """

    def __init__(self, theory: Theory, tree: Tree, budget: Budget) -> None:
        self.theory = theory
        self.tree = tree
        self.budget = budget
        self.facts: dict[Term, None] = {}
        self.wild_facts: list[Compound] = []
        self.sums: dict[Compound, list[Term]] = {}  # each known sum, and its hidden summands
        self.wild_summands: list[Term] = []  # the hidden summands that hold a wildcard
        self._has_wild_inner_sum = False
        self._templates: dict[Head, list[Compound]] | None = None
        self._by_key: dict[Head, dict[Term | None, list[Compound]]] = {}
        self._spans: dict[frozenset[Copy], Span] = {}
        self._covered: dict[Term, Compound | None] = {}

    def copy(self) -> Knowledge:
        twin = Knowledge(self.theory, self.tree, self.budget)
        twin.facts = self.facts.copy()
        twin.wild_facts = self.wild_facts.copy()
        twin.sums = self.sums.copy()
        twin.wild_summands = self.wild_summands
        twin._has_wild_inner_sum = self._has_wild_inner_sum
        return twin

    def add(self, fact: Term, wild: bool) -> None:
        """Only `Saturation` may call this. `wild` says whether the fact has a wildcard."""
        self.facts[fact] = None
        if not isinstance(fact, str) and fact[0] != PAIR:
            if fact[0] == XOR:
                self.set_hidden_summands(fact, list(fact[1:]))
            elif wild:
                self.wild_facts.append(fact)
                self._has_wild_inner_sum |= has_wild_sum(fact)
        self._templates = None
        self._covered = {}

    def set_hidden_summands(self, total: Compound, parts: list[Term]) -> None:
        """The other summands of this known sum are derivable, so the sum of these is known too."""
        self.sums[total] = parts
        if self.wild_summands or has_wildcard(total):
            self.wild_summands = [part for part in self.hidden_summands() if has_wildcard(part)]
        self._spans = {}
        self._covered = {}

    @property
    def has_wild_sum(self) -> bool:
        """Can a wildcard of a fact cancel summands? `derivable` does not see that; goals do.

        A summand that is derivable for all its values does not count, as it can be taken off.
        """
        return self._has_wild_inner_sum or bool(self.wild_summands)

    def hidden_summands(self) -> list[Term]:
        return list(dict.fromkeys([part for parts in self.sums.values() for part in parts]))

    @property
    def names(self) -> list[str]:
        return [fact for fact in self.facts if isinstance(fact, str) and fact[0] != "?"]

    @property
    def templates(self) -> dict[Head, list[Compound]]:
        """By constructor, the facts that the intruder cannot rebuild. Sums are kept apart."""
        if self._templates is None:
            found: dict[Head, list[Compound]] = {}
            for fact in self.facts:
                plain = isinstance(fact, str) or fact[0] == PAIR or fact[0] == XOR
                if not plain and not self.can_build(fact):
                    assert not isinstance(fact, str)
                    found.setdefault(fact[0], []).append(fact)
            self._templates, self._by_key = found, {}
        return self._templates

    def templates_like(self, term: Term, fixed_key: bool) -> list[Compound]:
        """Those that the term may match. `fixed_key` says that its last part is a known name."""
        head = term[0]
        templates = self.templates.get(head, [])
        if fixed_key and len(templates) > _FEWEST_TEMPLATES_INDEXED:
            if head not in self._by_key:
                index = self._by_key[head] = {}
                for fact in templates:
                    named = isinstance(fact[-1], str) and not is_variable(fact[-1])
                    index.setdefault(fact[-1] if named else None, []).append(fact)
            index = self._by_key[head]
            templates = index.get(self.tree.fold(str(term[-1])), []) + index.get(None, [])
        self.budget.tick(len(templates) // 2)
        return templates

    def irreducible(self) -> list[Term]:
        """Few facts from which all the others follow: each other one is built from smaller ones."""
        compounds = [fact for facts in self.templates.values() for fact in facts]
        sums = [(XOR, *parts) for parts in self.sums.values() if len(parts) > 1]
        return [*self.names, *compounds, *dict.fromkeys(sums)]

    def derivable(self, term: Term) -> bool:
        """With wildcards in the term, True means that all it stands for is derivable.

        False is certain, unless the term is not a name and the knowledge `has_wild_sum`. For a
        term with wildcards it only means that no one derivation serves all its values.
        """
        if term in self.facts:
            return True
        if isinstance(term, str):
            return term[0] == "?" or is_intruder_name(term) or self.tree.fold(term) in self.facts
        if term[0] == XOR:
            return self.sum_sources(term) is not None
        return self.can_build(term) or (term[0] != PAIR and self.covering_fact(term) is not None)

    def can_build(self, term: Term) -> bool:
        """Does a constructor give it from derivable parts?

        This is right for wildcards too. `*` has no parts, and is derivable by definition. `x*` is
        if `x` is. A summary is if its alternatives are, with `_` taken as derivable by induction.
        """
        if term[0] != DH:
            return term[0] not in self.theory.private and all(map(self.derivable, term[1:]))
        return self.recipe(term) is not None

    def recipe(self, term: Term) -> Compound | None:
        """Derivable parts from which the intruder builds the message."""
        recipes = self.theory.recipes(term)
        return next((parts for parts in recipes if all(map(self.derivable, parts))), None)

    def covering_fact(self, term: Compound) -> Compound | None:
        """The fact of which this message is an instance, in some chain of copies.

        A fact's names are all in scope at one place, so those of an instance lie on one chain.
        """
        if term in self.facts:
            return term
        if self.tree.limit.blocks:
            names = atoms(term)
            folded = substitute(term, {name: self.tree.fold(name) for name in names})
            if folded in self.facts and deepest(map(self.tree.copy_of, names)) is not None:
                assert not isinstance(folded, str)
                return folded
        if self.wild_facts and term not in self._covered:
            wild = [fact for fact in self.wild_facts if fact[0] == term[0]]
            self.budget.tick(len(wild) // 4)
            covering = (fact for fact in wild if next(self.chains(term, fact), None) is not None)
            self._covered[term] = next(covering, None)
        return self._covered.get(term)

    def chains(self, term: Term, template: Term) -> Iterator[Copy]:
        """For each way in which the template covers the term, the innermost copy that it takes.

        Names under a `*` only have to be derivable, so they may lie in any copy.
        """
        aligner = Aligner(
            lambda name, binder: self.tree.fold(name) == binder, self.derivable, self.budget
        )
        for pairs, _ in aligner.align(term, template):
            chain = deepest([self.tree.copy_of(name) for name, _ in pairs])
            if chain is not None:
                yield chain

    def sum_sources(self, total: Compound) -> list[Term] | None:
        """Known sums that add up to this one, give or take summands that are derivable.

        A summand that is not derivable can only come from a known sum, so None means underivable.
        """
        unknown = [part for part in total[1:] if not self.derivable(part)]
        if not unknown:
            return []
        if not self.sums or len(set(unknown)) < len(unknown):  # equal wildcards do not cancel
            return None
        return self.span(with_ancestors(self.tree.copies_in(*unknown))).combination(unknown)

    def span(self, copies: frozenset[Copy]) -> Span:
        """The known sums in these copies. Any other copy folds onto one of them or a first one."""
        if copies not in self._spans:
            span = Span()
            for total, parts in self.sums.items():
                for copy in _copies_of(self.tree.home_of(total), copies):
                    self.budget.tick()
                    renaming = self.tree.renaming(copy)
                    renamed = [substitute(part, renaming) for part in parts]
                    span.add(substitute(total, renaming), renamed)
            self._spans[copies] = span
        return self._spans[copies]


def _copies_of(block: Block, used: frozenset[Copy]) -> list[Copy]:
    """Under each copy in use that leads to the block, the first copy of what remains."""
    leading = [c for c in used if block_of(c) == block[: len(c)]]
    return sorted({copy + first_copy(block[len(copy) :]) for copy in leading})
