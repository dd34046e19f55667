"""Does the last state of a replayed trace break a property, and by which calls and messages?

The state has no variable. Matching a property's patterns can still leave variables open, as when
two share a sum. Each then gets a name that occurs nowhere else: if the right side of a
correspondence holds for such names, it holds for every value.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from smtverify.calculus.conditions import Implication
from smtverify.calculus.limits import Call, Limit, Sent, retag, with_holes
from smtverify.calculus.model import (
    Always,
    DepthAtMost,
    NeverAny,
    NeverCall,
    NeverLimit,
    Property,
    Query,
    Reachable,
    Undecided,
)
from smtverify.calculus.terms import (
    PUB,
    Term,
    has_wildcard,
    is_bound,
    shares,
    substitute,
    variables,
)
from smtverify.calculus.unify import Values, unify
from smtverify.decide.solver import Solver
from smtverify.decide.traces.forbidden import forbidden_values, is_deeper_than, occurrences
from smtverify.decide.traces.injections import joint_supports, unserved
from smtverify.decide.traces.replay import MESSAGES, Trace
from smtverify.errors import UndecidedError, unless_undecided
from smtverify.intruder.branches import START
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages
from smtverify.support.budget import Budget
from smtverify.support.tuples import NamedTuple

if TYPE_CHECKING:
    from smtverify.decide.traces.history import History


class Violation(NamedTuple):
    """What in the last state breaks the property, or for `#reachable` meets it."""

    parts: Limit  # the offending calls and messages; of a correspondence, its left events
    values: Mapping[str, Term]  # of the property's variables; of a correspondence, the left ones
    # Of a correspondence. `missing`: no alternative is present. `disordered`: `others` are, in the
    # wrong order. `shared`: each left event has an alternative, but only `others` serve them all.
    fault: str = "present"
    others: tuple[Call, ...] = ()
    broken: Implication | None = None  # if it was found in a `History`


def witnesses(trace: Trace, wanted: Property, theory: Theory, solver: Solver) -> bool:
    """Does the last state refute the property, or have the call that `#reachable` asks for?

    More events can only help a correspondence, so its trace must start from whole copies of the
    model's blocks, with none of their events left out, and must say which are there without end.
    """
    return violation(trace, wanted, theory, solver) is not None


def violation(trace: Trace, wanted: Property, theory: Theory, solver: Solver) -> Violation | None:
    """Raises `UndecidedError` where matching leaves the matter open.

    A violation is certain. None says only that this trace does not show one: its start may lack
    what could save the property, or the intruder may need a deduction or a value that it lacks.
    """
    if isinstance(wanted, Undecided):
        raise UndecidedError(wanted.reason)
    if not trace.counts or not trace.lacking.isdisjoint(_helpful(wanted)):
        return None
    state = trace.final
    if isinstance(wanted, NeverCall | Reachable):
        call = next((call for call in state.all_calls() if call.name == wanted.name), None)
        return None if call is None else Violation(Limit(calls=(call,)), {})
    if trace.history is not None or isinstance(wanted, Query):
        return _in_history(trace, wanted, theory, solver.budget)
    if isinstance(wanted, DepthAtMost):
        deeper = is_deeper_than(state, wanted.depth, theory, solver.budget)
        return Violation(state, {}) if deeper else None
    if isinstance(wanted, NeverAny):
        return _forbidden_instance(state, wanted.limit, theory, solver.budget)
    if isinstance(wanted, Always):
        return _Correspondence(trace, wanted, solver.budget).violation()
    return _embedded(state, wanted.limit, theory, solver)


def _helpful(wanted: Property) -> set[str]:
    """What can save the property by being there."""
    if isinstance(wanted, Always):
        return {event.name for each in wanted.alternatives for event in each.events}
    parts = wanted.parts if isinstance(wanted, Query) else ()
    facts = [each.fact for part in parts for way in part.alternatives for each in way.occurrences]
    return {fact.name if isinstance(fact, Call) else MESSAGES for fact in facts}


def history_of(trace: Trace, theory: Theory, budget: Budget) -> History:
    from smtverify.decide.traces import history

    if trace.history is not None:
        return trace.history
    found = history.History(trace.initial, trace.endless, theory, budget)
    for step in trace.steps:
        found.take(step)
    return found


def _in_history(trace: Trace, wanted: Property, theory: Theory, budget: Budget) -> Violation | None:
    from smtverify.decide.traces.implications import ImplicationTest

    history = history_of(trace, theory, budget)
    if isinstance(wanted, NeverLimit | NeverAny):
        forbidden = wanted.limit
        if forbidden.blocks or has_wildcard(*forbidden.terms()):
            raise UndecidedError("no one trace can refute a limit with ^w or *")
        if (values := forbidden_values(history, forbidden, budget)) is None:
            return None
        parts = forbidden._replace(names=())
        return Violation(parts.map_terms(partial(history.forms.instance, values=values)), values)
    if not isinstance(wanted, Always | Query):
        raise UndecidedError("depth is not measured in a model that limits cannot decide")
    doubts: list[str] = []
    for part in wanted.parts if isinstance(wanted, Query) else [wanted.as_implication()]:
        test = ImplicationTest(history, part, budget, as_always=isinstance(wanted, Always))
        with unless_undecided(doubts.append):
            if (found := test.breach(trace.suggested)) is not None:
                facts = [each.fact for each in part.given.occurrences]
                sent = tuple([fact for fact in facts if isinstance(fact, Sent)])
                left = Limit((), sent, tuple([fact for fact in facts if isinstance(fact, Call)]))
                left = left.map_terms(partial(history.forms.instance, values=found.values))
                left = left._replace(calls=found.crowd or left.calls)
                return Violation(left, found.values, found.fault, found.others, part)
    if doubts:
        raise UndecidedError(doubts[0])
    return None


def _embedded(state: Limit, forbidden: Limit, theory: Theory, solver: Solver) -> Violation | None:
    """A state is a limit with no blocks, so a confirmed embedding in it is a violation."""
    from smtverify.decide.limits.embedding import Embedding
    from smtverify.decide.limits.inclusion import closed_tree, embed
    from smtverify.decide.limits.target import Target

    plain = retag(state)
    target = Target(plain, theory, solver.budget)
    found = embed(closed_tree(forbidden), [target], solver)
    if not isinstance(found, Embedding):
        return None
    back: dict[str, Term] = dict(zip(plain.names, state.names, strict=True))
    values = {name: substitute(image, back) for name, image in found.naming.items()}
    return Violation(forbidden._replace(names=()).substitute(values), values)


def _placements(
    patterns: Sequence[Call], calls: Sequence[Term], values: Values, budget: Budget
) -> Iterator[Values]:
    """Each way to make every pattern one of the calls."""
    if not patterns:
        yield values
        return
    pattern = patterns[0].term
    for call in dict.fromkeys([call for call in calls if call[0] == pattern[0]]):
        budget.tick()
        for extended in unify([(pattern, call)], values):
            yield from _placements(patterns[1:], calls, extended, budget)


def _well_formed(terms: Sequence[Term]) -> Iterator[Values]:
    """The values with which each `dh` in these patterns has a public key."""
    keys = enumerate(shares(*terms))
    return unify([(share, (PUB, f"?key#{at}")) for at, share in keys], {})


def _generic(names: Sequence[str], values: Values) -> Values:
    """A value for each of these variables, with a new name of the intruder's for what is open."""
    given = [substitute(name, values) for name in names]
    fresh = {name: f"i#!any{at}" for at, name in enumerate(variables(*given))}
    return {name: substitute(value, fresh) for name, value in zip(names, given, strict=True)}


