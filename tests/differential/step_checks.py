"""What the reference demands of `check` and `post`."""

from collections import Counter
from functools import lru_cache

import smtverify
from tests.reference.inclusion import congruent, union_included
from tests.reference.inductiveness import is_folded_inductive, is_inductive, post_hat
from tests.reference.limits import substitute_limit
from tests.reference.printer import show_limit
from tests.reference.reader import read_as_spelled, read_limit
from tests.reference.replay import replay_step

from .running import BACKENDS, PATIENT, loads, read_model, verdict_of


@lru_cache(maxsize=4)
def is_closed(text, folded):
    return (is_folded_inductive if folded else is_inductive)(read_model(text))


def compare_exact_check(text, all_failures=False):
    model = read_model(text)
    expected = verdict_of(is_closed(text, False))
    for backend in BACKENDS:
        result = smtverify.check(
            loads(text), all_failures=all_failures, backend=backend, timeout=PATIENT
        )
        for failure in result.failures:
            confirm_failure(model, failure)
        assert result.verdict == expected, (backend, result.reason)
        assert bool(result.failures) == (expected == "fails")
    return expected


def confirm_failure(model, failure):
    before, after = read_as_spelled(failure.before), read_limit(failure.after)
    story = f"{failure.before}  --{failure.call} gets {failure.input}-->  {failure.after}"
    assert not before.blocks and not after.blocks, story
    assert union_included([before], model.members, model.rules), f"starts outside: {story}"
    assert not union_included([after], model.members, model.rules), f"ends inside: {story}"
    reached = replay_step(model, before, failure)
    assert congruent(reached, after, model.rules), f"{story}, and not {show_limit(reached)}"


def compare_folded_check(text):
    expected = verdict_of(is_closed(text, True))
    for backend in BACKENDS:
        result = smtverify.check(loads(text), folded=True, backend=backend, timeout=PATIENT)
        assert result.verdict == expected, (backend, result.reason)
    return expected


def compare_post(text):
    """The two lists of successor limits have the same union. Returns whether there are any."""
    model = read_model(text)
    expected = [each for member in model.members for each in post_hat(model, member)]
    result = smtverify.post(loads(text), timeout=PATIENT)
    assert result.verdict == "holds", result.reason
    found = [read_limit(each.limit) for each in result.successors]
    assert not _uncovered(expected, found, model.rules), "missing"
    assert not _uncovered(found, expected, model.rules), "spurious"
    return bool(expected)


def _uncovered(limits, others, rules):
    """The first of `limits` that none of `others` includes. Look-alikes are tried first."""
    outlines = {other: _outline(other) for other in others}
    for limit in limits:
        outline = _outline(limit)
        nearest = sorted(outlines, key=lambda other: len(outline ^ outlines[other]))
        if not union_included([limit], nearest, rules):
            return show_limit(limit)
    return None


def _outline(limit):
    nameless = substitute_limit(limit._replace(blocks=()), dict.fromkeys(limit.names, "_"))
    return {*nameless.messages, *Counter(nameless.calls).items(), len(limit.names)}
