import pytest
from hypothesis import assume, note

import smtverify
from tests.reference.inductiveness import unfolding_bound
from tests.reference.limits import grounding
from tests.reference.printer import show_union
from tests.reference.steps import name_count
from tests.reference.terms import has_wildcard
from tests.reference.wildcards import parts_of

from .random_limits import disturbed
from .random_properties import lively_protocol
from .random_protocols import BOUNDED_FLAVOURS, RandomProtocol
from .running import HASTY, assert_common, read_model, run_cases
from .step_checks import compare_exact_check, compare_folded_check, compare_post, is_closed

pytestmark = pytest.mark.parametrize("flavour", BOUNDED_FLAVOURS.values(), ids=BOUNDED_FLAVOURS)


def is_affordable(text, copies=None, most=600):
    """Whether the reference has few enough inputs to try."""
    model = read_model(text)
    leaves = max(name_count(model, action) for action in model.actions)
    states = [grounding(member, copies or unfolding_bound(model)) for member in model.members]
    names = max(len(state.names) for state in states)
    calls = sum(len(state.calls) for state in states)
    return names <= 14 and calls * (names + 4) ** leaves <= most


def candidate(rng, flavour, folded):
    """A model whose limit is inferred, and often then disturbed, since few others are inductive."""
    protocol = lively_protocol(rng, flavour)
    note(protocol.text)
    assume(is_affordable(protocol.text))
    inferred = smtverify.infer(smtverify.loads(protocol.text), folded=folded, timeout=HASTY)
    members = [protocol.initial]
    if inferred.invariant:
        model = read_model(protocol.header + inferred.invariant)
        assume(not any(has_wildcard(*parts_of(member)) for member in model.members))
        members = list(model.members)
    copies = 1 if folded else None
    changes = rng.choice([0, 1, 6, 6])
    for done in range(changes + 1):
        text = protocol.header + show_union(members[:1] if folded else members)
        assume(is_affordable(text, copies))
        if done == changes or not is_closed(text, folded):
            break
        index = rng.randrange(len(members))
        members[index] = disturbed(rng, protocol.theory, members[index], "a")
    note(f"candidate:\n{text}")
    return text, done == 0 and inferred.verdict == "holds"


def test_exact_check(flavour):
    def compare(rng):
        text, is_inferred = candidate(rng, flavour, folded=False)
        verdict = compare_exact_check(text, all_failures=rng.random() < 0.2)
        assert verdict == "holds" or not is_inferred
        return verdict

    assert_common(run_cases(12, compare, flavour), "holds", "fails", share=0.05)


def test_folded_check(flavour):
    def compare(rng):
        text, is_inferred = candidate(rng, flavour, folded=True)
        verdict = compare_folded_check(text)
        assert verdict == "holds" or not is_inferred
        return verdict

    assert_common(run_cases(12, compare, flavour), "holds", "fails", share=0.05)


def test_post_and_check_of_an_initial_limit(flavour):
    def compare(rng):
        text = RandomProtocol(rng, flavour).text
        note(text)
        assume(is_affordable(text, most=400))
        compare_exact_check(text)
        compare_folded_check(text)
        return "moves" if compare_post(text) else "stuck"

    assert_common(run_cases(5, compare, flavour), "moves")
