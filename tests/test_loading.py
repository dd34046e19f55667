"""Each kind of proof loads its own checker, and nothing that it has no use for."""

from functools import cache

import pytest

from benchmarks import trusted
from benchmarks.trusted import EXAMPLES, PACKAGE, SAMPLES, loaded_by

LIMIT_ENGINE = (
    "encode/",
    "decide/limits/certificate",
    "decide/limits/confirm",
    "decide/limits/depth",
    "decide/limits/embedding",
    "decide/limits/formulas",
    "decide/limits/inclusion",
    "decide/limits/inductive",
    "decide/limits/post",
    "decide/limits/target",
    "intruder/choices",
    "intruder/goals",
    "search/limits/turns",
    "solvers/pysat_backend",
)
GUARDED_ENGINE = ("calculus/guarded", "decide/guarded/", "search/guarded/", "syntax/guarded_reader")
BY_LIMITS = ["exact", "folded"]
BY_RULES = [kind for kind in SAMPLES if kind not in BY_LIMITS]

loaded_by_certify = cache(trusted.loaded_by_certify)


def among(files, *prefixes):
    names = [file.relative_to(PACKAGE).as_posix() for file in files]
    return [name for name in names if name.startswith(prefixes)]


@pytest.mark.parametrize("kind", BY_RULES)
def test_a_guarded_proof_loads_nothing_of_the_limit_engine(kind):
    assert among(loaded_by_certify(kind), "decide/guarded/closure")
    assert not among(loaded_by_certify(kind), *LIMIT_ENGINE)
    assert not among(loaded_by("verify", EXAMPLES / SAMPLES[kind]), *LIMIT_ENGINE)


@pytest.mark.parametrize("kind", BY_RULES)
def test_a_model_with_no_equation_does_not_rest_on_their_checks(kind):
    assert not loaded_by_certify(kind) & trusted.EQUATIONS


@pytest.mark.parametrize("kind", BY_LIMITS)
def test_a_proof_by_limits_loads_no_guarded_rules_and_no_other_notation(kind):
    assert among(loaded_by_certify(kind), "decide/limits/confirm")
    assert not among(loaded_by_certify(kind), *GUARDED_ENGINE, "notations/")
    assert not among(loaded_by("verify", EXAMPLES / SAMPLES[kind]), *GUARDED_ENGINE, "notations/")


@pytest.mark.parametrize("kind", SAMPLES)
def test_certify_loads_only_modules_whose_say_in_a_proof_is_stated(kind):
    stated = trusted.NO_SAY_IN_A_PROOF.union(*trusted.TRUSTED.values())
    others = [file for file in loaded_by_certify(kind) - stated if file.name != "__init__.py"]
    assert not others
