"""Settling properties with guarded invariants. Each false attack says what to remember next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from smtverify.calculus.guarded import Cell
from smtverify.calculus.model import DepthAtMost, Model, Property, repeating
from smtverify.decide.guarded.goals import Goals
from smtverify.decide.guarded.proposal import Proposal
from smtverify.decide.guarded.steps import ModelRules
from smtverify.decide.guarded.sums import Summand
from smtverify.errors import InternalError, UndecidedError, unless_undecided
from smtverify.explain.guarded.false_attack import Clash
from smtverify.search.findings import Findings
from smtverify.search.guarded.attempts import Attempt
from smtverify.search.guarded.input_kinds import Inputs
from smtverify.search.guarded.precision import Precision
from smtverify.search.guarded.refuter import Refuter
from smtverify.support.budget import SliceOverError

if TYPE_CHECKING:
    from smtverify.search.guarded.cell_search import CellSearch

_CASES_BEFORE_REFINING = 2
_MOST_ROOM = 3
_TICKS_FOR_CELLS = 50_000
_WIDE = 4  # a clash of so many processes is about whole runs
_PATIENCE = 1  # refinements of one question, before each takes in whole runs


class _WithoutNestedSums(ModelRules):
    """Takes every summand to be no sum. That proves nothing, but it is enough for many attacks."""

    def _as_summand(self, process: str, variable: str) -> Summand:
        return min(super()._as_summand(process, variable), Summand.NO_SUM_BUT_ZERO)


class GuardedProver:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._model: Model = findings.model
        self._budget = findings.solver.budget
        self._inputs = Inputs(self._model, findings.theory)
        self._tried: set[Hashable] = set()
        self._attempts: list[Attempt] = []
        self._refinements: Counter[int] = Counter()
        self._rules_of = ModelRules
        asked = self._asked = [
            i for i in findings.open if not isinstance(findings.question(i), DepthAtMost)
        ]
        self._cell_search: CellSearch | None = None
        self._cells: tuple[Cell, ...] | None = None
        first = Precision(self._inputs.first)
        try:
            self._start(first, asked)
        except UndecidedError as error:
            if not findings.theory.has_xor:
                raise
            findings.note(str(error))
            self._rules_of = _WithoutNestedSums
            self._start(first, asked)

    def advance(self, share: int) -> bool:
        """Give each attempt, new ones too, so many ticks. True once there are none left."""
        for number, attempt in enumerate(self._attempts):
            if self._open_in(attempt):
                with unless_undecided(partial(self._give_up, attempt)):
                    self._work_on(attempt, share)
            if number == 0:
                self._look_for_cells(share)
        self._attempts = [each for each in self._attempts if self._open_in(each)]
        if not self._attempts:
            self._look_for_cells(share)
        return not self._attempts and self._cells is not None

    def _look_for_cells(self, share: int) -> None:
        """For what the first turn has left open. The attempts without cells go on beside these."""
        findings, model = self._findings, self._model
        group = [index for index in self._asked if findings.is_open(index)]
        has_state = repeating(model) or any(
            action.kind == "in" and action.channel and name not in self._inputs.once
            for name, definition in model.definitions.items()
            for action in definition.actions
        )
        if (
            self._cells is not None
            or not group
            or not has_state
            or self._rules_of is not ModelRules
        ):
            self._cells = self._cells or ()
            return
        from smtverify.search.guarded.cell_search import CellSearch

        search = self._cell_search or CellSearch(model, findings.theory, self._inputs, self._budget)
        self._cell_search, self._cells = search, ()
        with unless_undecided():
            self._cells = search.advance(share)
            findings.near_cells = search.near_misses
            if self._cells:
                self._start(Precision(self._inputs.first, has_cells=True), group)

    def _open_in(self, attempt: Attempt) -> list[int]:
        return [index for index in attempt.goals if self._findings.is_open(index)]

    def _give_up(self, attempt: Attempt, reason: str) -> None:
        self._findings.note(reason, self._open_in(attempt))
        attempt.goals.clear()

    def _start(self, precision: Precision, group: Iterable[int], key: Hashable = None) -> list[int]:
        """Returns those questions of the group for which this is new."""
        remembered = self._inputs.remembered(precision.inputs)
        key = (key, precision[1:], *remembered.items())
        group = [index for index in group if (index, key) not in self._tried]
        if not group:
            return []
        self._tried.update([(index, key) for index in group])
        search = self._cell_search if precision.has_cells else None
        state = (search.signature, self._cells or ()) if search else (None, ())
        rules = self._rules_of(self._model, self._findings.theory, remembered, self._budget, *state)
        goals = {}
        for index in group:
            with unless_undecided(partial(self._findings.note, indices=[index])):
                goals[index] = Goals(self._findings.question(index), rules)
        if goals:
            self._attempts.append(Attempt(rules, precision, goals, self._inputs))
        return group

    def _work_on(self, attempt: Attempt, share: int) -> None:
        """An attack, true or false, may show long before saturation ends."""
        self._budget.doing("searching for a guarded invariant")
        attempt.turns += 1
        saturation = attempt.saturation
        share *= attempt.scale
        saturation.run(share)
        asked = self._open_in(attempt)
        own = share if saturation.is_finished else share // (4 * len(asked))
        finer: dict[int, Precision] = {}
        for index in asked:
            while self._findings.is_open(index):
                if precision := self._deal_with(attempt, index, own):
                    finer[index] = precision
                if index < 0 or not self._findings.is_open(~index):
                    break
                index = ~index  # it is proved, so now: can its left side happen at all?
                attempt.ask(index, self._findings.question(index))
        self._refine(attempt, finer)
        if not saturation.is_finished and self._open_in(attempt):
            self._try_otherwise(attempt)

    def _deal_with(self, attempt: Attempt, index: int, share: int) -> Precision | None:
        """Prove or refute it, or else say what to remember for it."""
        findings, wanted = self._findings, self._findings.question(index)
        if findings.try_earlier_attacks(index):
            return None
        proposal = attempt.proposal(index)
        types = self._inputs.public_types
        refuter = Refuter(wanted, proposal.cases, attempt.unfolder, findings.solver, types)
        end, finer, seen = self._budget.ticks + share, None, 0
        while finer is None or seen < _CASES_BEFORE_REFINING:
            try:
                with self._budget.slice(end - self._budget.ticks):
                    case = proposal.next_open()
            except SliceOverError:
                break
            if case is None:
                self._conclude(attempt, index, wanted, proposal)
                break
            if trace := refuter.attack(case):
                findings.refute(index, trace)
                return None
            seen += 1
            finer = finer or self._finer(attempt, index, refuter.clash(case))
        return finer

    def _conclude(self, attempt: Attempt, index: int, wanted: Property, proposal: Proposal) -> None:
        """No case is left. That proves it, if none was open and the rules are all there are."""
        if not attempt.saturation.is_finished:
            return
        del attempt.goals[index]
        if proposal.has_open_cases or self._rules_of is not ModelRules:
            return
        if attempt.saturation.is_spoilt:
            self._start(
                attempt.precision._replace(room=min(_MOST_ROOM, attempt.precision.room + 1)),
                [index],
            )
        elif attempt.precision.has_cells and not self._has_true_cells(attempt):
            self._findings.note("the cells that were found could not be established", [index])
        elif attempt.claim.follows_by(wanted, proposal.tree()):
            self._findings.prove(index, attempt.claim)
        else:
            raise InternalError("the checker rejects a guarded proof that saturation found")

    def _has_true_cells(self, attempt: Attempt) -> bool:
        with suppress(SliceOverError), self._budget.slice(_TICKS_FOR_CELLS * attempt.scale):
            return attempt.claim.has_true_cells
        return False

    def _finer(self, attempt: Attempt, index: int, clash: Clash) -> Precision | None:
        """Names remember an input that the clash is about. If they do already, guards record it."""
        self._findings.false_attacks[index] = clash
        now, inputs = attempt.precision, self._inputs
        processes = {each.process for each in clash.demands if each.process}
        # Positions say all that the moves of a cell's own calls would.
        seats = {seat.call.head.name for cell in attempt.model.cells.cells for seat in cell.seats}
        processes -= seats
        is_slow = self._refinements[index] >= _PATIENCE
        slots = {s for p, v, _, _ in clash.demands if p and v for s in inputs.behind((p, v))}
        runs = {each for process in processes for each in inputs.run_of(process)}
        of_runs = {slot for slot in inputs.all if slot[0] in runs}
        if len(processes) >= _WIDE and not runs <= now.fires:
            return now._replace(fires=now.fires | runs)
        for more in (slots, of_runs) if slots and not is_slow else ():
            if inputs.tells_apart(now.inputs, more, clash.split):
                return now._replace(inputs=now.inputs | more)
        processes = runs - seats if is_slow else processes
        if is_slow and not processes.isdisjoint(inputs.once):
            processes |= inputs.once  # their moves cannot pile up, and together rule out the most
        if not processes <= now.fires or (processes and now.inputs != inputs.all):
            # Guards that record moves end sooner where names hold all that the moves do.
            return now._replace(inputs=inputs.all, fires=now.fires | processes)
        has_cut = attempt.saturation.forgetting.cuts or attempt.saturation.granted
        return now._replace(room=now.room + 1) if has_cut and now.room < _MOST_ROOM else None

    def _refine(self, attempt: Attempt, finer: dict[int, Precision]) -> None:
        """Questions share the next attempt, unless one's guards would burden another."""
        groups: dict[Hashable, list[int]] = {}
        for index, precision in finer.items():
            if self._findings.is_open(index):
                has_more_fires = precision.fires != attempt.precision.fires
                groups.setdefault((has_more_fires, precision.room), []).append(index)
        for group in groups.values():
            precision = finer[group[0]]
            for index in group:
                precision = precision.joined(finer[index])
                self._refinements[index] += 1
                attempt.goals.pop(index, None)
            self._start(precision, group)

    def _try_otherwise(self, attempt: Attempt) -> None:
        """Saturation is slow to end, and no false attack says why."""
        precision, saturation, group = attempt.precision, attempt.saturation, self._open_in(attempt)
        burden = saturation.burden() & attempt.recorded
        parts: dict[frozenset[str], list[int]] = {}
        for index in group:
            events = frozenset([each.head.name for each in attempt.events[index]])
            parts.setdefault(events & burden, []).append(index)
        if list(parts) != [burden]:
            for events in sorted(parts, key=len):
                for index in self._start(precision, parts[events], (events, attempt.recorded)):
                    del attempt.goals[index]
        elif saturation.forgetting.cuts and attempt.turns > 1:
            self._start(precision._replace(inputs=self._inputs.all), group)
