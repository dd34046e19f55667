"""`verify` against the reference, on many small models.

    python -m tests.differential.survey 20000                     # wildcards, xor, rules, channels
    python -m tests.differential.survey 2000 --models conditions  # or `state`, or one feature

Model N comes from seed N, and `verify` is stopped by counted work, so the counts do not depend on
the machine. The command fails if a verdict is wrong, or if 1% of the attacks are missed.
"""

import argparse
import random
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager
from functools import partial
from unittest import mock

import smtverify
from smtverify.errors import OutOfBudgetError
from smtverify.support.budget import Budget
from tests.reference.reader import read_model
from tests.reference.replay import ReplayError, replay
from tests.reference.search import reachable, starts_within, violates
from tests.reference.terms import has_wildcard
from tests.reference.wildcards import parts_of

from . import random_conditions, random_state, random_wildcards
from .history_checks import compare_histories

# Ticks of work. An attack is owed only where the reference has one; elsewhere `unknown` will do.
PATIENT, HASTY = 100_000, 5_000
STATES = 20
MOST_SECONDS = 10  # of CPU for one model, which is then printed and counted as "too slow"
WRONG = ("wrong holds", "wrong fails", "wrong verdict", "crash")


MODELS = {
    "wildcards": random_wildcards.random_model,
    "conditions": random_conditions.random_model,
    "state": random_state.random_model,
    **{
        feature: partial(random_conditions.random_model, feature=feature)
        for feature in random_conditions.FEATURES
    },
}
TICKS_BESIDE_WALKS = 20_000
WALKS, WALKS_OF_STATE = 20, 160  # a device breaks only by one of its many orders of operations


def model_text(seed, models="wildcards"):
    return MODELS[models](random.Random(f"survey {seed}"))


def verify_within(text, ticks):
    def check(budget):
        if budget.seconds is not None and budget.ticks > ticks:
            raise OutOfBudgetError("reached the limit on work")

    with mock.patch.object(Budget, "check", check):
        return smtverify.verify(smtverify.loads(text), timeout=3600)


def outcome_of(text):
    """One of `WRONG`, or what was answered and whether the reference has an attack."""
    model = read_model(text)
    (stated,) = model.properties
    is_wild = stated.kind == "limit" and has_wildcard(*parts_of(stated.subject))
    states = () if is_wild else reachable(model, copies=1, length=3, most=STATES)
    is_attacked = any(violates(each, stated, model.rules) for each in states)
    result = verify_within(text, PATIENT if is_attacked else HASTY)
    if result.verdict == "holds":
        is_wrong = starts_within(model, stated.subject) if is_wild else is_attacked
        return "wrong holds" if is_wrong else "proved"
    if result.verdict == "unknown":
        return "missed attack" if is_attacked else "unknown"
    (answer,) = result.properties
    try:
        is_real = violates(replay(model, answer.initial, answer.trace), stated, model.rules)
    except ReplayError:
        is_real = False
    if not is_real:
        return "wrong fails"
    return "found attack" if is_attacked else "further attack"


def outcome_by_walks(text, walks=WALKS):
    """The same, for models whose attacks are too long for an exhaustive search."""
    try:
        outcome = compare_histories(text, walks, TICKS_BESIDE_WALKS)
    except AssertionError as error:
        print(f"// {str(error).partition(chr(10))[0]}")
        return "wrong verdict"
    return {"proof": "proved", "trace": "found attack", "missed": "missed attack"}.get(
        outcome, outcome
    )


class TooSlow(BaseException):
    """Nothing that is tested may catch this."""


@contextmanager
def cpu_limit(seconds):
    """The reference counts no work, and a rare model would keep it busy for hours."""

    def stop(*_):
        raise TooSlow

    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")):
        yield
        return
    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def survey(seeds, models="wildcards"):
    """Yields each seed with its outcome."""
    judges = {"wildcards": outcome_of, "state": partial(outcome_by_walks, walks=WALKS_OF_STATE)}
    judge = judges.get(models, outcome_by_walks)
    for seed in seeds:
        try:
            with cpu_limit(MOST_SECONDS):
                outcome = judge(model_text(seed, models))
        except TooSlow:
            outcome = "too slow"
        except Exception as error:
            print(f"seed {seed}: {error!r}", file=sys.stderr)
            outcome = "crash"
        yield seed, outcome


def is_good(counts):
    attacks = counts["found attack"] + counts["missed attack"]
    return not any(counts[each] for each in WRONG) and 100 * counts["missed attack"] < attacks


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("count", type=int, help="how many models")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--models", choices=MODELS, default="wildcards", help="which kind")
    options = parser.parse_args()
    counts = Counter()
    for seed, outcome in survey(
        range(options.first, options.first + options.count), options.models
    ):
        counts[outcome] += 1
        if outcome in (*WRONG, "missed attack", "too slow"):
            print(f"// seed {seed}: {outcome}\n{model_text(seed, options.models)}\n", flush=True)
        if not counts.total() % 1000 or counts.total() == options.count:
            listed = ", ".join(f"{count} {name}" for name, count in sorted(counts.items()))
            print(f"{counts.total()} models, {time.process_time():.0f} s: {listed}", flush=True)
    return 0 if is_good(counts) else 1


if __name__ == "__main__":
    sys.exit(main())
