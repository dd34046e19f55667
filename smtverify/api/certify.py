"""Checking a certificate. This module, and all that it imports, is free of search code."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from smtverify import results
from smtverify.api.asking import Asking, Libraries, ModelLike, Progress, model_from
from smtverify.api.conclusions import concluded
from smtverify.api.invariants import (
    Proof,
    allowed_by_proofs,
    is_by_limits,
    kind_of,
    rests_on_restriction,
    state_relied_on,
)
from smtverify.api.properties import overall
from smtverify.calculus.model import Invariant, Model, Property, Reachable, Undecided
from smtverify.calculus.source import Caveat
from smtverify.errors import InputError, OutOfBudgetError, unless_undecided
from smtverify.explain.terms import property_text
from smtverify.intruder.primitives import Theory, theory_of

if TYPE_CHECKING:
    from smtverify.calculus.guarded import Cell


def certify(
    model: ModelLike,
    certificate: ModelLike,
    *,
    property: int | None = None,
    strict: bool = False,
    unbounded: bool = False,
    libraries: Libraries = (),
    untyped: bool = False,
    backend: str | None = None,
    timeout: float | None = None,
    size: int | None = None,
    progress: Progress | None = None,
) -> results.CertifyResult:
    """Do the certificate's invariants prove the model's properties?

    Only the invariants and their kinds are taken from the certificate; all else is the model's.
    The options are as for `verify`.
    """
    asking = Asking(backend, timeout, progress, question="certify", strict=strict)
    loaded = model_from(model, size, unbounded, property, libraries, untyped)
    offered = model_from(certificate)
    if loaded.states_invariant and offered.origin is not None:
        message = "this is a protocol, and no certificate"
        hint = f"{results.MODEL_FIRST}: `certify {offered.source.name} {loaded.source.name}`."
        raise InputError(message, offered.source.name, hint=hint)
    found: dict[str, Any] = {
        "verdict": "unknown",
        "certificate_file": offered.source.name,
        "kind": "guarded" if offered.guarded else "folded" if offered.folded else "exact",
    }
    with asking.attempt():
        own = [] if offered.guarded else [Invariant(offered.limits, offered.folded)]
        invariants = [*own, *offered.further_invariants]
        used = [term for each in invariants for limit in each.limits for term in limit.terms()]
        theory = theory_of(loaded, also=used)
        asking.about_steps_of(loaded, theory)
        claims = [_claim_of(each, loaded, theory, asking) for each in invariants]
        guarded, reached = _guarded_blocks(offered, loaded, theory, asking)
        claims += guarded
        for claim in claims:
            if not claim.is_valid():
                from smtverify.api.rejection import explain_rejection

                found["verdict"] = "fails"
                explain_rejection(claim, offered, asking, found)
                break
        else:
            outcomes = _outcomes(loaded, claims, reached, asking)
            found.update(verdict=overall(outcomes) if outcomes else "holds", properties=outcomes)
            if not outcomes:
                asking.warn(Caveat("the model states no property, so none is proved"))
    return results.CertifyResult(**asking.fields(loaded, found["verdict"]), **found)


def _claim_of(invariant: Invariant, model: Model, theory: Theory, asking: Asking) -> Proof:
    from smtverify.decide.limits.certificate import Claim

    return Claim(invariant, model, theory, asking.solver)


def _guarded_blocks(
    offered: Model, model: Model, theory: Theory, asking: Asking
) -> tuple[list[Proof], set[str]]:
    """The guarded invariants, and the processes that are called in traces that replay."""
    claims: list[Proof] = []
    reached: set[str] = set()
    if not offered.guarded:
        return claims, reached
    from smtverify.calculus.guarded import GuardedInvariant
    from smtverify.decide.guarded.proof import GuardedClaim
    from smtverify.decide.guarded.steps import ModelRules, signature_of
    from smtverify.syntax.guarded_reader import read_guarded

    asking.budget.doing("checking a guarded invariant")
    for text in offered.guarded:
        block = read_guarded(text, signature := signature_of(theory, model))
        if isinstance(block, GuardedInvariant):
            block = block._replace(cells=_cells_of(model, block.cells))
            rules = ModelRules(
                model, theory, block.remembered, asking.budget, signature, block.cells
            )
            claims.append(GuardedClaim(block, rules))
        else:
            from smtverify.decide.traces.written_trace import replayed

            # A stronger intruder is safe in a proof, but a trace gets only the model's own.
            if trace := replayed(block, model, theory_of(model), asking.solver):
                reached.update(call.name for call in trace.final.calls)
    return claims, reached


def _cells_of(model: Model, cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Without the seats of processes that the model lacks. Whatever is left is checked."""
    arities = {(name, len(each.params)) for name, each in model.definitions.items()}
    found = []
    for cell in cells:
        seats = [s for s in cell.seats if (s.call.head.name, len(s.call.parts)) in arities]
        found += [cell._replace(seats=tuple(seats))] if seats else []
    return tuple(found)


