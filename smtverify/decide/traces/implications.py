"""Does the last state of a history break an implication?

A breach is certain: its left side is an instance that is there, and for that instance the right
side was searched with no doubt left. That there is none is certain only without `left_doubts`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from smtverify.calculus.conditions import (
    Implication,
    Occurrence,
    Precedence,
    Situation,
)
from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.solutions import call_matches
from smtverify.calculus.terms import Substitution, is_public_key, shares
from smtverify.decide.traces.history import History, Made
from smtverify.decide.traces.injections import joint_supports, unserved
from smtverify.errors import UndecidedError
from smtverify.support.budget import Budget
from smtverify.support.tuples import NamedTuple

Placed = tuple[Made | None, ...]  # for each occurrence of a side its event; None for a message
Choice = tuple[tuple[str, int], ...]  # events, each by its name and its number
Support = frozenset[tuple[int, int, str, int]]  # the same, each after its alternative and place


class Breach(NamedTuple):
    values: Substitution  # of the left side
    fault: str  # as in a `Violation`
    crowd: tuple[Call, ...] = ()  # if it is `shared`, the injective events of the left side
    others: tuple[Call, ...] = ()


class ImplicationTest:
    """With `as_always`, an event's time is its first, and it serves only once in all places."""

    def __init__(
        self, history: History, wanted: Implication, budget: Budget, as_always: bool = False
    ) -> None:
        self._history = history
        self._wanted = wanted
        self._budget = budget
        self._as_always = as_always
        self.left_doubts: list[str] = []

    def breach(self, suggested: Substitution | None = None) -> Breach | None:
        """Raises `UndecidedError` if there is none that is certain, and the right side is in doubt.

        The suggested values are tried first, for variables that the intruder chooses.
        """
        doubts: list[str] = []
        demands: dict[Choice, dict[tuple[Support, ...], None]] = {}
        matches: dict[Choice, Substitution] = {}
        for values, placed in self._left_matches(suggested or {}):
            own: list[str] = []
            supports = self._supports(values, placed, own)
            if supports is None:
                continue
            doubts += own
            if own:
                continue
            if not supports:
                return self._unsupported(values, placed)
            choice = self._choice(placed)
            demands.setdefault(choice, {})[supports] = None
            matches.setdefault(choice, values)
        if (shortage := self._shortage(demands, matches)) is None and doubts:
            raise UndecidedError(doubts[0])
        return shortage

    def _left_matches(self, suggested: Substitution) -> Iterator[tuple[Substitution, Placed]]:
        given, forms = self._wanted.given, self._history.forms
        own = {name for term in Implication(given).terms() for name in forms.variables(term)}
        start = {name: forms.of(value) for name, value in suggested.items() if name in own}
        hinted = self._instances(given, start, (), []) if start else ()
        keys = shares(*[side for other in given.condition.unless for side in other.terms()])
        for values, placed in chain(hinted, self._instances(given, {}, (), self.left_doubts)):
            fixed = [forms.instance(key, values) for key in keys if forms.is_fixed(key, values)]
            if all(map(is_public_key, fixed)):  # or else a `dh` of the condition is no message
                yield values, placed

    def _supports(
        self, values: Substitution, left: Placed, doubts: list[str]
    ) -> tuple[Support, ...] | None:
        """The ways to meet the right side, by what each uses up. None if one uses up nothing."""
        found: dict[Support, None] = {}
        for number, side in enumerate(self._wanted.alternatives):
            for _, placed in self._instances(side, _outside(side, values), left, doubts):
                support = frozenset(
                    (*((0, 0) if self._as_always else (number, at)), made.call.name, made.number)
                    for at, made in _injective(side, placed[len(left) :])
                    if not made.is_endless
                )
                if not support:
                    return None
                found[support] = None
        return tuple(found)

    def _unsupported(self, values: Substitution, left: Placed) -> Breach:
        for side in self._wanted.alternatives:
            unordered = side._replace(order=())
            for _, placed in self._instances(unordered, _outside(side, values), left, []):
                others = _in_time([made for made in placed[len(left) :] if made])
                return Breach(values, "disordered", others=others)
        return Breach(values, "missing")

    def _choice(self, placed: Placed) -> Choice:
        events = _injective(self._wanted.given, placed)
        return tuple([(made.call.name, made.number) for _, made in events])

    def _shortage(
        self,
        demands: dict[Choice, dict[tuple[Support, ...], None]],
        matches: dict[Choice, Substitution],
    ) -> Breach | None:
        """A choice with an endless event is endlessly many, and no finite supply serves them."""
        made = self._history.made
        options = {choice: joint_supports(own, self._budget) for choice, own in demands.items()}
        supply = Counter({each: 1 for own in options.values() for one in own for each in one})
        endless = [c for c in options if any(made(name)[at].is_endless for name, at in c)]
        crowd = endless[:1] * 2 or unserved(list(options), options, supply, self._budget)
        if not crowd:
            return None
        used = {each[2:] for choice in crowd for support in options[choice] for each in support}
        left = [made(name)[at] for choice in crowd for name, at in choice]
        right = [made(name)[at] for name, at in used]
        return Breach(matches[crowd[-1]], "shared", _in_time(left), _in_time(right))

    def _instances(
        self, side: Situation, values: Substitution, earlier: Placed, doubts: list[str]
    ) -> Iterator[tuple[Substitution, Placed]]:
        """Each way for the side to be so. `order` counts its events after the `earlier` ones."""
        history = self._history
        goals = [
            (history.knowledge_by(phase), fact.term)
            for fact, phase, _ in side.occurrences
            if isinstance(fact, Sent)
        ]
        for found, placed in self._placements(side.occurrences, values, earlier, doubts):
            if all(self._is_in_order(each, placed) for each in side.order):
                for total in history.knowledge.ways(goals, side.condition, found, doubts):
                    yield total, placed

    def _placements(
        self, wanted: Sequence[Occurrence], values: Substitution, placed: Placed, doubts: list[str]
    ) -> Iterator[tuple[Substitution, Placed]]:
        if not wanted:
            yield values, placed
            return
        fact, phase, _ = wanted[0]
        if isinstance(fact, Sent):
            yield from self._placements(wanted[1:], values, (*placed, None), doubts)
            return
        for made in self._history.made(fact.name):
            self._budget.tick()
            if phase is None or made.phase <= phase:
                for found in call_matches(fact, made.call, values, self._history.forms, doubts):
                    yield from self._placements(wanted[1:], found, (*placed, made), doubts)

    def _is_in_order(self, wanted: Precedence, placed: Placed) -> bool:
        first, second = placed[wanted.first], placed[wanted.second]
        if first is None or second is None:
            raise UndecidedError("only events can be put in order, and not messages")
        return self._time_of(first) + wanted.is_strict <= self._time_of(second)

    def _time_of(self, made: Made) -> int:
        if not self._as_always:
            return made.time
        alike = self._history.made(made.call.name)
        return next(each.time for each in alike if each.call.args == made.call.args)


def _outside(side: Situation, values: Substitution) -> Substitution:
    return {name: value for name, value in values.items() if name not in side.condition.variables}


def _injective(side: Situation, placed: Placed) -> list[tuple[int, Made]]:
    pairs = enumerate(zip(side.occurrences, placed, strict=True))
    return [(at, made) for at, (occurrence, made) in pairs if occurrence.is_injective and made]


def _in_time(events: Sequence[Made]) -> tuple[Call, ...]:
    ordered = sorted(events, key=lambda made: (made.time, made.call.name, made.number))
    return tuple([made.call for made in ordered])


def meets(history: History, restriction: Implication, budget: Budget) -> bool:
    """True is certain. Raises `UndecidedError` where neither answer is."""
    test = ImplicationTest(history, restriction, budget)
    if test.breach() is not None:
        return False
    if test.left_doubts:
        raise UndecidedError(test.left_doubts[0])
    return True
