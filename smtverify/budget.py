"""Time, memory and work allowed for one question."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from smtverify.errors import OutOfBudgetError

MEMORY_LIMIT_MB = 2048
_TICKS_BETWEEN_LOOKS = 64


class SliceOverError(Exception):
    """One strategy has used its share of work; others may go on."""


def _peak_memory_mb() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 2**10


class Budget:
    """Every loop that can run long calls `tick`, which raises once the budget is spent.

    Strategies take turns by ticks and not by the clock, so that the same input gives the same
    output on any machine that is fast enough to finish.
    """

    def __init__(
        self, seconds: float | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self.seconds = seconds
        self.ticks = 0
        self.activity = "working on the initial limit"
        self._started = time.monotonic()
        self._progress = progress
        self._memory_at_start = _peak_memory_mb()
        self._next_look = 0
        self._slice_end = math.inf

    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def remaining(self) -> float:
        """Seconds left; infinite if there is no time limit."""
        return math.inf if self.seconds is None else self.seconds - self.elapsed()

    def doing(self, activity: str) -> None:
        """Say what is being worked on, for progress and for the reason if the budget ends."""
        self.activity = activity
        if self._progress is not None:
            self._progress(activity)

    def tick(self, work: int = 1) -> None:
        self.ticks += work
        if self.ticks >= self._next_look:
            self._next_look = self.ticks + _TICKS_BETWEEN_LOOKS
            self.check()
            if self.ticks > self._slice_end:
                raise SliceOverError

    def check(self) -> None:
        """Raise `OutOfBudgetError` if time or memory has run out."""
        if self.remaining() <= 0:
            raise self._spent(f"the time limit of {self.seconds:g} s")
        if _peak_memory_mb() - self._memory_at_start > MEMORY_LIMIT_MB:
            raise self._spent(f"the memory limit of {MEMORY_LIMIT_MB} MB")

    @contextmanager
    def slice(self, ticks: float) -> Iterator[None]:
        """Raise `SliceOverError` inside the block once it has used this many ticks."""
        outer = self._slice_end
        self._slice_end = min(outer, self.ticks + ticks)
        try:
            yield
        finally:
            self._slice_end = outer

    def _spent(self, limit: str) -> OutOfBudgetError:
        return OutOfBudgetError(f"reached {limit} while {self.activity}")
