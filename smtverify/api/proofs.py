"""Verifying a model: each property gets a proof, an attack, or a reason for neither."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING

from smtverify import results
from smtverify.api.asking import Asking, Libraries, ModelLike, Progress, model_from
from smtverify.api.conclusions import concluded
from smtverify.api.invariants import (
    DEFAULT_TIMEOUT,
    Proof,
    allowed_by_proofs,
    is_by_limits,
    kind_of,
    outlines,
    rests_on_restriction,
    state_relied_on,
    warn_if_unreadable,
)
from smtverify.api.loading import way_back
from smtverify.api.properties import only_properties, overall, properties_of
from smtverify.api.shares import Evidence, OnSettled, Share, Tally, joined
from smtverify.calculus.model import Action, GuardedText, Invariant, Model, Reachable, Undecided
from smtverify.calculus.source import Caveat
from smtverify.decide.solver import Solver
from smtverify.errors import unless_undecided
from smtverify.explain.terms import property_text
from smtverify.intruder.primitives import theory_of
from smtverify.search.findings import TOO_COARSE, Findings
from smtverify.search.verifier import settle
from smtverify.support.budget import CANCELLED, Budget, cancelled_if
from smtverify.support.stack import deep_recursion

if TYPE_CHECKING:
    from smtverify.decide.traces.replay import Trace


def verify(
    model: ModelLike,
    *,
    property: int | None = None,
    strict: bool = False,
    explain: bool = False,
    unbounded: bool = False,
    libraries: Libraries = (),
    untyped: bool = False,
    backend: str | None = None,
    timeout: float | None = None,
    size: int | None = None,
    progress: Progress | None = None,
    on_settled: OnSettled | None = None,
    partial_certificate: bool = False,
) -> results.VerifyResult:
    """Prove each property with a checked invariant, or refute it with a replayed attack.

    `property` takes only that one, counted from 1. With `strict`, a warning raises `InputError`.
    `explain` adds each invariant as a tree. `unbounded` ignores the model's size bounds.
    `libraries` and `untyped` are as for `load`.
    Without `timeout`, the time limit is 30 s. `on_settled` gets the position, from 1, and the
    result of each property as soon as it holds or fails. With `partial_certificate`, that field
    has the proofs of the properties that hold, if others do not.
    """
    tally = Tally(progress, on_settled)
    seconds = DEFAULT_TIMEOUT if timeout is None else timeout
    asking = Asking(backend, seconds, tally.doing, question="verify", strict=strict)
    loaded = model_from(model, size, unbounded, property, libraries, untyped)
    tally.total = len(properties_of(loaded))
    verification = Verification(loaded, range(tally.total), asking, tally)
    verification.search()
    share = verification.share(explain, partial_certificate)
    return joined(loaded, [share], partial_certificate)


class Verification:
    """The work on the `asked` properties of a model, each known by its index."""

    def __init__(self, model: Model, asked: Sequence[int], asking: Asking, tally: Tally) -> None:
        self._model, self._asked, self._asking, self._tally = model, asked, asking, tally
        self._findings = Findings(model, theory_of(model), asking.solver, asked, self._announce)
        self._is_taken = _taken_actions(self._findings)

    def search(self) -> None:
        with self._asking.attempt():
            self._asking.about_steps_of(self._model, self._findings.theory)
            settle(self._findings)

    def try_traces(self, traces: Sequence[Trace]) -> None:
        """In the place of a search: one attack often breaks several properties."""
        from smtverify.decide.traces.violations import witnesses

        findings = self._findings
        with self._asking.attempt():
            for trace, index in product(traces, findings.open):
                wanted = self._model.properties[index]
                assert not isinstance(wanted, Undecided)
                with unless_undecided():
                    is_open = index in findings.open
                    if is_open and witnesses(trace, wanted, findings.theory, findings.solver):
                        findings.refute(index, trace)

    def share(self, explain: bool, partial_certificate: bool) -> Share:
        findings, asking = self._findings, self._asking
        with deep_recursion():
            claims = findings.claims()
            outcomes = self._outcomes(self._asked, asking)
            _warn_of_open_left_sides(findings, asking)
            holding = [each.verdict == "holds" for each in outcomes]
            is_wanted = any(holding) if partial_certificate else all(holding)
            evidence = _evidence(findings, claims, asking) if is_wanted else Evidence()
            proofs = [_outline_of_proof(claim, findings) for claim in claims if explain]
        if len(findings.traces) == len(self._asked):
            asking.assumptions = ()  # a replayed trace relies on no bound
        result = results.VerifyResult(
            **asking.fields(self._model),
            verdict=overall(outcomes),
            properties=outcomes,
            proofs=tuple(proofs),
        )
        return Share(self._asked, result, evidence, list(findings.traces.values()))

    def _announce(self, index: int) -> None:
        outcome = None
        if self._tally.wants_outcomes:
            with self._asking.aside() as aside:
                (outcome,) = self._outcomes([index], aside)
        self._tally.settled(index, outcome)

    def _outcomes(
        self, indices: Sequence[int], asking: Asking
    ) -> tuple[results.PropertyResult, ...]:
        proved = self._findings.proofs | self._findings.vacuous  # the latter say where runs stop
        outcomes = [_outcome(self._findings, index, asking) for index in indices]
        proofs = {at: proved[index] for at, index in enumerate(indices) if index in proved}
        model = only_properties(self._model, indices)
        allowed = allowed_by_proofs(proofs, model, outcomes)
        return concluded(outcomes, model, asking, allowed, self._is_taken)


def _warn_of_open_left_sides(findings: Findings, asking: Asking) -> None:
    """Silence would pass for the news that a proof is not vacuous."""
    for index in sorted([~each for each in findings.left_sides]):
        at = findings.model.properties[index].at
        text = "this query holds, but perhaps vacuously: no run was found that has its events"
        asking.warn(Caveat(text, at, f"line {at.line}: " if at else ""))


def _taken_actions(findings: Findings) -> Callable[[Action], bool]:
    @cache
    def search() -> Callable[[Action], bool]:
        from smtverify.search.forward.reached_secrets import Reaching

        return Reaching(findings.model, findings.theory, findings.solver).takes

    return lambda action: search()(action)


def _outline_of_proof(claim: Proof, findings: Findings) -> results.ProofOutline:
    invariant = claim.invariant
    if isinstance(invariant, Invariant):
        trees = outlines(invariant, findings.model)
    else:
        from smtverify.explain.guarded.outline import outline_of_rules

        trees = (outline_of_rules(invariant),)
    decided = [index + 1 for index, each in sorted(findings.proofs.items()) if each is claim]
    return results.ProofOutline(kind=kind_of(invariant), properties=tuple(decided), outlines=trees)


def _evidence(findings: Findings, claims: Sequence[Proof], asking: Asking) -> Evidence:
    """The proofs, and the traces that show a property to hold. An attack is no part of it."""
    limits = [claim.invariant for claim in claims if is_by_limits(claim)]
    guarded = [claim.trimmed() for claim in claims if not is_by_limits(claim)]
    properties = findings.model.properties
    traces = [each for at, each in findings.traces.items() if isinstance(properties[at], Reachable)]
    if limits:
        warn_if_unreadable(limits, asking)
    if not guarded and not traces:
        return Evidence(limits)

    from smtverify.explain.guarded.outline import outline_of_rules
    from smtverify.syntax.guarded_printer import show_guarded

    blocks = [GuardedText(show_guarded(each)) for each in guarded]
    if traces:
        from smtverify.explain.written_trace import show_trace

        blocks += [GuardedText(show_trace(trace, findings.model)) for trace in traces]
    return Evidence(limits, blocks, list(map(outline_of_rules, guarded)))


def _outcome(findings: Findings, index: int, asking: Asking) -> results.PropertyResult:
    wanted = findings.model.properties[index]
    if isinstance(wanted, Undecided):
        text = property_text(wanted)
        return results.PropertyResult(property=text, verdict="unknown", reason=wanted.reason)
    if index in findings.traces:
        with cancelled_if(None):  # the attack is found; now tell it
            return _told(findings, index, Solver(asking.solver.backend, Budget()))
    outcome = partial(
        results.PropertyResult, property=property_text(wanted), assumptions=asking.assumptions
    )
    if index in findings.proofs:
        kind = kind_of(findings.proofs[index].invariant)
        outcome = partial(outcome, rests_on=state_relied_on(findings.proofs[index], wanted))
        if isinstance(wanted, Reachable):
            return outcome(verdict="fails", kind=kind, violation=f"No trace reaches {wanted.name}.")
        by_restriction = rests_on_restriction(findings.proofs[index], wanted)
        vacuous = index in findings.vacuous
        return outcome(verdict="holds", kind=kind, vacuous=vacuous, by_restriction=by_restriction)
    if asking.reason and asking.reason.startswith(CANCELLED):
        return outcome(verdict="unknown", reason=f"the search {CANCELLED}")
    reasons = [*_obstacles(findings, index), *filter(None, [asking.reason])]
    why = "; ".join(reasons or [TOO_COARSE])
    return outcome(verdict="unknown", reason=f"found neither a proof nor an attack: {why}")


def _obstacles(findings: Findings, index: int) -> list[str]:
    from smtverify.explain.cells.slips import near_cell_reasons
    from smtverify.explain.guarded.false_attack import false_attack_text, place_in

    model, origin = findings.model, way_back(findings.model)
    found = near_cell_reasons(findings.near_cells, model)[:3]
    if clash := findings.false_attacks.get(index):
        places = partial(origin.place, model) if origin else partial(place_in, model)
        found.append(false_attack_text(clash, places))
    return [*found, *findings.notes[index][:3], *findings.advice]


def _told(findings: Findings, index: int, solver: Solver) -> results.PropertyResult:
    found = findings.model.properties[index], findings.traces[index], findings.theory, solver
    if origin := way_back(findings.model):
        return origin.told_trace(findings.model, *found)
    from smtverify.explain.traces import attack_result

    return attack_result(*found, findings.model)