def _outcomes(
    model: Model, claims: list[Proof], reached: set[str], asking: Asking
) -> tuple[results.PropertyResult, ...]:
    """Those that have a tree come first, so that a time limit takes only the others."""
    judged: dict[int, tuple[results.PropertyResult, Proof | None]] = {}
    for at, wanted in sorted(
        enumerate(model.properties), key=lambda each: not any(_has_tree(c, each[1]) for c in claims)
    ):
        try:
            judged[at] = _outcome(wanted, claims, reached, asking)
        except OutOfBudgetError as error:
            text, why = property_text(wanted), str(error)
            judged[at] = results.PropertyResult(property=text, verdict="unknown", reason=why), None
    outcomes = [judged[at][0] for at in sorted(judged)]
    proofs = {at: claim for at in sorted(judged) if (claim := judged[at][1])}
    return concluded(outcomes, model, asking, allowed_by_proofs(proofs, model, outcomes))


def _has_tree(claim: Proof, wanted: Property) -> bool:
    return not is_by_limits(claim) and claim.has_tree(wanted)


def _outcome(
    wanted: Property, claims: list[Proof], reached: set[str], asking: Asking
) -> tuple[results.PropertyResult, Proof | None]:
    """The verdict, and the claim that proves the property if one does."""
    outcome = partial(
        results.PropertyResult, property=property_text(wanted), assumptions=asking.assumptions
    )
    if isinstance(wanted, Undecided):
        return outcome(verdict="unknown", reason=wanted.reason), None
    if isinstance(wanted, Reachable) and wanted.name in reached:
        return outcome(verdict="holds", assumptions=()), None
    objections: list[str] = []
    doubts: list[str] = []
    for claim in sorted(claims, key=lambda each: not _has_tree(each, wanted)):
        with unless_undecided(doubts.append):
            objection = claim.objection(wanted)
            if objection is None:
                outcome = partial(outcome, rests_on=state_relied_on(claim, wanted))
            if objection is None and isinstance(wanted, Reachable):
                reason = f"the certificate proves that no trace reaches {wanted.name}"
                return outcome(verdict="fails", kind=kind_of(claim.invariant), reason=reason), None
            if objection is None:
                vacuous = not is_by_limits(claim) and claim.is_vacuous(wanted)
                proved = partial(outcome, verdict="holds", kind=kind_of(claim.invariant))
                by_restriction = rests_on_restriction(claim, wanted)
                return proved(vacuous=vacuous, by_restriction=by_restriction), claim
            objections.append(objection)
    if isinstance(wanted, Reachable):
        objections = [f"it has no trace to {wanted.name} that replays"]
    elif doubts:
        return outcome(verdict="unknown", reason=doubts[0]), None
    why = objections[0] if objections else "it has no invariant"
    reason = f"the certificate does not prove {property_text(wanted)}: {why}"
    return outcome(verdict="fails", reason=reason), None
