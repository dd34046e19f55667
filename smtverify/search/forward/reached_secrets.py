"""A brief look for traces that reach `Secret` claims, to show that a proof is not vacuous."""

from __future__ import annotations

from contextlib import suppress

from smtverify.calculus.limits import Call
from smtverify.calculus.model import Action, Model, NeverCall
from smtverify.decide.solver import Solver
from smtverify.errors import UndecidedError
from smtverify.intruder.primitives import Theory
from smtverify.search.findings import Findings
from smtverify.search.verifier import suits_limits
from smtverify.support.budget import SliceOverError

_MARK = "Reached#"  # no model can spell this name
_TICKS_FOR_ONE = 2_000
_TICKS_FOR_ALL = 8_000


class Reaching:
    """Its work is counted in ticks, so its answers do not depend on the machine."""

    def __init__(self, model: Model, theory: Theory, solver: Solver) -> None:
        self._model, self._theory, self._solver = model, theory, solver
        self._ticks_left = _TICKS_FOR_ALL
        self._answers: dict[int, bool] = {}

    def takes(self, action: Action) -> bool:
        """Was a trace found, and replayed, that takes this action? False proves nothing."""
        if id(action) not in self._answers:
            self._answers[id(action)] = False
            budget = self._solver.budget
            share, before = min(_TICKS_FOR_ONE, self._ticks_left), budget.ticks
            if share > 0:
                with suppress(SliceOverError, UndecidedError, RecursionError), budget.slice(share):
                    self._answers[id(action)] = self._search(action, share)
            self._ticks_left -= budget.ticks - before
        return self._answers[id(action)]

    def _search(self, action: Action, share: int) -> bool:
        marked = action._replace(then=action.then._replace(calls=(*action.then.calls, Call(_MARK))))
        definitions = {
            name: each._replace(actions=tuple([marked if a is action else a for a in each.actions]))
            for name, each in self._model.definitions.items()
        }
        wanted = NeverCall(_MARK)
        # Which steps `#size` passes over must not change with the question.
        stated = self._model.properties + self._model.unasked
        model = self._model._replace(
            definitions=definitions, properties=(wanted,), unasked=stated, marker=_MARK
        )
        findings = Findings(model, self._theory, self._solver)
        if suits_limits(findings) or self._theory.has_xor:
            from smtverify.search.forward.exploration import Refuter as Forwards

            forwards = Forwards(model, wanted, self._theory, self._solver)
            return forwards.advance(share) is not None
        from smtverify.search.guarded.prover import GuardedProver

        GuardedProver(findings).advance(share)
        return bool(findings.traces)
