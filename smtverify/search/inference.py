"""Infers one invariant of the kind that is asked for, and has it checked."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from smtverify.budget import Budget, SliceOverError
from smtverify.calculus.limits import Limit
from smtverify.calculus.model import DepthAtMost, Invariant, Model
from smtverify.decide.certificate import Claim
from smtverify.decide.inductive import Inductiveness, targets_of
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Step
from smtverify.errors import UndecidedError, unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.search.folding import PRECISIONS, Folding
from smtverify.search.hunt import rules_out, rules_out_all
from smtverify.search.widening import Settings, UnboundedError, Widening

_SECONDS_TO_LIST_ESCAPES = 0.3
_TICKS_FOR_A_FINER_FOLDING = 100_000


class Inference:
    """After `run`, `proved` is the invariant. If it raises, `candidate` is the best so far."""

    def __init__(
        self, model: Model, theory: Theory, solver: Solver, folded: bool, effort: int | None
    ) -> None:
        self.model, self.theory, self.solver = model, theory, solver
        self.folded = folded
        self.effort = effort
        self.proved: Invariant | None = None
        self._search: Widening | Folding | None = None
        self._culprit: Step | None = None

    def run(self) -> None:
        given = self._claim(self.model.limits)
        with unless_undecided():
            if given.is_valid():
                self.proved = given.invariant
                return
        try:
            limits = self._fold() if self.folded else self._widen()
        except UnboundedError as error:
            self._culprit = error.step
            raise
        claim = self._claim(limits)
        if not claim.is_valid():
            raise UndecidedError("the widening ended on a limit that the check does not accept")
        self.proved = claim.invariant

    def _claim(self, limits: tuple[Limit, ...]) -> Claim:
        return Claim(Invariant(limits, self.folded), self.model, self.theory, self.solver)

    def _widen(self) -> tuple[Limit, ...]:
        widening = partial(Widening, self.model, self.theory, self.solver)
        search = self._search = widening(Settings(rounds=self.effort))
        try:
            return search.run() or ()
        except UnboundedError:
            if not search.abridged:
                raise
        self._search = widening(Settings(rounds=self.effort, abridge=False))
        return self._search.run() or ()

    def _fold(self) -> tuple[Limit, ...]:
        """Tell names apart more finely, if that keeps a violation out of the folding."""
        folding = partial(Folding, self.model, self.theory, self.solver, rounds=self.effort)
        best = self._search = folding(PRECISIONS[0])
        limits = best.run() or ()
        for precision in PRECISIONS[1:]:
            lost = [
                wanted
                for wanted in self.model.properties
                if not isinstance(wanted, DepthAtMost)
                and rules_out(best.members, wanted, self.solver)
            ]
            if not lost:
                break
            finer = folding(precision, partial(rules_out_all, properties=lost, solver=self.solver))
            budget = self.solver.budget
            with (
                suppress(SliceOverError),
                unless_undecided(),
                budget.slice(_TICKS_FOR_A_FINER_FOLDING),
            ):
                if (found := finer.run()) is not None:
                    best, limits = finer, found
        return limits

    def candidate(self) -> Invariant:
        return Invariant(
            self._search.candidate() if self._search else self.model.limits, self.folded
        )

    def advice(self) -> list[str]:
        return self._search.unsized.advice() if self._search else []

    def escapes(self) -> list[Step]:
        """Steps that leave the candidate, as many as a short grace period finds."""
        if self._culprit is not None:
            return [self._culprit]
        solver = Solver(self.solver.backend, Budget(_SECONDS_TO_LIST_ESCAPES))
        found = []
        with suppress(UndecidedError):
            targets = targets_of(self.candidate(), self.theory, solver)
            for escape in Inductiveness(targets, self.model, solver).escapes():
                found.append(escape.step)
        return found
