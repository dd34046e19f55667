"""Properties as goals: rules whose premises say that the property is at stake.

In a state that breaks the property, or reaches its call, some instance of a goal is true, and no
alternative covers it. A goal's fact holds the runs of its injective events, and then the values
that the right side speaks of.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from smtverify.calculus import terms
from smtverify.calculus.conditions import (
    Implication,
    Occurrence,
    Precedence,
    Situation,
)
from smtverify.calculus.guarded import (
    DISTINCT,
    IS_NEW_NAME,
    NEVER,
    PARTS,
    GuardedRule,
    grouped,
    is_message,
)
from smtverify.calculus.limits import Call, Limit, ground
from smtverify.calculus.model import (
    Always,
    DepthAtMost,
    NeverCall,
    Property,
    Query,
    Reachable,
    Undecided,
)
from smtverify.calculus.shared_terms import Parts, Term, variable
from smtverify.decide.guarded.steps import HAS, ModelRules
from smtverify.decide.guarded.translation import Scope, Translation
from smtverify.errors import UndecidedError
from smtverify.support.tuples import NamedTuple

BEFORE = "<before>"  # in a guard: one moment comes before another
NO_LATER = "<no later>"

_MOST_BLOCKS = 8
_MOST_PARTS = 128  # the names and calls of a forbidden limit differ in pairs


class Alternative(NamedTuple):
    """One alternative of a right side, as a rule that covers the cases that have it."""

    pattern: GuardedRule  # its guard has the events, and then the order
    events: int
    injective: tuple[int, ...]  # places among the events


class Goals:
    """The goals of a property, or the left sides of the model's restrictions.

    What is to be proved may have too weak a left side and too strong a right one. With `assumed`
    it is the other way round. Whatever rules cannot express is dropped accordingly.
    """

    def __init__(self, wanted: Property, model: ModelRules, assumed: bool = False) -> None:
        if isinstance(wanted, Undecided):
            raise UndecidedError(wanted.reason)
        if isinstance(wanted, DepthAtMost):
            raise UndecidedError("a guarded invariant says nothing about depth")
        self._model = model
        self._make = model.signature.term
        self._is_assumed = assumed
        # `#always` orders events by when they were first made, and a query single occurrences.
        self.by_first_making = isinstance(wanted, Always)
        self.roots: list[GuardedRule] = []
        self.alternatives: list[Alternative] = []
        self.orders: dict[tuple[str, str], set[str]] = {}  # the kinds asked of two events
        if isinstance(wanted, Always | Query):
            parts = wanted.parts if isinstance(wanted, Query) else [wanted.as_implication()]
            for number, part in enumerate(parts):
                self._add(number, part)
        elif isinstance(wanted, NeverCall | Reachable):
            facts = [step.rule.fact for step in model.steps]
            for arity in sorted({len(f.parts) for f in facts if f.head.name == wanted.name}):
                call = self._make(wanted.name, *map(variable, range(arity)))
                self.roots.append(GuardedRule(self._make(NEVER), (call,)))
        else:
            self.roots = self._forbidden(wanted.limit)

    @staticmethod
    def of_cells(model: ModelRules) -> Goals:
        """The obligations on which the model's cells rest."""
        goals = Goals(Query(()), model)
        goals.roots = [each.rule for each in model.obligations]
        goals.alternatives = [Alternative(way, 0, ()) for way in model.cells.duties()]
        return goals

    def moment(self, event: Term) -> Term:
        """The step that makes this event, or else the first that makes one with its arguments."""
        if self.by_first_making:
            return self._make(f"<first>{event.head.name}", *event.parts[1:])
        return self._make(f"<at>{event.head.name}", event.parts[0])

    def ordered(self, kind: str, first: Term, second: Term) -> Term:
        return self._make(kind, grouped(first, first, second))

    def _add(self, number: int, part: Implication) -> None:
        translation = Translation(self._model.signature)
        scope = translation.scope(_variables(part.given))
        given = self._facts(part.given, scope, translation)
        order = self._order(part.given.order, given)
        events = tuple(itertools.filterfalse(is_message, given))
        flagged = zip(given, part.given.occurrences, strict=True)
        runs = [fact.parts[0] for fact, each in flagged if each.is_injective]
        spoken = {name for way in part.alternatives for name in _variables(way)}
        timed = {at for way in part.alternatives for pair in way.order for at in pair[:2]}
        fact = self._make(
            f"<{'assumed' if self._is_assumed else 'goal'} {number}>",
            self._make(PARTS, *runs),
            *[term for name, term in scope.bound.items() if name in spoken],
            *[given[at].parts[0] for at in sorted(timed) if at < len(given)],
        )
        if not self._is_assumed:
            guard = (*events, *order, *self._model.had(given), *self._model.always_present)
            # Events that come one after the other are two, and two of a name differ in their runs.
            pairs = [(given[a], given[b]) for a, b, is_strict in part.given.order if is_strict]
            apart = [
                self._make(DISTINCT, one.parts[0], other.parts[0])
                for one, other in pairs
                if one.head is other.head and not is_message(one)
            ]
            self.roots += translation.rules(GuardedRule(fact, given, guard, tuple(apart)))
        elif translation.is_exact and all(map(_is_plain_event, part.given.occurrences)):
            self.roots += translation.rules(GuardedRule(fact, (), (*events, *order)))
        for way in part.alternatives:
            own = translation.beside()
            self._add_alternative(way, fact, given, Scope(own, scope.bound), own)

    def _add_alternative(
        self, way: Situation, fact: Term, given: Parts, scope: Scope, translation: Translation
    ) -> None:
        scope.bound |= {n: translation.variable() for n in _variables(way) if n not in scope.bound}
        facts = self._facts(way, scope, translation)
        if not self._is_assumed and not (
            translation.is_exact and all(each.phase is None for each in way.occurrences)
        ):
            return
        # The events come first and keep their places: each has a run of its own, so none merge.
        events = tuple(itertools.filterfalse(is_message, facts))
        calls = [each for each in way.occurrences if isinstance(each.fact, Call)]
        injective = tuple([at for at, each in enumerate(calls) if each.is_injective])
        # What is assumed has its events become premises, which these cannot.
        known = [] if self._is_assumed else filter(is_message, facts)
        had = [self._make(HAS, *each.parts) for each in known]
        guard = (*events, *had, *self._order(way.order, given + facts))
        for pattern in translation.rules(GuardedRule(fact, (), guard)):
            unordered = sum(each.head.name not in (BEFORE, NO_LATER) for each in pattern.guard)
            self.alternatives.append(Alternative(pattern, unordered, injective))

    def _facts(self, side: Situation, scope: Scope, translation: Translation) -> Parts:
        """Events in any runs, and messages. The side's condition goes to the translation."""
        scope.require(side.condition)
        return tuple(
            [
                scope.call(fact, translation.variable())
                if isinstance(fact, Call)
                else self._known(scope.term(fact.term), phase)
                for fact, phase, _ in side.occurrences
            ]
        )

    def _known(self, message: Term, phase: int | None = None) -> Term:
        """A phase in which nothing moves adds nothing to the one before it."""
        phases = [each for each in self._model.phases if phase is None or each <= phase]
        return self._model.signature.known(phases[-1], message)

    def _order(self, order: Sequence[Precedence], facts: Parts) -> Parts:
        found = []
        for first, second, is_strict in order:
            one, other, kind = facts[first], facts[second], BEFORE if is_strict else NO_LATER
            self.orders.setdefault((one.head.name, other.head.name), set()).add(kind)
            found.append(self.ordered(kind, self.moment(one), self.moment(other)))
        return tuple(found)

    def _forbidden(self, limit: Limit) -> list[GuardedRule]:
        """A limit is not covered if its instance with two copies of each block is in no state.

        A call that is in a state has been made, and two calls to one process differ in their runs.
        """
        if sum(1 for _ in limit.walk()) > _MOST_BLOCKS:
            raise UndecidedError("the forbidden limit has too many blocks for a guarded proof")
        limit = ground(limit, 2)
        if len(limit.names) + len(limit.calls) > _MOST_PARTS:
            raise UndecidedError("the forbidden limit has too many parts for a guarded proof")
        translation, make = Translation(self._model.signature), self._make
        atoms = terms.atoms(*limit.own_terms())
        scope = translation.scope([a for a in atoms if terms.is_variable(a) or terms.is_bound(a)])
        calls = tuple([scope.call(call, translation.variable()) for call in limit.calls])
        messages = [self._known(scope.term(message.term)) for message in limit.messages]
        names = [scope.bound[name] for name in limit.names if name in scope.bound]
        self._model.budget.tick((len(names) + len(calls)) ** 2)
        conditions = [make(IS_NEW_NAME, name) for name in names]
        conditions += [make(DISTINCT, *pair) for pair in itertools.combinations(names, 2)]
        conditions += [
            make(DISTINCT, one.parts[0], other.parts[0])
            for one, other in itertools.combinations(calls, 2)
            if one.head is other.head
        ]
        goal = GuardedRule(make(NEVER), (*calls, *messages), calls, tuple(conditions))
        return translation.rules(goal)


def _is_plain_event(occurrence: Occurrence) -> bool:
    """A guard says which calls have been made, but not in which phase, nor all that is known."""
    return isinstance(occurrence.fact, Call) and occurrence.phase is None


def _variables(side: Situation) -> list[str]:
    """With those that a failed match has as its own, which hides them."""
    return terms.variables(*Implication(side).terms())


def events_of(wanted: Property) -> Query | None:
    """That the events on a query's left never happen, in which case its proof is vacuous.

    None if there are none, or if that is all that the query says.
    """
    parts = []
    for given, alternatives, _ in wanted.parts if isinstance(wanted, Query) else ():
        events = tuple([each for each in given.occurrences if isinstance(each.fact, Call)])
        if not events or (not alternatives and len(events) == len(given.occurrences)):
            return None
        is_whole = len(events) == len(given.occurrences)
        parts.append(Implication(given if is_whole else Situation(events)))
    return Query(tuple(parts)) if parts else None