def _forbidden_instance(
    state: Limit, forbidden: Limit, theory: Theory, budget: Budget
) -> Violation | None:
    from smtverify.intruder.goals import GoalSolver

    pattern, _ = with_holes(forbidden)
    if Counter(call.name for call in pattern.calls) - Counter(call.name for call in state.calls):
        return None
    heard = messages_of(state) if pattern.messages else []
    knowledge = saturate_messages(heard, theory, budget).knowledge
    goals = GoalSolver(knowledge, in_copies=False)
    names = list(filter(is_bound, state.names))
    in_doubt = False
    for branch in occurrences(forbidden, list(state.calls), names, goals, START):
        values = _generic(variables(*pattern.own_terms()), branch.values)
        instance = pattern.substitute(values)
        if all(map(knowledge.derivable, messages_of(instance))):
            return Violation(instance, values)
        in_doubt = True
    if in_doubt:
        raise UndecidedError(
            "whether the intruder has a forbidden message depends on the values of the property's"
            " variables in a way that was not settled; try names in the place of some of them"
        )
    return None


Support = frozenset[Term]  # events that make up one alternative


class _Correspondence:
    def __init__(self, trace: Trace, wanted: Always, budget: Budget) -> None:
        self._wanted = wanted
        self._budget = budget
        self._events = [call.term for call in trace.final.calls]
        self._endless = trace.endless
        helpful = _helpful(wanted)
        always = sorted([event for event in trace.endless if event[0] in helpful], key=repr)
        self._events += [event for event in always if event not in self._events]
        self._first_made: dict[Term, int] = dict.fromkeys(always, 0)
        made = [trace.initial, *[step.continuation for step in trace.steps]]
        for time, part in enumerate(made):
            for call in part.calls:
                self._first_made.setdefault(call.term, time)

    def violation(self) -> Violation | None:
        """Every match of the left side is tried against every alternative, in the trace's order."""
        # For each left event, the supports of each way in which it matches.
        demands: dict[Term, list[list[Support]]] = {}
        matches: dict[Term, Values] = {}
        for values in self._left_matches():
            left = tuple([event.substitute(values) for event in self._wanted.given])
            supports = list(dict.fromkeys(self._supports(values, in_order=True)))
            if not supports:
                present = next(self._supports(values, in_order=False), None)
                fault = "missing" if present is None else "disordered"
                return Violation(Limit(calls=left), values, fault, self._in_time(present or ()))
            if self._wanted.injective:
                demands.setdefault(left[0].term, []).append(supports)
                matches.setdefault(left[0].term, values)
        return self._shortage(demands, matches) if demands else None

    def _left_matches(self) -> Iterator[Values]:
        """Each way for the left events to be present. What stays open gets a name of its own."""
        given = self._wanted.given
        terms = [arg for event in given for arg in event.args]
        for start in _well_formed(terms):
            for values in _placements(given, self._events, start, self._budget):
                yield _generic(variables(*terms), values)

    def _supports(self, values: Values, in_order: bool) -> Iterator[Support]:
        """Each set of present events that makes up an alternative, for these left values."""
        for alternative in self._wanted.alternatives:
            patterns = [event.substitute(values) for event in alternative.events]
            for start in _well_formed([arg for event in patterns for arg in event.args]):
                for found in _placements(patterns, self._events, start, self._budget):
                    events = [pattern.substitute(found).term for pattern in patterns]
                    times = [self._first_made[event] for event in events]
                    if not in_order or all(times[i] < times[j] for i, j in alternative.order):
                        yield frozenset(events)

    def _shortage(
        self, demands: dict[Term, list[list[Support]]], matches: dict[Term, Values]
    ) -> Violation | None:
        """Occurrences of the left event that cannot all have right ones of their own."""
        options = {event: joint_supports(own, self._budget) for event, own in demands.items()}
        everyone = [event for event in self._events if event in options]
        supply = Counter(self._events)  # an event that is there without end can serve them all
        supply.update(dict.fromkeys(self._endless & supply.keys(), len(everyone)))
        if not (crowd := unserved(everyone, options, supply, self._budget)):
            return None
        used = {each for event in crowd for support in options[event] for each in support}
        others = self._in_time([event for event in self._events if event in used])
        return Violation(Limit(calls=self._in_time(crowd)), matches[crowd[-1]], "shared", others)

    def _in_time(self, events: Iterable[Term]) -> tuple[Call, ...]:
        ordered = sorted(events, key=lambda event: (self._first_made[event], repr(event)))
        return tuple([Call.of(event) for event in ordered])
