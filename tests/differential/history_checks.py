"""What the reference demands of `verify` and `certify`, for every kind of property."""

import random
from contextlib import contextmanager, suppress
from unittest import mock

import smtverify
from smtverify.calculus.model import Invariant
from smtverify.decide.limits.certificate import Claim
from smtverify.decide.solver import Solver
from smtverify.errors import OutOfBudgetError, UndecidedError, unless_undecided
from smtverify.intruder.primitives import theory_of
from smtverify.search.findings import Findings
from smtverify.search.forward.exploration import Refuter
from smtverify.solvers.registry import find_backend
from smtverify.support.budget import Budget
from tests.reference.histories import is_whole_start, is_witness
from tests.reference.printer import show_limit, show_union
from tests.reference.reader import read_model
from tests.reference.replay import history_of
from tests.reference.walks import histories

_NO_TIME_LIMIT = 3600


@contextmanager
def counted_work(ticks):
    """Each question ends after so much work, however fast the machine is."""

    def check(budget):
        if budget.ticks > ticks:
            raise OutOfBudgetError(f"reached the work limit while {budget.activity}")

    with mock.patch.object(Budget, "check", check):
        yield


def walk_to_witness(model, walks):
    """A state that is a witness for the model's one property, if random traces come by one."""
    (stated,) = model.properties
    found = histories(model, random.Random(0), walks)
    return next((each[-1] for each in found if is_witness(model, each, stated)), None)


def forward_attack(loaded, ticks):
    """The forward search shares nothing with the provers but the intruder, so it checks them."""
    solver = Solver(find_backend("minisat"), Budget())
    with suppress(OutOfBudgetError, UndecidedError), counted_work(4 * ticks):
        return Refuter(loaded, loaded.properties[0], theory_of(loaded), solver).advance(ticks)
    return None


def is_proved_without_attacks(loaded, ticks):
    """An attack that is found first would hide a wrong proof, so here no search may report one."""
    unheard = mock.patch.object(Findings, "refute", side_effect=UndecidedError("attacks are off"))
    with unheard, counted_work(ticks):
        (answer,) = smtverify.verify(loaded, timeout=_NO_TIME_LIMIT).properties
    return answer.verdict != "unknown"


def compare_histories(text, walks=4, ticks=60_000):
    """For one property: `proof`, `trace`, `unknown`, or `missed` if a walk finds a witness."""
    model, loaded = read_model(text), smtverify.loads(text)
    (stated,) = model.properties
    with counted_work(ticks):
        result = smtverify.verify(loaded, timeout=_NO_TIME_LIMIT)
    (answer,) = result.properties
    if answer.trace is not None:
        assert answer.verdict == ("holds" if stated.kind == "reachable" else "fails")
        history = history_of(model, answer.initial, answer.trace)
        assert is_witness(model, history, stated), f"{show_limit(history[-1])} is harmless"
        may_lack_parts = stated.kind not in ("always", "query") and not _can_miss_events(model)
        assert may_lack_parts or is_whole_start(model, history[0]), answer.initial
        assert not is_proved_without_attacks(loaded, ticks // 2), "wrong proof, behind an attack"
    elif answer.verdict == "unknown":
        return "unknown" if walk_to_witness(model, walks) is None else "missed"
    else:
        assert answer.verdict == ("fails" if stated.kind == "reachable" else "holds")
        witness = walk_to_witness(model, walks)
        assert witness is None, f"wrong {answer.kind} proof: it reaches {show_limit(witness)}"
        assert forward_attack(loaded, 250 * walks + 1000) is None, f"wrong {answer.kind} proof"
    if result.verdict == "holds":
        certified = smtverify.certify(loaded, smtverify.loads(result.certificate))
        assert certified.verdict == "holds", (certified.reason, result.certificate)
    return "proof" if answer.trace is None else "trace"


def _can_miss_events(model):
    return model.restrictions or any(action.tests for action in model.actions)


def compare_limit_proofs(text, folded, walks=4, ticks=20_000):
    """`verify` prefers guarded proofs, so this one takes its invariant from `infer`."""
    model, loaded = read_model(text), smtverify.loads(text)
    with counted_work(ticks):
        inferred = smtverify.infer(loaded, folded=folded, timeout=_NO_TIME_LIMIT)
    if inferred.verdict != "holds":
        return "no invariant"
    certificate = smtverify.loads(inferred.model)
    assert smtverify.check(certificate).verdict == "holds"
    theory, solver = theory_of(loaded), Solver(find_backend("minisat"), Budget())
    claim = Claim(Invariant(certificate.limits, folded), loaded, theory, solver)
    assert claim.is_valid()
    with unless_undecided():
        if claim.proves(loaded.properties[0]):
            witness = walk_to_witness(model, walks)
            assert witness is None, f"{inferred.invariant} misses {show_limit(witness)}"
            assert forward_attack(loaded, 500 * walks) is None, inferred.invariant
            return "proof"
    return "no proof"


def inferred_candidate(tangle, rng):
    """The model with its own limit, or with an inferred one that may then be disturbed."""
    with counted_work(5_000):
        inferred = smtverify.infer(smtverify.loads(tangle.text), timeout=_NO_TIME_LIMIT)
    if inferred.verdict != "holds" or "*" in inferred.invariant or rng.random() < 0.2:
        return tangle.text
    members = read_model(tangle.header + inferred.invariant).members
    if rng.random() < 0.5:
        members = [_without_one_part(member, rng) for member in members]
    return tangle.header + show_union(members)


def _without_one_part(limit, rng):
    field = rng.choice([each for each in ("messages", "calls", "blocks") if getattr(limit, each)])
    parts = list(getattr(limit, field))
    part = parts.pop(rng.randrange(len(parts)))
    if field == "blocks" and rng.random() < 0.7:
        parts.append(_without_one_part(part, rng))
    return limit._replace(**{field: tuple(parts)})
