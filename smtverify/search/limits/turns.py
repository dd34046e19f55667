"""The searches that work on limits: for exact and folded invariants, and forwards for attacks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from smtverify.calculus.model import DepthAtMost, Invariant, Query
from smtverify.decide.limits.certificate import Claim
from smtverify.decide.scope import require_limits
from smtverify.errors import UndecidedError, unless_undecided
from smtverify.search.findings import TOO_COARSE, Findings, Strategy
from smtverify.search.limits.candidates import PRECISIONS, CandidateSearch, Precision
from smtverify.search.limits.folding import Folding, needless_actions
from smtverify.search.limits.splitting import split_levels
from smtverify.search.limits.widening import UnboundedError, Widening

if TYPE_CHECKING:
    from smtverify.search.forward.exploration import Refuter

_MOST_ACTIONS_SEARCHED_WHOLE = 24  # at first


class LimitSearches:
    def __init__(self, findings: Findings) -> None:
        require_limits(findings.model, findings.theory)
        self.findings, self.model, self.open = findings, findings.model, findings.open
        self.theory, self.solver = findings.theory, findings.solver
        self.budget = findings.solver.budget
        provers: list[Strategy] = [partial(self._prove, find) for find in self._finders()]
        asked = [index for index in self.open if not isinstance(findings.question(index), Query)]
        whole: list[Strategy] = [partial(self._refute, index, False) for index in asked]
        sliced: list[Strategy] = [partial(self._refute, index, True) for index in asked]
        self._refuters = [*sliced, *whole]
        self._forwards: dict[tuple[int, bool], Refuter] = {}
        is_small = len(self.model.actions()) <= _MOST_ACTIONS_SEARCHED_WHOLE
        first, last = (whole, sliced) if is_small else (self._refuters, [])
        # Proofs about sums rest on the most intricate code, so a short attack gets the first word.
        early = 0 if self.theory.has_xor else 3
        self._strategies = [*provers[:early], *first, *provers[early:], *last]
        self._hunting_factor = 1

    def advance(self, share: int) -> bool:
        """Give each search a turn. True once none has anything more to try."""
        self._strategies = [each for each in self._strategies if self._goes_on(each, share)]
        # The provers are many, so a refuter needs a larger share to get half of the work.
        provers = sum(each not in self._refuters for each in self._strategies)
        self._hunting_factor = max(1, provers // 2)
        return not self._strategies

    def _goes_on(self, strategy: Strategy, share: int) -> bool:
        factor = self._hunting_factor if strategy in self._refuters else 1
        return bool(self.open) and not self.findings.take_turn(strategy, share * factor)

    def _finders(self) -> Iterator[Callable[[], Invariant | None]]:
        """Cheap and coarse ones first. A violation that no attack confirms calls for finer ones."""
        splits = split_levels(self.model)
        yield lambda: Invariant(self.model.limits, self.model.folded)
        by_depth = any(isinstance(wanted, DepthAtMost) for wanted in self.model.properties)
        for at, plain in enumerate(PRECISIONS):
            precision = plain._replace(splits=splits[min(at, len(splits) - 1)])
            yield partial(self._find, Widening, precision)
            yield partial(self._find, Folding, precision)
            if by_depth and at < len(splits):
                listing = precision._replace(list_up_to=math.inf, abridge=False)
                yield partial(self._find, Widening, listing, with_marks=True)

    def _find(
        self, kind: type[CandidateSearch], precision: Precision, with_marks: bool = False
    ) -> Invariant | None:
        """Marks are only of use for depth, of which a folding says nothing."""
        model, wanted = self.model, list(map(self.findings.question, self.open))
        on_depth = [isinstance(each, DepthAtMost) for each in wanted]
        if (with_marks and not any(on_depth)) or (kind.folded and all(on_depth)):
            return None
        if with_marks:
            from smtverify.decide.limits.depth import marked

            model = marked(model, self.theory, self.budget)
        search = kind(model, self.theory, self.solver, precision, wanted)
        try:
            found = search.run()
        except UnboundedError as error:
            if model.origin is None:
                raise
            # Its reason names the processes of the translation, which the user has not seen.
            raise UndecidedError("no limit was found that has all of its runs") from error
        finally:
            if model.origin is None:
                self.findings.advice = self.findings.advice or search.advice()
        if found is None:
            self.findings.note(TOO_COARSE)
        return found

    def _prove(self, find: Callable[[], Invariant | None], share: int) -> bool:
        with self.budget.slice(share):
            invariant = find()
        if invariant is None:
            return True
        with self.budget.slice(4 * share):
            claim = Claim(invariant, self.model, self.theory, self.solver)
            if invariant.limits is self.model.limits:  # the user may have given an invariant
                valid = False
                with unless_undecided():
                    valid = claim.is_valid()
                if not valid:
                    return True
            for index in list(self.open):
                with unless_undecided(partial(self.findings.note, indices=[index])):
                    objection = claim.objection(self.model.properties[index])
                    if objection is None:
                        self.findings.prove(index, claim)
                    else:
                        self.findings.note(objection, [index])
        return True

    def _refute(self, index: int, is_sliced: bool, share: int) -> bool:
        """A sliced search uses only the actions that the folding needs for a violation."""
        from smtverify.search.forward.exploration import Refuter, can_be_attacked, needs_leak

        wanted = self.model.properties[index]
        unseen_by_folding = isinstance(wanted, DepthAtMost) or needs_leak(wanted, self.model)
        if index not in self.open or (is_sliced and unseen_by_folding):
            return True
        if not can_be_attacked(wanted):
            advice = "no one trace can refute a limit with ^w or *; write ^N to look for N copies"
            self.findings.note(advice, [index])
            return True
        with self.budget.slice(8 * share):  # it cuts off slicing, or one state that takes too long
            if (refuter := self._forwards.get((index, is_sliced))) is None:
                question = self.model, wanted, self.theory, self.solver
                left_out = needless_actions(*question) if is_sliced else set()
                if is_sliced and not left_out:
                    return True
                refuter = self._forwards[index, is_sliced] = Refuter(*question, left_out)
            trace = refuter.advance(share // 2, shrink=True)
            if trace is None and not refuter.exhausted:
                trace = refuter.dive(share // 8)
        if trace is not None:
            self.findings.refute(index, trace)
        return trace is not None or refuter.exhausted
