"""Run a comparison on many seeded cases, and check that they were varied enough."""

import os
import random
from collections import Counter
from functools import lru_cache

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import smtverify
from tests.reference import reader

BACKENDS = ("minisat", "z3")
SCALE = float(os.environ.get("SMTVERIFY_TEST_SCALE", "1"))

# Seconds. Where an answer is owed, far more than it takes. Elsewhere `unknown` is allowed,
# and searches that cannot end are cut short.
PATIENT, HASTY = 60, 0.3


# A case asks several questions of one text, or one of several backends.
loads = lru_cache(maxsize=4)(smtverify.loads)
read_model = lru_cache(maxsize=4)(reader.read_model)


def run_cases(count, compare, salt=""):
    """Call `compare` with `count` random generators. Returns how often it gave each outcome."""
    count = round(count * SCALE)
    outcomes = Counter()

    # A case is made from one seed, which leaves nothing to shrink. The seeds are a small range,
    # since wide draws take up constants from the source, and would change with the product.
    @settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.sampled_from(range(count)))
    def run(seed):
        outcomes[compare(random.Random(f"{compare.__qualname__} {salt} {seed}"))] += 1

    run()
    print(dict(outcomes))
    return outcomes


def assert_common(outcomes, *expected, share=0.15):
    for outcome in expected:
        assert outcomes[outcome] >= share * outcomes.total(), outcomes


def verdict_of(holds):
    return "holds" if holds else "fails"
