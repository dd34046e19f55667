"""Invariants of each kind as they appear in results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from smtverify import results
from smtverify.api.asking import Asking
from smtverify.calculus import terms
from smtverify.calculus.model import Invariant, Model, Property
from smtverify.calculus.source import Caveat
from smtverify.explain.coverage import Allowed, allowed_by
from smtverify.explain.terms import outline
from smtverify.syntax.bounds import MAX_BLOCK_NESTING, MAX_MESSAGE_HEIGHT
from smtverify.syntax.printer import labelled, show_model

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from smtverify.decide.guarded.proof import GuardedClaim
    from smtverify.decide.limits.certificate import Claim

Proof: TypeAlias = "Claim | GuardedClaim"

DEFAULT_TIMEOUT = 30.0  # for the questions that search for an invariant


def kind_of(invariant: object) -> results.ProofKind:
    if not isinstance(invariant, Invariant):
        return "guarded"
    return "folded" if invariant.folded else "exact"


def is_by_limits(proof: Proof) -> TypeIs[Claim]:
    """Tells the two kinds of claim apart without loading the checker of either."""
    return isinstance(proof.invariant, Invariant)


def rests_on_restriction(claim: Proof, wanted: Property) -> bool:
    return not is_by_limits(claim) and claim.uses_restrictions(wanted)


def state_relied_on(claim: Proof, wanted: Property) -> tuple[str, ...]:
    if is_by_limits(claim) or not claim.invariant.cells:
        return ()
    from smtverify.explain.cells.reliance import facts_used

    return facts_used(claim, wanted)


def allowed_by_proofs(
    proofs: Mapping[int, Proof], model: Model, outcomes: Sequence[results.PropertyResult]
) -> dict[int, Allowed | None]:
    """For each proved property, by its index, all that its invariant allows."""
    found: dict[Proof, Allowed | None] = {}
    for proof in dict.fromkeys(proofs.values()):
        if is_by_limits(proof):
            found[proof] = allowed_by(proof)
            continue
        from smtverify.decide.guarded.goals import events_of
        from smtverify.explain.guarded.outline import allowed_by_rules

        # Whether the events of a query can happen has been asked already.
        own = [(model.properties[at], outcomes[at]) for at in proofs if proofs[at] is proof]
        doubtful = [wanted for wanted, outcome in own if outcome.vacuous or not events_of(wanted)]
        found[proof] = allowed_by_rules(proof, doubtful)
    return {at: found[proof] for at, proof in proofs.items()}


def model_text(model: Model, invariants: Sequence[Invariant]) -> str:
    first, *further = invariants
    return show_model(
        model._replace(
            limits=first.limits, folded=first.folded, further_invariants=tuple(further), guarded=()
        )
    )


def warn_if_unreadable(invariants: Sequence[Invariant], asking: Asking) -> None:
    from smtverify.calculus.tree import Tree

    limits = [limit for invariant in invariants for limit in invariant.limits]
    tallest = max([terms.size(term) for limit in limits for term in limit.terms()], default=0)
    deepest = max([len(block) for limit in limits for block in Tree(limit).blocks])
    if tallest > MAX_MESSAGE_HEIGHT or deepest > MAX_BLOCK_NESTING:
        asking.warn(Caveat("the limit found is nested too deeply to be read from a file again"))


def outlines(invariant: Invariant, model: Model) -> tuple[results.Outline, ...]:
    return tuple(map(outline, labelled(invariant.limits, model.definitions)))
