"""Attacks that need several rounds of a cell, or a race for one, found by seeded random walks.

Working backwards, the order of such steps is hard to guess. Forwards it comes by itself, since a
single device has few things that it can do next. Under xor, derivations miss plain repeats too.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from random import Random

from smtverify.calculus.limits import is_one_call
from smtverify.calculus.model import SECRET, Always, DepthAtMost
from smtverify.calculus.terms import has_wildcard
from smtverify.decide.scope import beyond_limits
from smtverify.decide.traces.replay import LATER, Firing, Replay, Trace, to_phase
from smtverify.decide.traces.starts import BlockCopy, start_of
from smtverify.decide.traces.violations import witnesses
from smtverify.errors import unless_undecided
from smtverify.explain.cells.finding import guessed_cells
from smtverify.search.findings import Findings
from smtverify.search.forward.random_steps import Walker

_MOST_WALKS = 400
_LENGTHS = (12, 20, 40, 80)  # in turn
_TRIES_FOR_A_STEP = 4
_TRIES_TO_MEND = 6
_MOST_RUNS = 3
_TICKS_FOR_A_TRY = 2
_TICKS_FOR_SHRINKING = 30_000


class Walks:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._model = findings, findings.model
        self._budget = findings.solver.budget
        is_worth = findings.theory.has_xor or any(g.is_state for g in guessed_cells(self._model))
        is_ground = not any(has_wildcard(*limit.terms()) for limit in self._model.limits)
        self._numbers = iter(range(_MOST_WALKS if is_worth and is_ground else 0))
        self._random = Random(0)
        self._tags = (f"+w{number}" for number in itertools.count())
        self._draws_copies = bool(beyond_limits(self._model, findings.theory))
        phases = sorted({action.phase for action in self._model.actions()} - {0})
        self._onward = [LATER] if self._model.later else list(map(to_phase, phases))

    def advance(self, share: int) -> bool:
        """True once all walks are made, or only depth is left, which they do not measure."""
        findings, end = self._findings, self._budget.ticks + share
        for number in self._numbers:
            asked = [*findings.open, *findings.left_sides]
            asked = [i for i in asked if not isinstance(findings.question(i), DepthAtMost)]
            if not asked:
                break
            top = BlockCopy(self._random.choice(self._model.limits), "")
            copies = list(self._copies(top, 1 + number % _MOST_RUNS))
            walker = self._walk(copies, number)
            for index in asked:
                if findings.is_open(index) and self._breaks(walker, index):
                    findings.refute(index, self._shrunk(walker, copies, index))
            if self._budget.ticks >= end:
                return False
        return True

    def _copies(self, copy: BlockCopy, runs: int) -> Iterator[BlockCopy]:
        """One of each block, and so many of a replicated call, unless the replay draws those."""
        yield copy
        for block in copy.block.blocks:
            for _ in range(runs * (not self._draws_copies) if is_one_call(block) else 1):
                yield from self._copies(BlockCopy(block, next(self._tags), copy), runs)

    def _walker(self, copies: Sequence[BlockCopy]) -> Walker:
        model, theory = self._model, self._findings.theory
        stated = [each for each in model.properties if isinstance(each, Always)]
        asked = {e.name for each in stated for way in each.alternatives for e in way.events}
        times = max(_LENGTHS) if any(each.injective for each in stated) else 1
        start = start_of(copies, model, asked, times)
        assert start is not None
        replay = Replay(start.state, model, theory, self._budget, start.endless)
        return Walker(replay, model, theory, self._random)

    def _walk(self, copies: Sequence[BlockCopy], number: int) -> Walker:
        """An action is the likelier the less it has been tried. Most walks set up one device."""
        walker, length = self._walker(copies), _LENGTHS[number % len(_LENGTHS)]
        devices = 1 + (number % 5 == 4)
        taken: Counter[int] = Counter()
        for moving_on in (*self._onward, None):
            end = len(walker.firings) + length
            for _ in range(_TRIES_FOR_A_STEP * length):
                self._budget.tick(_TICKS_FOR_A_TRY)
                actors = walker.actors()
                able = [
                    a for a in actors if not a.action.then.blocks or taken[id(a.action)] < devices
                ]
                if not able or len(walker.firings) >= end:
                    break
                alike = Counter([id(each.action) for each in able])
                weights = [1 / alike[id(a.action)] / (1 + taken[id(a.action)]) for a in able]
                (actor,) = self._random.choices(able, weights)
                if walker.try_action(actor, actors, (next(self._tags), next(self._tags))):
                    taken[id(actor.action)] += 1
            for actor in [each for each in walker.actors() if each.call.name == SECRET]:
                walker.try_action(actor, (), (next(self._tags),))
            if moving_on is not None:
                walker.take(moving_on)
        return walker

    def _breaks(self, walker: Walker, index: int) -> bool:
        findings, wanted = self._findings, self._findings.question(index)
        with unless_undecided():
            return witnesses(walker.replay.trace(), wanted, findings.theory, findings.solver)
        return False

    def _shrunk(self, walker: Walker, copies: list[BlockCopy], index: int) -> Trace:
        """Leave out steps, several and then one at a time, and at last the idle copies."""
        end = self._budget.ticks + _TICKS_FOR_SHRINKING * (index >= 0)
        for width in (8, 4, 2, 1, 2, 1, 1):
            at = len(walker.firings)
            while (at := min(at, len(walker.firings)) - 1) >= 0 and self._budget.ticks < end:
                fewer = walker.firings[:at] + walker.firings[at + width :]
                if self._breaks(other := self._again(copies, fewer), index):
                    walker = other
                at -= width // 2
        for copy in copies[:0:-1]:
            rest = [each for each in copies if each is not copy]
            is_inmost = not any(each.within is copy for each in rest)
            if is_inmost and self._breaks(other := self._again(rest, walker.firings), index):
                walker, copies = other, rest
        return walker.replay.trace()._replace(copies=tuple(copies))

    def _again(self, copies: Sequence[BlockCopy], firings: Sequence[Firing]) -> Walker:
        """A step whose values no longer fit is guessed anew, or else left out."""
        walker = self._walker(copies)
        for firing in firings:
            if walker.take(firing) or not firing.actors:
                continue
            actors = walker.actors()
            alike = [each for each in actors if each.action is firing.actors[0].action]
            for _ in range(_TRIES_TO_MEND if alike else 0):
                self._budget.tick(_TICKS_FOR_A_TRY)
                tags = (*firing.tags, next(self._tags))[:2]
                if walker.try_action(self._random.choice(alike), actors, tags):
                    break
        return walker
