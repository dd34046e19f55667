from hypothesis import given
from hypothesis import strategies as st

from smtverify.solvers.cores import minimal_core


def refuter(conflicts, refine):
    def refute(subset):
        for conflict in conflicts:
            if conflict.issubset(subset):
                return conflict if refine else subset
        return None

    return refute


@given(
    elements=st.permutations(range(7)),
    conflicts=st.lists(st.sets(st.integers(0, 6)), min_size=1, max_size=4),
    refine=st.booleans(),
)
def test_the_core_is_unsatisfiable_minimal_and_in_order(elements, conflicts, refine):
    refute = refuter(conflicts, refine)
    core = minimal_core(elements, refute)
    assert refute(core) is not None
    assert all(refute([kept for kept in core if kept != dropped]) is None for dropped in core)
    assert core == [element for element in elements if element in core]


def test_earlier_elements_are_preferred():
    assert minimal_core("abcd", refuter([{"c", "d"}, {"a", "b"}], refine=True)) == ["a", "b"]


def test_a_refutation_drops_all_that_it_does_not_use():
    asked = []

    def refute(subset):
        asked.append(subset)
        return refuter([{3, 50}], refine=True)(subset)

    assert minimal_core(range(100), refute) == [3, 50]
    assert asked[1:] == [[3], [50]]
