"""From a sketch whose steps agree to an attack: order its steps, replay them, and shrink."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from smtverify.calculus.guarded import FIRES, GuardedRule, grouped
from smtverify.calculus.model import Always, Model, Property, Undecided, callees
from smtverify.calculus.shared_terms import Term, subterms
from smtverify.decide.guarded.rules import instances
from smtverify.decide.guarded.steps import ModelRules
from smtverify.decide.guarded.unification import Pair, unify
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Actor
from smtverify.decide.traces.replay import LATER, Firing, Replay, Trace, to_phase
from smtverify.decide.traces.starts import BlockCopy, Start, start_of
from smtverify.decide.traces.violations import witnesses
from smtverify.errors import unless_undecided
from smtverify.search.guarded.plans import Plan
from smtverify.support.budget import SliceOverError
from smtverify.support.graphs import finishing_order, reversed_edges
from smtverify.support.tuples import NamedTuple

_MOST_MERGERS_TRIED = 10
_MOST_DELAYS = 4
_MOST_EXTRA = 3  # steps for each that is planned
_TICKS_FOR_SHRINKING = 4_000


class _Attack(NamedTuple):
    sketch: GuardedRule
    plan: Plan
    copies: list[BlockCopy]
    firings: list[Firing]  # those that were taken, in order
    trace: Trace


class AttackBuilder:
    def __init__(
        self, model: ModelRules, wanted: Property, solver: Solver, identities: Collection[str]
    ) -> None:
        """`identities` are the constructors of such things as agents' names."""
        assert not isinstance(wanted, Undecided)
        self._model = model
        self._wanted = wanted
        self._solver = solver
        self._identities = identities
        self._best: _Attack | None = None
        self._replay: Replay | None = None

    def attack(self, sketch: GuardedRule, early: Collection[str]) -> Trace | None:
        """`early` are the events that the property wants to come first."""
        self._best = self._scheduled(sketch, early)
        if self._best is None:
            return None
        with suppress(SliceOverError), self._model.budget.slice(_TICKS_FOR_SHRINKING):
            self._merge(self._best, early)
            self._shrink(self._best)
        return self._best.trace._replace(copies=tuple(self._best.copies))

    def _merge(self, attack: _Attack, early: Collection[str]) -> None:
        """Let one run or agent do the work of two, while the attack stands."""
        pairs = self._mergers(attack.sketch)
        for _ in range(_MOST_MERGERS_TRIED):
            if (pair := next(pairs, None)) is None:
                return
            for smaller in _under(pair, attack.sketch):
                if again := self._scheduled(smaller, early):
                    attack = self._best = again
                    pairs = self._mergers(smaller)
                    break

    def _mergers(self, sketch: GuardedRule) -> Iterator[Pair]:
        """Two agents of one step stay apart, since one that talks to itself only confuses."""
        moves = [call for call in sketch.guard if call.head.name.endswith(FIRES)]
        casts = [grouped(call, *self._agents(call)) for call in moves if self._identities]
        agents = list(dict.fromkeys([agent for cast in casts for agent in cast.parts]))
        watched = sketch._replace(fact=grouped(sketch.fact, sketch.fact, *casts))
        for one, other in (*itertools.combinations(moves, 2), *itertools.combinations(agents, 2)):
            if one.head is other.head and (merged := _under((one, other), watched)):
                self._model.budget.tick(len(moves))
                if all(len(set(c.parts)) == len(c.parts) for c in merged[0].fact.parts[1:]):
                    yield one, other

    def _agents(self, call: Term) -> list[Term]:
        return [term for term in subterms(*call.parts[1:]) if term.head.name in self._identities]

    def _scheduled(self, sketch: GuardedRule, early: Collection[str]) -> _Attack | None:
        """An order is broken by putting off all the steps that make an early event, or one of them.

        A step that needs a row to be missing goes as soon as it can. One that adds such a row, or
        uses up a message on a channel, goes as late.
        """
        plan = Plan(sketch, self._model)
        missing = {row for firing in plan.firings for row in _missing_rows(firing)}
        firings = sorted(
            plan.firings,
            key=lambda each: (
                not _missing_rows(each),
                any(_makes(each, row) for row in missing),
                len(each.actors),
            ),
        )
        delays: list[list[int]] = [[]]
        for event in early:
            making = [at for at, firing in enumerate(firings) if _makes(firing, event)]
            delays += [making, *[[at] for at in making if len(making) > 1]] if making else []
        meetings = [at for at, firing in enumerate(firings) if len(firing.actors) > 1]
        changing = [at for at in meetings if not _puts_back(firings[at])]
        if len(meetings) > 1:
            delays += [changing, *[[at] for at in meetings[:_MOST_DELAYS]]]
        for late in delays:
            order = sorted(range(len(firings)), key=late.__contains__)
            if found := self._attempt(sketch, plan, plan.copies, [firings[at] for at in order]):
                return found
        return None

    def _attempt(
        self, sketch: GuardedRule, plan: Plan, copies: list[BlockCopy], firings: Sequence[Firing]
    ) -> _Attack | None:
        """Take the first possible step while there is one; then go on to the next phase."""
        model = self._model
        if (start := self._start(copies, firings)) is None:
            return None
        setting = model.model, model.theory, model.budget
        replay = self._replay = Replay(start.state, *setting, start.endless, self._replay)
        waiting, deductions = list(firings), plan.deductions
        taken: list[Firing] = []
        onward = [LATER] if model.model.later else list(map(to_phase, model.phases[1:]))
        for moving_on in (*onward, None):
            while len(taken) < _MOST_EXTRA * (len(firings) + 1):
                planned = ((firing, firing) for firing in waiting)
                ready, done = next((pair for pair in planned if replay.fire(pair[0])), (None, None))
                if ready is None:
                    before, deductions = (
                        deductions,
                        [each for each in deductions if not each(replay)],
                    )
                    if len(deductions) < len(before):
                        continue
                    others = _improvised(model.model, replay, waiting, f"+r{len(taken)}")
                    ready, done = next(
                        (pair for pair in others if replay.fire(pair[0])), (None, None)
                    )
                    if ready is None:
                        break
                waiting = [firing for firing in waiting if firing is not done]
                taken.append(ready)
            with unless_undecided():
                if witnesses(trace := replay.trace(), self._wanted, model.theory, self._solver):
                    return _Attack(sketch, plan, copies, taken, trace)
            if moving_on is None or not replay.fire(moving_on):
                break
        return None

    def _start(self, copies: Sequence[BlockCopy], firings: Sequence[Firing]) -> Start | None:
        """The trace may be tried on the model's other properties, so it must suit them too."""
        model = self._model.model
        stated = [each for each in model.properties if isinstance(each, Always)]
        asked = {e.name for each in stated for way in each.alternatives for e in way.events}
        made = sum(len(each.block.calls) for each in copies) + sum(map(_calls_made, firings))
        return start_of(copies, model, asked, made if any(p.injective for p in stated) else 1)

    def _shrink(self, attack: _Attack) -> None:
        """Leave out each copy, and then each last step of a run, while the attack stands."""
        sketch, plan = attack[:2]
        for copy in plan.copies[:0:-1]:  # inner ones first
            fewer = [each for each in attack.copies if each is not copy]
            attack = self._best = self._attempt(sketch, plan, fewer, attack.firings) or attack
        for firing in attack.firings[::-1]:
            steps = [step for step in attack.trace.steps if step.actors]
            made = next(
                (s for f, s in zip(attack.firings, steps, strict=True) if f is firing), None
            )
            moved = [actor.call[:2] for step in steps for actor in step.actors]
            if made and not any(call[:2] in moved for call in made.continuation.all_calls()):
                others = [each for each in attack.firings if each is not firing]
                attack = self._best = self._attempt(sketch, plan, attack.copies, others) or attack


