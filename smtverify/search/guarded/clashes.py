"""Why a sketch is no trace: a minimal set of the demands that two steps of one run agree.

A call moves once. So where a derivation has two steps of one call, they take one action, with one
partner, on the same values. Each of these is a *demand* of its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from smtverify.calculus.guarded import FIRES, GuardedRule, grouped
from smtverify.calculus.model import Model
from smtverify.calculus.shared_terms import Term
from smtverify.decide.guarded.cases import Cases
from smtverify.decide.guarded.rules import instances
from smtverify.decide.guarded.runs import ACTION
from smtverify.explain.guarded.false_attack import Clash, Demand
from smtverify.search.guarded.unfolding import CUT
from smtverify.solvers.cores import minimal_core


def clash_of(
    case: GuardedRule, sketch: GuardedRule, cases: Cases, survives: Callable[[GuardedRule], bool]
) -> Clash:
    """`survives` says if a case, which has no steps in its guard, may still break the property."""
    moves = [c for c in sketch.guard if c.head.name.endswith(FIRES) and len(c.parts) == 3]
    bare = sketch._replace(guard=case.guard)
    stated = _demands(moves, model := cases.model.model)
    forgotten = [
        c for c in sketch.guard if c.head.name in (CUT, *cases.kept) and c not in case.guard
    ]
    steps = tuple([(_process(call), _action(call)) for call in moves[::-1]])

    def under(demands: Sequence[Demand], also: Sequence[Term] = ()) -> list[GuardedRule]:
        """Each demand is a call of its own, so that those of one run are made equal."""
        guard = (*bare.guard, *[call for demand in demands for call in stated[demand]])
        both = bare._replace(fact=grouped(bare.fact, bare.fact, *also), guard=guard)
        return instances(both, {}, sketch.variables())

    def refute(demands: list[Demand]) -> list[Demand] | None:
        merged = [each._replace(fact=each.fact.parts[0]) for each in under(demands)]
        return None if any(map(survives, merged)) else demands

    # Meeting some demands makes more runs equal, and only then do theirs ask for anything.
    active: list[Demand] = []
    calls = [(demand, call) for demand, own in stated.items() for call in own]
    while merged := under(active, [call for _, call in calls]):
        now = zip(calls, merged[0].fact.parts[1:], strict=True)
        values = Counter((d, c.head, c.parts[0]) for d, c in {(d, c) for (d, _), c in now})
        unmet = {key[0] for key, count in values.items() if count > 1}.difference(active)
        if not unmet:
            break
        active += [demand for demand in stated if demand in unmet]
    split = frozenset([each.process for each in active if each.process])
    stated[Demand(None)] = forgotten
    active.append(Demand(None))
    active.sort(key=lambda each: (each.process is None, each.is_parameter, each.variable is None))
    own = tuple([each for each in active if each.process and not each.is_parameter])
    if refute(active) is None:
        # With no disagreement, a condition that rules forget must have failed.
        actions = [(name, model.definitions[name].actions[number]) for name, number in steps]
        tested = tuple(
            dict.fromkeys([Demand(name) for name, action in actions if action.condition.unless])
        )
        return Clash(steps, own or tested, split, is_circular=bool(own))
    # The core is empty if it needs a message that a rule had forgotten to ask for.
    return Clash(steps, tuple(minimal_core(active, refute)) or own, split)


def _demands(moves: list[Term], model: Model) -> dict[Demand, list[Term]]:
    found: dict[Demand, list[Term]] = {}
    counts = Counter(call.head for call in moves)
    for call in [each for each in moves if counts[each.head] > 1]:
        run, how, partner = call.parts
        process, number, symbols = _process(call), _action(call), call.head.signature
        definition = model.definitions[process]
        held = [*definition.params, *[each.name for each in definition.actions[number].variables]]
        choice = grouped(how, symbols(how.head.name, 0)(), partner, *how.parts[len(held) :])
        values = {Demand(process): choice}
        for name, value in zip(held, how.parts, strict=False):
            is_parameter = name in definition.params
            values[Demand(process, name, 0 if is_parameter else number, is_parameter)] = value
        for demand, value in values.items():
            found.setdefault(demand, []).append(symbols(f"<{demand}>", 2)(run, value))
    return found


def _process(move: Term) -> str:
    return move.head.name.removesuffix(FIRES)


def _action(move: Term) -> int:
    return int(move.parts[1].head.name.removeprefix(ACTION))
