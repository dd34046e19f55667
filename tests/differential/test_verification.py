import pytest
from hypothesis import note

from .random_properties import QUESTIONS, lively_protocol, random_question
from .random_protocols import BOUNDED_FLAVOURS, UNSIZED_FLAVOURS
from .running import BACKENDS, assert_common, run_cases
from .verdict_checks import compare_infer, compare_verify

FLAVOURS = BOUNDED_FLAVOURS | UNSIZED_FLAVOURS
GROUPS = {
    "primitives": [each for each in FLAVOURS.values() if each[1:] == ((1,), None, False)],
    "channels": [each for each in FLAVOURS.values() if each.channels],
    "sizes": [each for each in BOUNDED_FLAVOURS.values() if each.bounds != (1,)],
    "unsized": list(UNSIZED_FLAVOURS.values()),
}

pytestmark = pytest.mark.parametrize("flavours", GROUPS.values(), ids=GROUPS)


@pytest.mark.parametrize("question", QUESTIONS)
def test_verify_agrees_with_a_bounded_search(flavours, question):
    def compare(rng):
        text = random_question(rng, rng.choice(flavours), question)
        note(text)
        return compare_verify(text, rng.choice(BACKENDS))

    assert_common(run_cases(16, compare, (flavours, question)), "holds", "fails", share=0.05)


def test_visited_states_lie_in_the_inferred_invariant(flavours):
    def compare(rng):
        text = lively_protocol(rng, rng.choice(flavours)).text
        note(text)
        return compare_infer(text, rng.choice(BACKENDS))

    assert_common(run_cases(20, compare, flavours), "holds")
