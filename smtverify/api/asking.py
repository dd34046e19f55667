"""What all questions share: reading the input, the budget, and the fields of every result."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from smtverify.budget import Budget
from smtverify.calculus.model import Model
from smtverify.decide.solver import Solver
from smtverify.errors import InputError, UndecidedError
from smtverify.explain.warnings import assumptions, model_warnings
from smtverify.intruder.primitives import Theory, theory_of
from smtverify.results import Statistics
from smtverify.solvers.registry import find_backend
from smtverify.stack import deep_recursion
from smtverify.syntax.reader import load

ModelLike = Model | str | os.PathLike[str]
Progress = Callable[[str], None]


def model_from(given: ModelLike, size: int | None = None, unbounded: bool = False) -> Model:
    if size is not None and size < 1:
        raise InputError(f"the size bound must be at least 1, not {size}")
    model = given if isinstance(given, Model) else load(given)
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
    return theory_of(left, right)


class Asking:
    """One question in progress."""

    def __init__(
        self, backend: str | None, timeout: float | None, progress: Progress | None = None
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the time limit must be positive, not {timeout}")
        self._started = time.perf_counter()
        self.budget = Budget(timeout, progress)
        self.solver = Solver(find_backend(backend), self.budget)
        self.assumptions: tuple[str, ...] = ()
        self.warnings: list[str] = []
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

    def about_steps_of(self, model: Model, theory: Theory) -> None:
        self.assumptions = assumptions(model)
        self.warnings += model_warnings(model, theory, self.budget)

    def fields(self, model: Model) -> dict[str, Any]:
        solver = self.solver
        return {
            "file": model.source.name,
            "assumptions": self.assumptions,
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
