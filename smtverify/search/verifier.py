"""Provers and refuters take turns on one budget, until each property is settled."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from smtverify.budget import SliceOverError
from smtverify.calculus.limits import Limit
from smtverify.calculus.model import (
    DepthAtMost,
    Invariant,
    Model,
)
from smtverify.decide.certificate import Claim
from smtverify.decide.depth import marked
from smtverify.decide.replay import Trace
from smtverify.decide.solver import Solver
from smtverify.decide.target import Target
from smtverify.errors import UndecidedError, unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.search.attack import can_be_attacked
from smtverify.search.folding import PRECISIONS, Folding, Precision
from smtverify.search.hunt import Hunt, rules_out_all
from smtverify.search.splitting import split_levels
from smtverify.search.widening import Settings, Widening

_FIRST_SHARE = 8_000  # ticks; every turn after has twice as many

# Works for its share of ticks. True once it has nothing more to try.
Strategy = Callable[[int], bool]


class Verifier:
    def __init__(self, model: Model, theory: Theory, solver: Solver) -> None:
        self.model = model
        self.theory = theory
        self.solver = solver
        self.budget = solver.budget
        self.open = list(range(len(model.properties)))
        self.proofs: dict[int, Claim] = {}
        self.advice: list[str] = []
        self.attacks: dict[int, Trace] = {}
        self.notes: dict[int, list[str]] = {index: [] for index in self.open}

    def run(self) -> None:
        provers = [partial(self._prove, find) for find in self._finders()]
        refuters = [
            partial(
                self._refute,
                index,
                Hunt(self.model, self.model.properties[index], self.theory, self.solver),
            )
            for index in self.open
        ]
        # Proofs about sums rest on the most intricate code, so a short attack gets the first word.
        early = 0 if self.theory.has_xor else 3
        strategies: list[Strategy] = [*provers[:early], *refuters, *provers[early:]]
        share = hunting_share = _FIRST_SHARE
        while self.open and strategies:
            strategies = [
                each
                for each in strategies
                if self.open and not self._turn(each, hunting_share if each in refuters else share)
            ]
            share *= 2
            # The provers are many, so a refuter needs a larger share to get half of the work.
            hunting_share = share * max(1, sum(each in provers for each in strategies) // 2)

    def _turn(self, strategy: Strategy, share: int) -> bool:
        done = True
        with unless_undecided(lambda reason: self._note(reason, self.open)):
            try:
                done = strategy(share)
            except SliceOverError:
                done = False
        return done

    def _note(self, text: str, indices: list[int]) -> None:
        for index in indices:
            if text not in self.notes[index]:
                self.notes[index].append(text)

    def _finders(self) -> Iterator[Callable[[], Invariant | None]]:
        """Cheap and coarse ones first. A violation that no attack confirms calls for finer ones."""
        model = self.model
        splits = split_levels(model)
        yield lambda: Invariant(model.limits, model.folded)
        by_depth = any(isinstance(wanted, DepthAtMost) for wanted in model.properties)
        for at, precision in enumerate(PRECISIONS):
            settings = Settings(
                splits[min(at, len(splits) - 1)], precision.list_up_to, precision.patience
            )
            settings = settings._replace(abridge=at < 2)
            yield partial(self._exact, model, settings)
            yield partial(self._folded, precision)
            if by_depth and at < len(splits):
                yield partial(self._marked, settings._replace(list_up_to=math.inf, abridge=False))

    def _hopeless(self, candidate: list[Target]) -> bool:
        return rules_out_all(candidate, [self.model.properties[i] for i in self.open], self.solver)

    def _marked(self, settings: Settings) -> Invariant | None:
        if not any(isinstance(self.model.properties[index], DepthAtMost) for index in self.open):
            return None
        return self._exact(marked(self.model, self.theory, self.budget), settings)

    def _exact(self, model: Model, settings: Settings) -> Invariant | None:
        limits = self._run(Widening(model, self.theory, self.solver, settings, self._hopeless))
        return Invariant(limits) if limits else None

    def _folded(self, precision: Precision) -> Invariant | None:
        if all(isinstance(self.model.properties[index], DepthAtMost) for index in self.open):
            return None
        limits = self._run(Folding(self.model, self.theory, self.solver, precision, self._hopeless))
        return Invariant(limits, folded=True) if limits else None

    def _run(self, search: Widening | Folding) -> tuple[Limit, ...] | None:
        try:
            limits = search.run()
        finally:
            self.advice = self.advice or search.unsized.advice()
        if limits is None:
            self._note(
                "the invariants tried hold a violation, which need not be reachable", self.open
            )
        return limits

    def _prove(self, find: Callable[[], Invariant | None], share: int) -> bool:
        with self.budget.slice(share):
            invariant = find()
        if invariant is None:
            return True
        with self.budget.slice(4 * share):
            claim = Claim(invariant, self.model, self.theory, self.solver)
            if invariant.limits is self.model.limits:  # the user may have given an invariant
                valid = False
                with unless_undecided():
                    valid = claim.is_valid()
                if not valid:
                    return True
            for index in list(self.open):
                objection = claim.objection(self.model.properties[index])
                if objection is None:
                    self.proofs[index] = claim
                    self.open.remove(index)
                else:
                    self._note(objection, [index])
        return True

    def _refute(self, index: int, hunt: Hunt, share: int) -> bool:
        wanted = self.model.properties[index]
        if index not in self.open:
            return True
        if not can_be_attacked(wanted):
            advice = "no one trace can refute a limit with ^w or *; write ^N to look for N copies"
            self._note(advice, [index])
            return True
        trace = hunt.advance(share)
        if trace is not None:
            self.attacks[index] = trace
            self.open.remove(index)
        return trace is not None or hunt.exhausted

    def claims(self) -> list[Claim]:
        """As few of the proofs as will do. Each property's proof is then one of these."""
        distinct = list(dict.fromkeys(self.proofs.values()))
        for claim in distinct[::-1] if len(distinct) > 1 else ():
            with suppress(UndecidedError):
                if all(claim.proves(self.model.properties[index]) for index in self.proofs):
                    self.proofs = dict.fromkeys(self.proofs, claim)
                    return [claim]
        return distinct
