"""What all questions share: reading the input, the budget, and the fields of every result."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

from smtverify.api.loading import load, way_back
from smtverify.api.properties import only_property
from smtverify.calculus.model import Model, Undecided
from smtverify.calculus.source import Caveat
from smtverify.decide.solver import Solver
from smtverify.errors import InputError, UndecidedError
from smtverify.explain.assumptions import assumptions
from smtverify.explain.run_counts import RunCounts
from smtverify.explain.warnings import model_warnings
from smtverify.intruder.primitives import Theory, theory_of
from smtverify.results import ADVICE_LEAD, Statistics, Verdict
from smtverify.solvers.registry import find_backend
from smtverify.support.budget import CANCELLED, Budget
from smtverify.support.stack import deep_recursion

ModelLike = Model | str | os.PathLike[str]
Libraries = Sequence[str | os.PathLike[str]]
Progress = Callable[[str], None]


def model_from(
    given: ModelLike,
    size: int | None = None,
    unbounded: bool = False,
    property: int | None = None,
    libraries: Libraries = (),
    untyped: bool = False,
) -> Model:
    if size is not None and size < 1:
        raise InputError(f"the size bound must be at least 1, not {size}")
    if isinstance(given, Model) and (libraries or untyped):
        message = "`libraries` and `untyped` say how to read a file, and this one is read already"
        raise InputError(message, given.source.name, hint="Give them to `load` or `loads`.")
    model = given if isinstance(given, Model) else load(given, libraries=libraries, untyped=untyped)
    if property is not None:
        model = only_property(model, property)
    if unbounded:
        model = model.without_size_bounds()
    return model if size is None else model._replace(size=size)


def common_theory(left: Model, right: Model) -> Theory:
    """Each file's primitives hold in both."""
    arities = dict(left.functions)
    for name, arity in right.functions:
        if arities.get(name, arity) != arity:
            raise InputError(
                f"{name} takes {arity} arguments here, and {arities[name]} in {left.source.name}",
                right.source.name,
                hint="Give the function the same #fun line in both files.",
            )
        if name in arities and (name in left.private) != (name in right.private):
            here, there = ("private", "public") if name in right.private else ("public", "private")
            raise InputError(
                f"{name} is {here} here, and {there} in {left.source.name}",
                right.source.name,
                hint="Give the function the same #fun line in both files.",
            )
    return theory_of(left, right)


class Asking:
    """One question in progress. With `strict`, a warning ends it as an input error."""

    def __init__(
        self,
        backend: str | None,
        timeout: float | None,
        progress: Progress | None = None,
        *,
        question: str = "",
        strict: bool = False,
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the time limit must be positive, not {timeout}")
        self._question = question
        self._strict = strict
        self._started = time.perf_counter()
        self.budget = Budget(timeout, progress)
        self.solver = Solver(find_backend(backend), self.budget)
        self.assumptions: tuple[str, ...] = ()
        self.covers: str | None = None
        self.warnings: list[str] = []
        self.caveats: list[Caveat] = []  # the warnings with their places
        self.reason: str | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If the block leaves the matter open, note why and go on after it."""
        try:
            with deep_recursion():
                yield
        except UndecidedError as error:
            self.reason = str(error)
        except RecursionError:
            self.reason = f"messages or limits grew too deep while {self.budget.activity}"
        except MemoryError:
            self.reason = f"ran out of memory while {self.budget.activity}"

    @contextmanager
    def aside(self) -> Iterator[Asking]:
        """For work in the midst of a search, which leaves no warning or reason behind."""
        other = copy(self)
        other._strict, other.warnings, other.caveats = False, [], []
        with self.budget.aside():
            yield other

    def about_steps_of(self, model: Model, theory: Theory) -> None:
        self.assumptions = assumptions(model)
        self.covers = RunCounts(model).covered()
        if origin := way_back(model):
            self.assumptions = origin.assumptions(model, self.assumptions)
            self.covers = origin.covered(self.covers)
            self.warn(*origin.warnings(model))
        else:
            self.warn(*model_warnings(model, theory, self.budget))
            if any(action.kind == "out" and action.channel for action in model.actions()):
                from smtverify.explain.cells.slips import kept_locks

                self.warn(*kept_locks(model))

    def warn(self, *caveats: Caveat) -> None:
        """A strict question ends here if there is a place to point at, and else in `fields`."""
        self.caveats += caveats
        told = [lead + text for text, _, lead in caveats]
        self.warnings = list(dict.fromkeys(self.warnings + told))
        for text, at, lead in caveats if self._strict else ():
            if at is not None:
                raise at.error(text, self._why_an_error(lead + text))

    def _why_an_error(self, warning: str) -> str:
        others = "".join(f" Also: {each}." for each in self.warnings if each != warning)
        return f"This is a warning, which --strict makes an error.{others}"

    def advised(self, reason: str, model: Model) -> str:
        """The reason for an `unknown`, followed by what to try next."""
        from smtverify.explain.advice import next_steps

        stated = [each.reason for each in model.properties if isinstance(each, Undecided)]
        # Nothing decides an `#undecided`, and whoever cancels a question knows what to try.
        if ADVICE_LEAD in reason or reason in stated or CANCELLED in reason:
            return reason
        spent = self.budget.seconds if self.budget.remaining() <= 0 else None
        steps = next_steps(self._question, reason, model, spent)
        return f"{reason.rstrip('.')}. {ADVICE_LEAD} {'; or '.join(steps)}."

    def fields(self, model: Model, verdict: Verdict | None = None) -> dict[str, Any]:
        """What every result has, but for the verdict, which only decides whether to give advice."""
        if self._strict and self.warnings:
            first = self.warnings[0]
            raise InputError(first, model.source.name, hint=self._why_an_error(first))
        if verdict == "unknown" and self.reason:
            self.reason = self.advised(self.reason, model)
        solver = self.solver
        return {
            "file": model.source.name,
            "assumptions": self.assumptions,
            "covers": self.covers,
            "seconds": time.perf_counter() - self._started,
            "reason": self.reason,
            "warnings": tuple(self.warnings),
            "statistics": Statistics(
                backend=solver.backend.name,
                encoding_seconds=solver.encoding_seconds,
                solving_seconds=solver.solving_seconds,
                solver_calls=solver.calls,
                variables=solver.variables,
                clauses=solver.clauses,
            ),
        }
