"""What an inductive guarded invariant says about a property. No search: a tree lists the moves.

A *case* is a goal, or a rule that a move has made of one. It is *fine* if the property's right side
is there whenever the case's premises are derivable and its guard and conditions are true. Each move
shows a case to be fine, given that the cases which it makes are:

    premise N      by cases on how that premise is derived, which lowers the weight
    without N      it is fine without that premise, which lowers the weight too
    like N         that other case covers it, which does not raise the weight
    served A ...   its guard has that alternative, in these places
    past N         by cases on the step that made that event, whose premises came before it
    assuming R ... its guard has the left side of that restriction, so it has an alternative
    whether A C .. by whether the two sides of a `!=` of that alternative are equal
    compare N M    by what two facts about one cell imply, as `cells` says
    only N ...     those premises are never derivable together, given only their `!=`

The last five do not lower the weight. So their cases form a new *scope*, and a case is only ever
`like` one of its own scope. The proof is by induction on the depth of scopes, then on the weight.

For injectivity, give each choice of left events to one served case that it is an instance of. Each
two served cases, with a right event in common and different left ones, then form a goal that has no
alternative. If those are fine too, no right event serves twice.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import TypeVar

from smtverify.calculus.guarded import DISTINCT, NEVER, PARTS, CaseTree, GuardedRule, Move
from smtverify.calculus.model import Query
from smtverify.calculus.shared_terms import HOLE, VARIABLE, Parts, Term, substituting
from smtverify.decide.guarded.cells import NOW, WAS
from smtverify.decide.guarded.goals import BEFORE, NO_LATER, Goals
from smtverify.decide.guarded.index import FactIndex
from smtverify.decide.guarded.rules import (
    builders,
    covers,
    joined,
    meets_conditions,
    renamed_apart,
    resolvents,
)
from smtverify.decide.guarded.steps import ModelRules
from smtverify.decide.guarded.unification import Images, match, values_of
from smtverify.support.tuples import NamedTuple

T = TypeVar("T")

PREMISE, WITHOUT, LIKE, SERVED, PAST = "premise", "without", "like", "served", "past"
ASSUMING, WHETHER, COMPARE, ONLY = "assuming", "whether", "compare", "only"
_OF_GOALS, _OF_SHARINGS = -1, -2  # scopes; any other has the number of the case that opens it
DATED = "<dated>"  # `DATED(fact, moment)`, a premise: derivable in the state before that moment


class Served(NamedTuple):
    case: GuardedRule
    places: tuple[int, ...]  # in its guard, of the right events that must serve no other


class _MisfitError(Exception):
    """A move does not fit its case."""


def undated(premise: Term) -> Term:
    return premise.parts[0] if premise.head.name == DATED else premise


class Cases:
    """The moves for one property. To forget a part of a guard only allows more."""

    def __init__(
        self,
        goals: Goals,
        model: ModelRules,
        suppliers: FactIndex[GuardedRule],
        kept: Collection[str],
    ) -> None:
        """`suppliers` are the invariant's rules, renamed apart. Guards keep the `kept` heads."""
        self.goals = goals
        self.model = model
        self.suppliers = suppliers
        self.kept = frozenset(kept)
        self._make = model.signature.term

    @cached_property
    def restrictions(self) -> Goals:
        return Goals(Query(self.model.model.restrictions), self.model, assumed=True)

    def ways(self, case: GuardedRule, move: Move) -> list[GuardedRule]:
        """The rules with which a move splits the case. They are renamed apart."""
        if move.kind == PREMISE:
            premise = undated(_at(case.premises, move.places))
            if premise.head.phase >= 0 and premise.parts[0].head is VARIABLE:
                raise _MisfitError  # it may be a name of the intruder's
            return [*builders(premise), *self.suppliers.unifiable(premise)]
        if move.kind == PAST:
            event = _at(case.guard, move.places)
            if not self.has_a_past(event):
                raise _MisfitError
            steps = [step.rule for step in (*self.model.steps, *self.model.endless)]
            return [renamed_apart(rule) for rule in steps if rule.fact.head is event.head]
        if move.kind == WHETHER:
            apart = self._difference(case, move)
            equal = GuardedRule(self._make(PARTS, *apart.parts))
            return [equal, GuardedRule(self._make(PARTS), conditions=(apart,))]
        if move.kind == COMPARE:
            one, other = _at(case.guard, move.places), _at(case.guard, move.places[1:])
            if (found := self.model.cells.comparisons(one, other)) is None:
                raise _MisfitError
            mark = self.compared(one, other)
            return [way._replace(guard=(mark,)) if way.conditions else way for way in found]
        if move.kind in (ONLY, WITHOUT):
            return [case]
        if move.kind != ASSUMING:
            raise _MisfitError
        head = self._restricted(case, move).head
        ways = [way for way in self.restrictions.alternatives if way.pattern.fact.head is head]
        # An event that has been made is derivable too.
        return [
            renamed_apart(w.pattern._replace(premises=w.pattern.guard[: w.events])) for w in ways
        ]

    def has_a_past(self, fact: Term) -> bool:
        """Only an event has: nothing else in a guard is made by the rules of the steps."""
        if fact.head.name in {second for _, second in self.goals.orders}:
            return True
        made = (step.rule.fact.head for step in self.model.steps)
        return bool(self.model.cells.cells) and self.model.is_event(fact) and fact.head in made

    def split(self, move: Move, case: GuardedRule, way: GuardedRule) -> list[GuardedRule]:
        """The cases in which the move goes that way."""
        if move.kind in (WHETHER, COMPARE):  # the way's fact is two terms that are equal, or none
            return joined(
                case, way, [(way.fact.parts[0], way.fact.parts[1])] if way.fact.parts else []
            )
        if move.kind == WITHOUT:
            gone = _at(case.premises, move.places)
            return [case._replace(premises=tuple([p for p in case.premises if p is not gone]))]
        if move.kind == ONLY:
            premises = tuple([undated(_at(case.premises, (at,))) for at in move.places])
            goal = GuardedRule(self._make(NEVER), premises)
            apart = [each for each in case.conditions if each.head.name == DISTINCT]
            return [
                goal._replace(
                    conditions=tuple([c for c in apart if not c.variables & ~goal.variables()])
                )
            ]
        if move.kind == ASSUMING:
            return joined(case, way, [(way.fact, self._restricted(case, move))])
        way = way._replace(guard=tuple([c for c in way.guard if c.head.name in self.kept]))
        at = move.places[0]
        if move.kind == PAST:
            return self._made_by(case, case.guard[at], way)
        if (premise := case.premises[at]).head.name != DATED:
            return resolvents(case, way, at)
        fact, moment = premise.parts
        earlier = self._order(way.guard, moment, (BEFORE, NO_LATER))
        earlier += self.model.cells.dated(way.guard, moment, WAS)
        way = way._replace(premises=self._dated(way.premises, moment), guard=way.guard + earlier)
        return resolvents(case, way, at, fact)

    def compared(self, one: Term, other: Term) -> Term:
        """A mark in a guard, which is always true."""
        return self._make("<compared>", self._make(PARTS, one, other))

    def _made_by(self, case: GuardedRule, event: Term, step: GuardedRule) -> list[GuardedRule]:
        """The events of the step itself come no later, and all that it needs was there before."""
        moment = self.goals.moment(event)
        order = self._order(step.guard, moment, (NO_LATER,))
        order += self.model.cells.dated(step.guard, moment, NOW)
        for earlier, then in [c.parts[0].parts for c in case.guard if c.head.name == BEFORE]:
            order += self.model.cells.dated(step.guard, then, WAS) if earlier is moment else ()
        guard = (*step.guard, *order, self.goals.ordered(NO_LATER, moment, moment))
        dated = step._replace(premises=self._dated(step.premises, moment), guard=guard)
        first = int(self.goals.by_first_making)  # then in any run
        pairs = zip(step.fact.parts[first:], event.parts[first:], strict=True)
        return joined(case, dated, list(pairs))

    def _dated(self, premises: Parts, moment: Term) -> Parts:
        return tuple([self._make(DATED, premise, moment) for premise in premises])

    def _order(self, events: Parts, moment: Term, kinds: tuple[str, ...]) -> Parts:
        """That these came before the moment, as far as the property asks."""
        goals, second = self.goals, moment.head.name.partition(">")[2]
        return tuple(
            [
                goals.ordered(kind, goals.moment(event), moment)
                for event in events
                for kind in kinds
                if kind in goals.orders.get((event.head.name, second), ())
            ]
        )

    def _restricted(self, case: GuardedRule, move: Move) -> Term:
        """The restriction's fact, with the values that the case's events give it."""
        left = _at(self.restrictions.roots, move.places)
        values = values_of(_fitted(left, case, move.places[1:], [{}]))
        if left.fact.variables & ~sum(values):
            raise _MisfitError
        return substituting(values)(left.fact)

    def _difference(self, case: GuardedRule, move: Move) -> Term:
        """Any two terms would do, so long as `!=` is just the opposite of `=` for them."""
        pattern = _at(self.goals.alternatives, move.places).pattern
        starts = match(pattern.fact, case.fact, {})
        images = _fitted(pattern._replace(conditions=()), case, move.places[2:], starts)
        apart = substituting(values_of(images))(_at(pattern.conditions, move.places[1:]))
        if apart.head.name != DISTINCT or apart.symbols & HOLE:
            raise _MisfitError
        if apart.variables & ~case.variables():
            raise _MisfitError
        return apart

    def served(self, case: GuardedRule, move: Move) -> Served:
        way = _at(self.goals.alternatives, move.places)
        _fitted(way.pattern, case, move.places[1:], match(way.pattern.fact, case.fact, {}))
        return Served(case, tuple([move.places[1 + at] for at in way.injective]))

    def sharings(self, one: Served, other: Served) -> list[tuple[int, int]]:
        """The places at which two served cases of one goal have events of one kind."""
        pairs = (
            itertools.product(one.places, other.places)
            if one.case.fact.head is other.case.fact.head
            else ()
        )
        return [
            (at, to) for at, to in pairs if one.case.guard[at].head is other.case.guard[to].head
        ]

    def sharing(self, at: int, to: int, one: GuardedRule, other: GuardedRule) -> list[GuardedRule]:
        """The goals in which those events are one. The other case is renamed apart."""
        self.model.budget.tick()
        apart = self._make(DISTINCT, one.fact.parts[0], other.fact.parts[0])
        other = other._replace(conditions=(apart, *other.conditions))
        both = joined(one, other, [(other.guard[to], one.guard[at])])
        return [each._replace(fact=self._make(NEVER)) for each in both]

    def are_fine(self, tree: CaseTree) -> bool:
        """Does the tree show that each goal is fine? Cases are numbered as they are made."""
        try:
            self._walk(tree.moves)
        except _MisfitError:
            return False
        return True

    def _walk(self, moves: Sequence[tuple[int, Move]]) -> None:
        cases = [(goal, _OF_GOALS) for goal in self.goals.roots]  # each with its scope
        served: list[Served] = []
        for number, move in moves:
            self.model.budget.tick()
            case, scope = _at(cases, (number,))
            if move.kind == SERVED:
                served.append(own := self.served(case, move))
                apart = renamed_apart(case) if own.places else case
                for other in served if own.places else ():
                    for at, to in self.sharings(other, own):
                        cases += [
                            (each, _OF_SHARINGS) for each in self.sharing(at, to, other.case, apart)
                        ]
            elif move.kind != LIKE:
                inner = scope if move.kind in (PREMISE, WITHOUT) else number
                for way in self.ways(case, move):
                    self.model.budget.tick()
                    cases += [(each, inner) for each in self.split(move, case, way)]
        move_of = dict(moves)
        if not len(cases) == len(move_of) == len(moves):
            raise _MisfitError
        for number, (kind, places) in moves:
            if kind == LIKE:
                (case, scope), (general, its_scope) = cases[number], _at(cases, places)
                if its_scope != scope or move_of[places[0]].kind == LIKE:
                    raise _MisfitError
                if not covers(general, case, self.model.budget):
                    raise _MisfitError


def _at(items: Sequence[T], places: tuple[int, ...]) -> T:
    if not places or not 0 <= places[0] < len(items):
        raise _MisfitError
    return items[places[0]]


def _fitted(
    pattern: GuardedRule, case: GuardedRule, places: tuple[int, ...], starts: list[Images]
) -> Images:
    """Values under which the pattern's guard stands in these places, and its conditions hold."""
    if len(places) != len(pattern.guard):
        raise _MisfitError
    for part, at in zip(pattern.guard, places, strict=True):
        starts = [each for start in starts for each in match(part, _at(case.guard, (at,)), start)]
    for images in starts:
        if meets_conditions(pattern.conditions, case, images):
            return images
    raise _MisfitError
