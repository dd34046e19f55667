"""What the searches for exact and for folded invariants share: a candidate that grows by rounds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence

from smtverify.calculus.limits import Limit
from smtverify.calculus.model import (
    Always,
    Invariant,
    Model,
    NeverAny,
    NeverCall,
    NeverLimit,
    Property,
    Query,
    Reachable,
)
from smtverify.decide.limits.inclusion import is_included
from smtverify.decide.limits.post import PostHat
from smtverify.decide.limits.target import Target
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Step
from smtverify.errors import UndecidedError
from smtverify.explain.terms import listed, process_name
from smtverify.intruder.primitives import Theory
from smtverify.search.limits.growth import fresh_names, origin
from smtverify.search.limits.summaries import Generaliser
from smtverify.support.tuples import NamedTuple

_MOST_KINDS_OF_NAME_LISTED = 10


class Precision(NamedTuple):
    history: int = 0  # with 1, a folding tells names apart by arguments and inputs; 2 looks deeper
    patience: int = 2  # see `Generaliser`
    list_up_to: float = 1  # a choice with a larger size bound becomes a wildcard
    abridge: bool = False  # so does any choice, once the public names are many
    splits: frozenset[str] = frozenset()  # the processes that a widening splits on from the start


PRECISIONS = (
    Precision(abridge=True),
    Precision(1, 3, abridge=True),
    Precision(0, 3, math.inf),
    Precision(2, 4),
    Precision(1, 4, math.inf),
    Precision(3, 6),
)


def rules_out(candidate: list[Target], wanted: Property, solver: Solver) -> bool:
    """Can no invariant that includes this candidate prove the property?"""
    if isinstance(wanted, NeverCall | Reachable):
        return any(wanted.name in member.sites for member in candidate)
    if isinstance(wanted, NeverLimit):
        return is_included(wanted.limit, candidate, solver)
    if isinstance(wanted, NeverAny | Always):
        from smtverify.decide.limits.patterns import may_hold

        return any(may_hold(wanted, member) for member in candidate)
    return isinstance(wanted, Query) or candidate[0].folded


class CandidateSearch(ABC):
    """If any properties are `wanted`, it ends once it can prove none of them any more."""

    folded = False

    def __init__(
        self,
        model: Model,
        theory: Theory,
        solver: Solver,
        precision: Precision,
        wanted: Sequence[Property] = (),
        rounds: int | None = None,
    ) -> None:
        self.model, self.theory, self.solver = model, theory, solver
        self.precision, self._wanted, self._rounds = precision, wanted, rounds
        self.members: list[Target] = []
        self.abridged = False
        self._unsized: dict[str, None] = {}  # the variables for which it took wildcards
        self._fresh = fresh_names()

    @abstractmethod
    def run(self) -> Invariant | None:
        """None if it is hopeless. Raises if no invariant is found."""

    @abstractmethod
    def _improve(self, index: int, absorbed: set[Hashable]) -> bool:
        """Let this member absorb the steps that escape now. True if it had to change."""

    def candidate(self) -> Invariant:
        return Invariant(tuple([m.limit for m in self.members]) or self.model.limits, self.folded)

    def advice(self) -> list[str]:
        return [f"a size bound on {listed(self._unsized, 'or')} may help"] if self._unsized else []

    def _target(self, limit: Limit) -> Target:
        return Target(limit, self.theory, self.solver.budget, self.folded)

    def _saturate(self) -> bool:
        """From the initial limit, until no member changes. False if it is hopeless."""
        self.members = list(map(self._target, self.model.limits))
        self._generaliser = Generaliser(self.precision.patience, cumulative=self.folded)
        self._may_keep_names = False
        absorbed: dict[int, set[Hashable]] = {}
        unsettled, rounds = list(range(len(self.members))), 0
        while unsettled:
            if self._rounds is not None and rounds >= max(self._rounds, 1):
                raise UndecidedError(f"reached the effort limit of {self._rounds}")
            if self._wanted and all(rules_out(self.members, w, self.solver) for w in self._wanted):
                return False
            count, rounds = len(self.members), rounds + 1
            unsettled = [i for i in unsettled if self._improve(i, absorbed.setdefault(i, set()))]
            unsettled += range(count, len(self.members))
        return True

    def _steps(self, target: Target) -> Iterator[Step]:
        post = PostHat(target, self.model)
        # The intruder can hand any role's names to any other, so listing them makes roles multiply.
        kinds = set(map(origin, target.knowledge.names))
        self.abridged |= self.precision.abridge and len(kinds) > _MOST_KINDS_OF_NAME_LISTED
        for action in post.actions():
            for move in post.moves(*action):
                self._may_keep_names = self._may_keep_names or move.may_keep_names()
                for step in move.steps(0 if self.abridged else self.precision.list_up_to):
                    if not step.exact:
                        process = process_name(step.actors[0].definition)
                        self._unsized |= {f"{v} in {process}": None for v in move.open_variables()}
                    yield step
