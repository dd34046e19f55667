"""Time, memory and work allowed for one question."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from smtverify.errors import OutOfBudgetError
from smtverify.support.processes import memory_in_use_mb

MEMORY_LIMIT_MB = 2048
_TICKS_BETWEEN_LOOKS = 64
# Most questions are over before the first poll, and so never import psutil.
_SECONDS_BEFORE_POLLING = 0.5
_SECONDS_BETWEEN_POLLS = 0.1

CANCELLED = "was cancelled"  # how the reason starts

_is_cancelled: ContextVar[Callable[[], bool] | None] = ContextVar("is_cancelled", default=None)


@contextmanager
def cancelled_if(condition: Callable[[], bool] | None) -> Iterator[None]:
    """Inside the block, every budget ends soon after the condition is met. With None, none does.

    Unlike a signal, that stops a search only where it is ready to stop, so its findings are whole.
    """
    outer = _is_cancelled.set(condition)
    try:
        yield
    finally:
        _is_cancelled.reset(outer)


def is_cancelled() -> bool:
    condition = _is_cancelled.get()
    return condition is not None and condition()


class SliceOverError(Exception):
    """One strategy has used its share of work; others may go on."""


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
        self._next_poll = _SECONDS_BEFORE_POLLING
        self._memory_at_first_poll: float | None = None
        self._children: list[int] = []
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
        elapsed = time.monotonic() - self._started
        if self.seconds is not None and elapsed >= self.seconds:
            raise self._spent(f"the time limit of {self.seconds:g} s")
        if elapsed >= self._next_poll:
            self._poll()
            self._next_poll = elapsed + _SECONDS_BETWEEN_POLLS

    def _poll(self) -> None:
        """The checks that are too slow to make often. Memory that the host held is not counted."""
        if is_cancelled():
            raise OutOfBudgetError(f"{CANCELLED} while {self.activity}")
        own = memory_in_use_mb()
        if self._memory_at_first_poll is None:
            self._memory_at_first_poll = own
        growth = max(0.0, own - self._memory_at_first_poll)
        if growth + sum(map(memory_in_use_mb, self._children)) > MEMORY_LIMIT_MB:
            raise self._spent(f"the memory limit of {MEMORY_LIMIT_MB} MB")

    @contextmanager
    def counting_memory_of(self, pid: int) -> Iterator[None]:
        """Inside the block, the child process of this id counts towards the memory limit."""
        self._children.append(pid)
        try:
            yield
        finally:
            self._children.remove(pid)

    @contextmanager
    def slice(self, ticks: float) -> Iterator[None]:
        """Raise `SliceOverError` inside the block once it has used this many ticks."""
        outer = self._slice_end
        self._slice_end = min(outer, self.ticks + ticks)
        try:
            yield
        finally:
            self._slice_end = outer

    @contextmanager
    def aside(self) -> Iterator[None]:
        """The block takes time, but no ticks: the search that it interrupts goes on as it would."""
        before = self.ticks, self._next_look, self._slice_end, self.activity
        self._slice_end = math.inf
        try:
            yield
        finally:
            self.ticks, self._next_look, self._slice_end, self.activity = before

    @contextmanager
    def overtime(self, ticks: int) -> Iterator[None]:
        """A slice that neither the clock nor a cancellation ends, for what must not be left out."""
        before = self.seconds, self._next_poll
        self.seconds, self._next_poll = None, math.inf
        try:
            with self.slice(ticks):
                yield
        finally:
            self.seconds, self._next_poll = before

    def _spent(self, limit: str) -> OutOfBudgetError:
        return OutOfBudgetError(f"reached {limit} while {self.activity}")