def _improvised(
    model: Model, replay: Replay, waiting: list[Firing], tag: str
) -> Iterator[tuple[Firing, Firing | None]]:
    """Steps that no derivation has, each with the planned one that it replaces, if any.

    A receiver may take its message from another sender, and a run that holds a lock may have to go
    on and give it back.
    """
    if not (meetings := [firing for firing in waiting if len(firing.actors) > 1]):
        return
    senders = [
        name for name, d in model.definitions.items() if any(a.kind == "out" for a in d.actions)
    ]
    leading = finishing_order(senders, reversed_edges(callees(model)), set())
    planned = [firing.actors[0].call[:2] for firing in waiting]
    planned += [call[:2] for call in replay.replicated]
    idle = [
        Actor(call, definition, action)
        for call in replay.calls
        if call.name in leading
        and call[:2] not in planned
        and (definition := model.definition_of(call))
        for action in definition.actions
        if not action.variables
    ]
    for actor, meeting in itertools.product(idle, meetings):
        if actor.action.kind == "out":
            yield (
                Firing((meeting.actors[0], actor), (meeting.tags[0], tag), meeting.values),
                meeting,
            )
    yield from ((Firing((a,), (tag,), {}), None) for a in idle if a.action.kind == "internal")


def _under(pair: Pair, sketch: GuardedRule) -> list[GuardedRule]:
    own = sketch.variables()
    return [each for values in unify([pair]) for each in instances(sketch, values, own)]


def _makes(firing: Firing, event: str) -> bool:
    return any(call.name == event for actor in firing.actors for call in actor.action.then.calls)


def _puts_back(meeting: Firing) -> bool:
    """Does the receiver send again just what it has received?"""
    action = meeting.actors[0].action
    return any(call.args[-1:] == (action.message,) for call in action.then.calls)


def _missing_rows(firing: Firing) -> list[str]:
    failed = [each for actor in firing.actors for each in actor.action.condition.unless]
    return [row.name for each in failed for row in each.all_rows()]


def _calls_made(firing: Firing) -> int:
    return sum(len(actor.action.then.calls) for actor in firing.actors)
