"""Proposing the tree of cases for a property. Untrusted: `cases` walks whatever is proposed.

Small cases come first. One that no move settles is *open*, and is what an attack is sought from.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

from smtverify.calculus.guarded import (
    DISTINCT,
    FIRES,
    CaseTree,
    GuardedRule,
    Move,
    grouped,
    is_message,
)
from smtverify.calculus.shared_terms import HOLE, Term, substituting
from smtverify.decide.guarded.cases import (
    ASSUMING,
    LIKE,
    ONLY,
    PAST,
    PREMISE,
    SERVED,
    WHETHER,
    WITHOUT,
    Cases,
    Served,
    undated,
)
from smtverify.decide.guarded.comparisons import Comparisons
from smtverify.decide.guarded.conditions import implies, simplified
from smtverify.decide.guarded.derived import Derived
from smtverify.decide.guarded.goals import NO_LATER, Goals
from smtverify.decide.guarded.index import FactIndex
from smtverify.decide.guarded.orders import event_out_of_order
from smtverify.decide.guarded.prospects import Prospects, factored, needless_premise
from smtverify.decide.guarded.rules import (
    coverings,
    covers,
    effort,
    recipes,
    renamed_apart,
    symbols_of,
)
from smtverify.decide.guarded.selection import Selection
from smtverify.decide.guarded.steps import ModelRules
from smtverify.decide.guarded.unification import Images, values_of
from smtverify.support.budget import SliceOverError

_TICKS_IF_BRIEF = 10_000
_TICKS_FOR_AN_INDUCTION = 1_000
_TICKS_FOR_CAUSES = 3_000
_TICKS_FOR_COVERING = 2_000  # it can be exponential, and is only a short cut
_DEPTH_IN_A_PART = 4  # so that a loop whose cases stay small does not starve the others
_MOST_CHOICES = 4
_MOST_RESTRICTIONS = 6  # on one path


class Case(Derived):
    __slots__ = ("assumed", "depth", "is_inductive", "number", "scope", "unseen")

    number: int
    depth: int
    unseen: int  # moves that are left for looking into the past of its goal's events
    scope: FactIndex[tuple[int, Case]]  # the cases of its scope that have been dealt with
    is_inductive: bool  # it lies below an `only`, where a new scope would spoil the induction
    assumed: int  # how many restrictions on the way to it


def kept_events(goals: Goals, model: ModelRules) -> list[Term]:
    """Patterns for the events that can serve the goals, or that a restriction speaks of."""
    events = [event for way in goals.alternatives for event in way.pattern.guard[: way.events]]
    early = {first for first, _ in goals.orders}
    events += [call for root in goals.roots for call in root.guard if call.head.name in early]
    if model.model.restrictions:
        restrictions = Cases(goals, model, FactIndex(), ()).restrictions
        events += [call for left in restrictions.roots for call in left.guard]
        events += [call for way in restrictions.alternatives for call in way.pattern.guard]
    return list(dict.fromkeys(events))


def proposed_tree(
    goals: Goals, model: ModelRules, suppliers: FactIndex[GuardedRule], is_brief: bool
) -> CaseTree | None:
    """For an invariant that comes with none. None if a case stays open."""
    proposal = Proposal(cases_for(goals, model, suppliers), selection_for(model, suppliers))
    try:
        with model.budget.slice(_TICKS_IF_BRIEF if is_brief else math.inf):
            return proposal.tree() if proposal.next_open() is None else None
    except SliceOverError:
        if not is_brief:
            raise
        return None


def cases_for(goals: Goals, model: ModelRules, suppliers: FactIndex[GuardedRule]) -> Cases:
    moves = [c.head.name for rule in suppliers for c in rule.guard if c.head.name.endswith(FIRES)]
    events = [event.head.name for event in kept_events(goals, model)]
    return Cases(goals, model, suppliers, [*events, *moves, *model.cells.heads])


def selection_for(model: ModelRules, suppliers: Iterable[GuardedRule]) -> Selection:
    selection = Selection(model)
    for rule in suppliers:
        selection.notice_loops(rule)
    return selection


class Proposal:
    """It can be stopped by the budget, and taken up again."""

    def __init__(
        self,
        cases: Cases,
        selection: Selection,
        roots: Iterable[GuardedRule] | None = None,
        follows_loops: bool = True,
    ) -> None:
        """With `roots` in the place of the goals, nothing is asked about injectivity."""
        self.cases = cases
        self.has_open_cases = False
        self._follows_loops = follows_loops
        self._impossible: dict[GuardedRule, bool] = {}
        self._goals = cases.goals
        self._selection = selection
        self._budget = cases.model.budget
        self._is_injective = roots is None and any(w.injective for w in self._goals.alternatives)
        self._tries_causes = (
            bool(cases.model.cells.cells) and roots is None and not self._is_injective
        )
        self._comparisons = Comparisons(cases)
        self._numbers = itertools.count()
        self._queue: list[tuple[int, int, Case]] = []
        self._moves: list[tuple[int, Move]] = []
        self._served: list[tuple[Case, Served]] = []
        self._prospects = Prospects(cases.suppliers)
        self._counts: dict[Term, int] = {}
        self._sharing_scope: FactIndex[tuple[int, Case]] = FactIndex()
        self._start(map(Case, self._goals.roots if roots is None else roots), FactIndex(), 0, False)

    def _start(
        self,
        cases: Iterable[Case],
        scope: FactIndex[tuple[int, Case]],
        assumed: int,
        is_inductive: bool,
    ) -> None:
        for case in cases:
            case.number, case.scope, case.assumed = next(self._numbers), scope, assumed
            case.is_inductive = is_inductive
            case.depth = case.parent.depth + 1 if isinstance(case.parent, Case) else 0
            case.unseen = max(0, case.parent.unseen - 1) if isinstance(case.parent, Case) else 0
            size = len(case.rule.guard) + len(case.rule.premises) + case.depth // _DEPTH_IN_A_PART
            heapq.heappush(self._queue, (size, case.number, case))

    def next_open(self) -> Case | None:
        """None once all cases have been dealt with."""
        while self._queue:
            case = self._queue[0][2]
            rule, symbols = case.rule, symbols_of(case.rule)
            self._budget.tick(effort(rule) + case.depth // _DEPTH_IN_A_PART)
            if general := self._covering(case, symbols):
                heapq.heappop(self._queue)
                self._moves.append((case.number, Move(LIKE, (general.number,))))
                continue
            move = self._move(case)
            children = self._children(case, move) if move else []
            # The budget may stop this only before anything is changed.
            heapq.heappop(self._queue)
            case.scope.add(rule.fact, (symbols, case))
            if move is None:
                self.has_open_cases = True
                return case
            self._moves.append((case.number, move))
            scope = {PREMISE: case.scope, WITHOUT: case.scope, SERVED: self._sharing_scope}.get(
                move.kind
            )
            assumed = case.assumed + (move.kind == ASSUMING)
            self._start(
                children,
                FactIndex() if scope is None else scope,
                assumed,
                case.is_inductive or move.kind == ONLY,
            )
            if move.kind == SERVED and self._is_injective:
                self._served.append((case, self.cases.served(rule, move)))
        return None

    def _covering(self, case: Case, symbols: int) -> Case | None:
        earlier = [c for own, c in case.scope.more_general(case.rule.fact) if not own & ~symbols]
        self._budget.tick(len(earlier) // 2)
        with suppress(SliceOverError), self._budget.slice(_TICKS_FOR_COVERING):
            return next((c for c in earlier if covers(c.rule, case.rule, self._budget)), None)
        return None

    def _children(self, case: Case, move: Move) -> list[Case]:
        if move.kind == SERVED:
            return list(self._sharing(case, move, self._served)) if self._is_injective else []
        if move.kind == WITHOUT and (needless := needless_premise(case.rule)):
            factor = partial(factored, *needless)
            return [Case(factor(case.rule, case.rule)[0], factor, case, case.rule)]
        make, found = partial(self.cases.split, move), []
        for way in self.cases.ways(case.rule, move):
            self._budget.tick(2 + len(case.rule.guard) // 8)
            found += [
                Case(rule, make, case, way, at) for at, rule in enumerate(make(case.rule, way))
            ]
        return found

    def _move(self, case: Case) -> Move | None:
        rule = case.rule
        servings = []
        for move in self._servings(rule):
            if not self._is_injective or not any(self._sharing(case, move, self._served)):
                return move
            servings.append(move)
        if needless := needless_premise(rule):
            return Move(WITHOUT, needless[:1])
        if case.assumed < _MOST_RESTRICTIONS and (assuming := self._restriction(rule)):
            return assuming
        if causes := self._causes(case):
            return causes
        event = None if servings else event_out_of_order(rule, self.cases, self._selection)
        moment = event and self._goals.moment(event)
        if event and moment and self._goals.ordered(NO_LATER, moment, moment) not in rule.guard:
            return Move(PAST, (rule.guard.index(event),))
        at, is_loop = self._next_premise(rule, moment)
        if at is not None and not is_loop:
            return Move(PREMISE, (at,))
        if not servings and self._follows_loops:
            closer = (
                None if case.is_inductive else self._induction(rule) or self._comparisons.best(rule)
            )
            if closer or at is not None:
                return closer or Move(PREMISE, (self._tied_to_loop(rule, at or 0),))
        alone = [move for move in servings if not any(self._sharing(case, move, []))]
        return next(iter(alone or servings), None) or self._open_difference(rule)

    def _open_difference(self, rule: GuardedRule) -> Move | None:
        """A `!=` of an alternative that the case has but for its conditions, and leaves open."""
        for number, (pattern, _, _) in enumerate(self._goals.alternatives):
            events = pattern._replace(conditions=())
            for images in coverings(events, rule, self._budget) if pattern.conditions else ():
                values = values_of(images)
                asked = list(map(substituting(values), pattern.conditions))
                if pattern.variables() & ~sum(values) or simplified(asked) is None:
                    continue
                unmet = [
                    at for at, each in enumerate(asked) if not implies(rule.conditions, [each])
                ]
                if unmet and all(_is_plain_difference(asked[at]) for at in unmet):
                    return Move(WHETHER, (number, unmet[0], *_places(events, images, rule)))
        return None

    def _servings(self, rule: GuardedRule) -> Iterator[Move]:
        """The first few ways in which the guard has an alternative, in its order."""
        most = _MOST_CHOICES + len(self._served)
        for number, way in enumerate(self._goals.alternatives):
            for images in itertools.islice(coverings(way.pattern, rule, self._budget), most):
                yield Move(SERVED, (number, *_places(way.pattern, images, rule)))

    def _sharing(self, case: Case, move: Move, others: list[tuple[Case, Served]]) -> Iterator[Case]:
        """The goals in which a right event of this case serves another left event as well."""
        own = self.cases.served(case.rule, move)
        apart = renamed_apart(case.rule) if own.places else case.rule
        for other, served in (*others, (case, own)) if own.places else ():
            for places in self.cases.sharings(served, own):
                make = partial(self.cases.sharing, *places)
                for index, rule in enumerate(make(other.rule, apart)):
                    yield Case(rule, make, other, apart, index, case)

    def _restriction(self, rule: GuardedRule) -> Move | None:
        """One whose left side the guard has, and none of whose alternatives."""
        if not self.cases.model.model.restrictions:
            return None
        restrictions = self.cases.restrictions
        for number, left in enumerate(restrictions.roots):
            sides = [each._replace(fact=grouped(rule.fact)) for each in (left, rule)]
            for images in coverings(sides[0], sides[1], self._budget):
                values = values_of(images)
                if left.fact.variables & ~sum(values):
                    continue
                met = rule._replace(fact=substituting(values)(left.fact))
                if not any(covers(w.pattern, met, self._budget) for w in restrictions.alternatives):
                    return Move(ASSUMING, (number, *_places(left, images, rule)))
        return None

    def _next_premise(self, rule: GuardedRule, moment: Term | None) -> tuple[int | None, bool]:
        """One that ends the case, or bears on the moment; then what has the fewest cases.

        With it comes whether it is put off.
        """
        ranked = []
        for at, written in enumerate(rule.premises):
            premise = undated(written)
            if self._selection.is_left_alone(premise):
                continue
            if (count := self._counts.get(premise)) is None:
                count = sum(1 for _ in self._prospects.suppliers_of(premise))
                count += is_message(premise) and bool(recipes(premise.parts[0]))
                self._counts[premise] = count
            is_put_off = self._selection.is_put_off(premise)
            is_aside = moment is not None and (written is premise or written.parts[1] is not moment)
            # Of the loops, the one whose values say most is nearest to where it started.
            within = sum([part.size for part in premise.parts[1:]]) if is_put_off else 0
            ranks = (
                self._prospects.is_possible(premise),
                is_aside,
                -within,
                count > 1,
                is_message(premise),
                count,
            )
            ranked.append((is_put_off, *ranks, at))
        return (min(ranked)[-1], min(ranked)[0]) if ranked else (None, False)

    def _tied_to_loop(self, rule: GuardedRule, at: int) -> int:
        """The intruder cannot supply its own value for a typed variable that a loop fixes."""
        premises = list(map(undated, rule.premises))
        tied = [
            n for n, p in enumerate(premises) if p.variables & premises[at].variables and p.symbols
        ]
        return next((n for n in tied if self._selection.is_left_alone(premises[n])), at)

    def _induction(self, rule: GuardedRule) -> Move | None:
        """A premise that is put off may be impossible, alone or with others on its values."""
        premises = list(map(undated, rule.premises))
        for at, loop in enumerate(premises):
            tied = [n for n, each in enumerate(premises) if each.variables & loop.variables]
            messages = [n for n in tied if n == at or is_message(premises[n])]
            alike = [n for n in tied if premises[n].head is loop.head]
            for own in ([at], messages, alike) if self._selection.is_put_off(loop) else ():
                move = Move(ONLY, tuple(own))
                if self._is_impossible(self.cases.split(move, rule, rule)[0]):
                    return move
        return None

    def _causes(self, case: Case) -> Move | None:
        """Look into the past of the goal's events, if a trial shows that this settles it.

        An event may need something that comes only at a later position of its own cell.
        """
        rule, goals = case.rule, self._goals
        if case.parent is None and self._tries_causes:
            trial = Proposal(self.cases, self._selection, [rule])
            count = sum(map(self.cases.has_a_past, rule.guard))
            trial._queue[0][2].unseen = 2 * count
            with suppress(SliceOverError), self._budget.slice(_TICKS_FOR_CAUSES * count):
                case.unseen = 2 * count if count and trial.next_open() is None else 0
        for at, event in enumerate(rule.guard if case.unseen else ()):
            if event in rule.premises:  # its past says all that its derivation would
                return Move(WITHOUT, (rule.premises.index(event),))
            moment = goals.moment(event) if self.cases.has_a_past(event) else None
            if moment and goals.ordered(NO_LATER, moment, moment) not in rule.guard:
                return Move(PAST, (at,))
        return None

    def _is_impossible(self, goal: GuardedRule) -> bool:
        if goal not in self._impossible:
            trial = Proposal(self.cases, self._selection, [goal])
            trial._queue[0][2].is_inductive, self._impossible[goal] = True, False
            with suppress(SliceOverError), self._budget.slice(_TICKS_FOR_AN_INDUCTION):
                self._impossible[goal] = trial.next_open() is None
        return self._impossible[goal]

    def tree(self) -> CaseTree:
        """Only once `next_open` has given nothing but None."""
        return CaseTree(tuple(sorted(self.cases.kept)), tuple(self._moves))

    def open_cases(self) -> Iterator[Case]:
        return iter(self.next_open, None)


def _is_plain_difference(condition: Term) -> bool:
    return condition.head.name == DISTINCT and not condition.symbols & HOLE


def _places(pattern: GuardedRule, images: Images, rule: GuardedRule) -> list[int]:
    instance = substituting(values_of(images))
    return [rule.guard.index(instance(part)) for part in pattern.guard]
