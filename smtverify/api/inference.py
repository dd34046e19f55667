"""Inferring an inductive limit."""

from __future__ import annotations

from typing import Any

from smtverify import results
from smtverify.api.asking import Asking, ModelLike, Progress, model_from
from smtverify.api.invariants import (
    DEFAULT_TIMEOUT,
    kind_of,
    model_text,
    outlines,
    warn_if_unreadable,
)
from smtverify.calculus.limits import nesting
from smtverify.errors import InputError
from smtverify.explain.assumptions import before_leak
from smtverify.explain.steps import step_fields
from smtverify.intruder.primitives import theory_of
from smtverify.search.limits.inference import Inference
from smtverify.support.stack import deep_recursion
from smtverify.syntax.printer import Namer, show_named_limits, show_union


def infer(
    model: ModelLike,
    *,
    folded: bool = False,
    effort: int | None = None,
    strict: bool = False,
    unbounded: bool = False,
    backend: str | None = None,
    timeout: float | None = None,
    size: int | None = None,
    progress: Progress | None = None,
) -> results.InferResult:
    """Find an inductive limit that includes the model's, in at most `effort` rounds of widening.

    The time limit is 30 s unless `timeout` gives another.
    """
    if effort is not None and effort < 0:
        raise InputError(f"the effort cannot be negative, as {effort} is")
    seconds = DEFAULT_TIMEOUT if timeout is None else timeout
    asking = Asking(backend, seconds, progress, question="infer", strict=strict)
    loaded = model_from(model, size, unbounded)
    theory = theory_of(loaded)
    inference = Inference(loaded, theory, asking.solver, folded, effort)
    with asking.attempt():
        asking.about_steps_of(loaded, theory)
        asking.assumptions += before_leak(loaded)
        inference.run()
    with deep_recursion():
        if asking.reason:
            asking.reason = "; ".join([asking.reason, *inference.search.advice()])
        invariant = inference.proved or inference.search.candidate()
        escapes = [] if inference.proved else inference.escapes()
        warn_if_unreadable([invariant], asking)
        found: dict[str, Any] = {
            "verdict": "holds" if inference.proved else "unknown",
            "kind": kind_of(invariant),
            "invariant": show_union(invariant.limits),
            "named_limits": show_named_limits(invariant.limits, loaded.definitions),
            "depth": None if folded else max(map(nesting, invariant.limits)),
            "model": model_text(loaded, [invariant]),
            "outlines": outlines(invariant, loaded),
            "escapes": tuple(
                [results.Step(**step_fields(s, Namer(loaded.globals))) for s in escapes]
            ),
        }
    return results.InferResult(**asking.fields(loaded, found["verdict"]), **found)
