"""Derivability against the reference, and the paper's axioms for an absorbing intruder."""

import pytest
from hypothesis import note

import smtverify
from tests.reference.intruder import Knowledge
from tests.reference.limits import Limit, grounding
from tests.reference.printer import show_limit, show_message
from tests.reference.terms import names_of, substitute

from .random_limits import GLOBALS, random_limit
from .running import assert_common, loads, run_cases, verdict_of
from .theories import KEYS, PRIMITIVES, fill, random_message, random_theory, tempting_message

NAMES = ("a", "b", "c", "d")
SPARE_NAMES = ("a2", "b2", "c2", "d2")

pytestmark = pytest.mark.parametrize("primitive", [*PRIMITIVES, KEYS])


def limit_derives(theory, limit, message):
    text = f"#global {' '.join(NAMES + SPARE_NAMES + GLOBALS)}; {theory.header}{show_limit(limit)}"
    result = smtverify.derive(loads(text), show_message(message))
    note(f"{text}\nderive {show_message(message)}: {result.verdict}")
    assert result.verdict in ("holds", "fails")
    return result.verdict == "holds"


def derives(theory, known, message):
    return limit_derives(theory, Limit(messages=tuple(known)), message)


def random_knowledge(rng, primitive):
    theory = random_theory(rng, primitive)
    return theory, [random_message(rng, theory, NAMES, 3) for _ in range(rng.randint(1, 4))]


def test_derivability(primitive):
    def compare(rng):
        theory, known = random_knowledge(rng, primitive)
        knowledge = Knowledge(known, theory.rules)
        messages = [tempting_message(rng, theory, known) for _ in range(3)]
        for message in [*messages, *sorted(names_of(*known))]:
            assert derives(theory, known, message) == knowledge.derives(message)
        return verdict_of(knowledge.derives(messages[0]))

    assert_common(run_cases(40, compare, primitive), "holds", "fails", share=0.08)


def test_derivability_from_a_limit(primitive):
    def compare(rng):
        theory = random_theory(rng, primitive)
        limit = random_limit(rng, theory)
        knowledge = Knowledge(grounding(limit, 2).messages, theory.rules)
        for message in [*GLOBALS, random_message(rng, theory, GLOBALS, 1)]:
            assert limit_derives(theory, limit, message) == knowledge.derives(message)
        return verdict_of(knowledge.derives(GLOBALS[0]))

    assert_common(run_cases(30, compare, primitive), "holds", "fails", share=0.05)


def test_identity_and_constructor_axioms(primitive):
    def compare(rng):
        theory, known = random_knowledge(rng, primitive)
        assert derives(theory, known[:1], known[0])
        public = [shape for shape in theory.shapes if "own(" not in show_message(shape)]
        assert derives(theory, known, fill(rng.choice(public), lambda: rng.choice(known)))

    run_cases(15, compare, primitive)


def test_monotonicity_and_cut(primitive):
    def compare(rng):
        theory, known = random_knowledge(rng, primitive)
        lemma = tempting_message(rng, theory, known)
        goal = tempting_message(rng, theory, [*known, lemma])
        without, helped = derives(theory, known, goal), derives(theory, [*known, lemma], goal)
        assert helped or not without
        if helped and derives(theory, known, lemma):
            assert without
            return "cut"
        return "other"

    assert_common(run_cases(20, compare, primitive), "cut")


def test_alpha_relevancy_and_absorption(primitive):
    def compare(rng):
        theory, known = random_knowledge(rng, primitive)
        goal = tempting_message(rng, theory, known)
        expected = derives(theory, known, goal)

        alpha = dict(zip(NAMES, rng.sample(NAMES + SPARE_NAMES, len(NAMES)), strict=True))
        renamed = [substitute(message, alpha) for message in known]
        assert derives(theory, renamed, substitute(goal, alpha)) == expected

        assert derives(theory, [*known, SPARE_NAMES[0]], goal) == expected

        apart = dict(rng.sample(list(zip(NAMES, SPARE_NAMES, strict=True)), rng.randint(1, 3)))
        variant = [substitute(message, apart) for message in known]
        assert derives(theory, [*known, *variant], goal) == expected
        return verdict_of(expected)

    assert_common(run_cases(30, compare, primitive), "holds", "fails", share=0.05)
