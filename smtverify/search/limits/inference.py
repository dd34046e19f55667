"""Infers one invariant of the kind that is asked for, and has it checked."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

from smtverify.calculus.model import DepthAtMost, Invariant, Model, Property, Query
from smtverify.decide.limits.certificate import Claim
from smtverify.decide.limits.inductive import Inductiveness, targets_of
from smtverify.decide.scope import require_limits
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Step
from smtverify.errors import UndecidedError, unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.search.limits.candidates import PRECISIONS, Precision, rules_out
from smtverify.search.limits.folding import Folding
from smtverify.search.limits.splitting import split_levels
from smtverify.search.limits.widening import UnboundedError, Widening
from smtverify.support.budget import Budget, SliceOverError

_SECONDS_TO_LIST_ESCAPES = 0.3
_TICKS_TO_LIST = 100_000
_TICKS_TO_REFINE = 20_000


class Inference:
    """After `run`, `proved` is the invariant. If it raises, `search` has the best candidate."""

    def __init__(
        self, model: Model, theory: Theory, solver: Solver, folded: bool, effort: int | None
    ) -> None:
        self.model, self.theory, self.solver = model, theory, solver
        self._claim = partial(Claim, model=model, theory=theory, solver=solver)
        self._new = partial(Folding if folded else Widening, model, theory, solver, rounds=effort)
        listing = PRECISIONS[0]._replace(list_up_to=math.inf)
        exact = [listing._replace(splits=splits) for splits in split_levels(model)]
        self._precisions = PRECISIONS if folded else exact
        self.search = self._new(self._precisions[0])
        self.proved: Invariant | None = None
        self._culprit: Step | None = None

    def run(self) -> None:
        require_limits(self.model, self.theory)
        with unless_undecided():
            given = self._claim(self.search.candidate())
            if given.is_valid() and not given.with_dropped_names():
                self.proved = given.invariant
                return
        try:
            best = self._claim(self._first(self._precisions[0]))
        except UnboundedError as error:
            self._culprit = error.step
            raise
        if not best.is_valid():
            raise UndecidedError(
                "the search stopped at a limit that some step still leaves; `smtverify check` on"
                " it shows which"
            )
        self.proved = best.invariant
        with suppress(UndecidedError):  # even at the time limit, what is proved stands
            self._refine(best)

    def _first(self, precision: Precision) -> Invariant:
        bounds = [variable.size for each in self.model.actions() for variable in each.variables]
        if precision.list_up_to > 1 and max(filter(None, [1, self.model.size, *bounds])) > 1:
            with suppress(SliceOverError), self.solver.budget.slice(_TICKS_TO_LIST):
                return self._found(precision)
            with unless_undecided():  # there are too many values to list, so try wildcards
                return self._found(precision._replace(list_up_to=1))
        return self._found(precision)

    def _found(self, precision: Precision) -> Invariant:
        self.search = self._new(precision)
        try:
            return self.search.run() or self.search.candidate()
        except UnboundedError:
            if not self.search.abridged:
                raise
        return self._found(precision._replace(abridge=False))

    def _refine(self, best: Claim) -> None:
        """Look for a finer invariant, while this one holds a violation that may be spurious."""
        lost, budget = self._lost(best), self.solver.budget
        attacked = list(filter(self._is_attacked, lost))
        for precision in self._precisions[1:]:
            if len(lost) <= len(attacked):
                return
            search = self._new(precision, [each for each in lost if each not in attacked])
            with suppress(SliceOverError), unless_undecided(), budget.slice(_TICKS_TO_REFINE):
                finer = (found := search.run()) and self._claim(found)
                if finer and finer.is_valid() and len(left := self._lost(finer)) < len(lost):
                    self.proved, lost = finer.invariant, left

    def _is_attacked(self, wanted: Property) -> bool:
        """A quick look, since no invariant can keep out a violation that is reachable."""
        from smtverify.search.forward.exploration import Refuter, can_be_attacked

        with suppress(SliceOverError), self.solver.budget.slice(_TICKS_TO_REFINE):
            refuter = Refuter(self.model, wanted, self.theory, self.solver)
            return can_be_attacked(wanted) and refuter.advance(_TICKS_TO_REFINE / 8) is not None
        return False

    def _lost(self, claim: Claim) -> list[Property]:
        stated = [p for p in self.model.properties if not isinstance(p, DepthAtMost | Query)]
        return [each for each in stated if rules_out(claim.targets, each, self.solver)]

    def escapes(self) -> list[Step]:
        """Steps that leave the candidate, as many as a short grace period finds."""
        if self._culprit is not None:
            return [self._culprit]
        solver = Solver(self.solver.backend, Budget(_SECONDS_TO_LIST_ESCAPES))
        found = []
        with suppress(UndecidedError):
            targets = targets_of(self.search.candidate(), self.theory, solver)
            for escape in Inductiveness(targets, self.model, solver).escapes():
                found.append(escape.step)
        return found
