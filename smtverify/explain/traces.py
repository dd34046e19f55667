"""An attack, told step by step in the model's own names."""

from __future__ import annotations

from collections import Counter

from smtverify import results
from smtverify.calculus.model import LEAK, DepthAtMost, NeverCall, Property
from smtverify.calculus.terms import Term
from smtverify.calculus.tree import Tree
from smtverify.decide.embedding import Embedding
from smtverify.decide.inclusion import embed
from smtverify.decide.replay import Trace
from smtverify.decide.solver import Solver
from smtverify.decide.target import Target
from smtverify.explain.terms import namer_for, property_text, step_fields
from smtverify.intruder.derivations import Prover
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages
from smtverify.syntax.printer import Namer, show_call, show_limit, show_term


class _Runs:
    """Names the runs. A call carries on the run that made it, unless it restarts the role."""

    def __init__(self) -> None:
        self._waiting: dict[Term, list[str]] = {}
        self._started: Counter[str] = Counter()
        self._role: dict[str, str] = {}

    def take(self, call: Term) -> str:
        if self._waiting.get(call):
            return self._waiting[call].pop(0)
        self._started[call[0]] += 1
        count = self._started[call[0]]
        run = call[0] if count == 1 else f"{call[0]} ({count})"
        self._role[run] = call[0]
        return run

    def leave(self, call: Term, run: str) -> None:
        if call[0] != self._role[run]:
            self._waiting.setdefault(call, []).append(run)


def attack_result(
    wanted: Property, trace: Trace, theory: Theory, solver: Solver
) -> results.PropertyResult:
    namer = namer_for(trace.initial, reserved=theory.global_names)
    empty = saturate_messages([], theory, solver.budget).knowledge
    initial = show_limit(trace.initial, namer)
    prover = Prover(empty, messages_of(trace.initial))
    runs = _Runs()
    steps = []
    for step in trace.steps:
        movers = [runs.take(actor.call.term) for actor in step.actors]
        fields = step_fields(step, namer, prover)
        partner = movers[1] if len(movers) > 1 else None
        steps.append(results.Step(**fields, actor=movers[0], partner_actor=partner))
        prover.learn(messages_of(step.continuation))
        own = len(step.actors[0].action.then.calls)
        for at, call in enumerate(step.continuation.calls):
            runs.leave(call.term, movers[at >= own])
    return results.PropertyResult(
        property=property_text(wanted),
        verdict="fails",
        initial=initial,
        trace=tuple(steps),
        violation=_violation(wanted, trace, namer, theory, solver),
    )


def _violation(wanted: Property, trace: Trace, namer: Namer, theory: Theory, solver: Solver) -> str:
    if isinstance(wanted, DepthAtMost):
        return f"The state is now deeper than {wanted.depth}: `{show_limit(trace.final, namer)}`."
    if not isinstance(wanted, NeverCall):
        found = embed(Tree(wanted.limit), [Target(trace.final, theory, solver.budget)], solver)
        assert isinstance(found, Embedding)
        instance = wanted.limit._replace(names=()).substitute(found.naming)
        return f"The state now has `{show_limit(instance, namer)}`, which is forbidden."
    call = next(call for call in trace.final.calls if call.name == wanted.name)
    if call.name == LEAK and len(call.args) == 1:
        return f"The intruder knows the secret `{show_term(call.args[0], namer)}`."
    return f"The call `{show_call(call, namer)}` is reached."
