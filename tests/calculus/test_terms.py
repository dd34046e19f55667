import pytest

from smtverify.calculus.terms import WILDCARD, ZERO, size, substitute, xor
from smtverify.calculus.tree import deepest, placements, with_ancestors
from smtverify.calculus.unify import unify
from smtverify.errors import UndecidedError


def test_sums_have_one_normal_form():
    assert xor(["a", xor(["b", "a"]), ZERO]) == "b"
    assert xor(["a", "b"]) == xor(["b", "a"])
    assert substitute(("hash", xor(["a", "b"])), {"b": "a"}) == ("hash", ZERO)


def test_wildcards_do_not_cancel():
    hashed = ("hash", WILDCARD)
    assert xor([hashed, hashed]) == ("xor", hashed, hashed)


@pytest.mark.parametrize(("names", "expected"), [("", 1), ("ab", 2), ("abc", 3), ("abcd", 3)])
def test_a_sum_has_the_size_of_its_lowest_bracketing(names, expected):
    assert size(xor(names)) == expected


def test_unification_up_to_xor():
    assert list(unify([(xor(["?x", "k"]), "a")], {})) == [{"?x": xor(["a", "k"])}]
    hashes = xor([("hash", "?x"), ("hash", "a")])
    assert list(unify([(hashes, ZERO)], {})) == [{"?x": "a"}]
    assert list(unify([("?x", ("hash", "?x"))], {})) == []


def test_a_variable_that_can_cancel_inside_its_own_value_is_left_open():
    with pytest.raises(UndecidedError):
        list(unify([("?x", ("hash", xor(["?x", "?y"])))], {}))


def test_a_placement_is_old_or_new_at_every_level():
    used = with_ancestors([((0, 0), (0, 0))])
    assert list(placements((0, 0), used)) == [((0, 0), (0, 0)), ((0, 0), (0, 1)), ((0, 1), (0, 0))]


def test_copies_side_by_side_are_no_chain():
    assert deepest([((0, 0),), ((0, 0), (1, 2))]) == ((0, 0), (1, 2))
    assert deepest([((0, 1),), ((0, 0), (1, 2))]) is None
