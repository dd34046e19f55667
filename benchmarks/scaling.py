"""The families: on each backend, and at ten times the usual size."""

from __future__ import annotations

import statistics
from collections.abc import Callable

import smtverify
from benchmarks import families
from benchmarks.families import Case
from benchmarks.measure import print_table
from smtverify.solvers.registry import BACKENDS

Family = Callable[[int], Case]
TIMEOUT = 20.0

FOR_BACKENDS: list[tuple[Family, int]] = [
    (families.runs, 30),
    (families.nesting, 12),
    (families.chain, 200),
    (families.cycle, 15),
    (families.clique, 9),
    (families.no_clique, 5),
    (families.protocols, 10),
]
USUAL_SIZES: list[tuple[Family, int]] = [
    (families.protocols, 1),
    (families.protocols_with_a_leak, 1),
    (families.messages, 200),
    (families.chain, 20),
    (families.runs, 30),
    (families.nesting, 12),
]


def _seconds(case: Case, backend: str | None, repeat: int) -> float | None:
    """The median time of the question, with its explanation; None if it runs out of time."""
    models = [smtverify.loads(text) for text in case.texts]
    times = []
    for _ in range(repeat):
        result = getattr(smtverify, case.command)(*models, backend=backend, timeout=TIMEOUT)
        if result.seconds >= TIMEOUT:
            return None
        if result.verdict != case.verdict:
            raise SystemExit(f"{case.command} gave {result.verdict}, not {case.verdict}")
        times.append(result.seconds)
    return statistics.median(times)


def _shown(seconds: float | None) -> str:
    return f"over {TIMEOUT:g}" if seconds is None else f"{seconds:.3f}"


def backends(repeat: int) -> None:
    names = [name for name, backend in BACKENDS.items() if backend.available()]
    for name in names:  # so that no figure includes an import
        _seconds(families.cycle(3), name, 1)
    rows = (
        [f"{family.__name__} {size}", *[_shown(_seconds(family(size), n, repeat)) for n in names]]
        for family, size in FOR_BACKENDS
    )
    print_table("Seconds on each backend", ["family", *names], rows)


def tenfold(repeat: int) -> None:
    _seconds(families.protocols_with_a_leak(1), None, 1)
    rows = (
        [
            family.__name__,
            size,
            *[_shown(_seconds(family(n), None, repeat)) for n in (size, 10 * size)],
        ]
        for family, size in USUAL_SIZES
    )
    print_table("Seconds at ten times the size", ["family", "size", "usual", "ten times"], rows)
