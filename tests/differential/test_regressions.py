"""Small cases on which the product and the reference once disagreed."""

import pytest

from .step_checks import compare_folded_check, compare_post
from .verdict_checks import compare_verify


@pytest.mark.parametrize(
    "text",
    [
        # A new name may become a global one that the limit does not mention.
        "#global s; Q := in().(new m.(<xor(m, s)>)); Q",
    ],
)
def test_folded_check(text):
    assert compare_folded_check(text) == "holds"


def test_variables_that_cancel_out_may_hold_a_secret():
    assert compare_post("P := in((x : size 1), (y : size 1) : xor(x, y)).(<y>); P || Q[k]")


@pytest.mark.parametrize(
    "text",
    [
        # The intruder's name counts while the key is secret, though it leaks later.
        "#global k; #never new m.(<m> || <{m}_k>); "
        "A := in((x : size 1) : x).(<{x}_k>); B := in().(<k>); A || B",
        # Both variables hold the secret, and the input is 0.
        "#global s; #never new u.(<{u}_s>); "
        "R := in((x : size 1), (y : size 1) : xor(x, y)).(new m.(<{m}_x>)); R || B[s]",
        # A variable in a sum holds two names.
        "#global s; #depth 1; P := in((x : size 2) : xor(s, x)).(Q[x]); P || <s>",
        "#global k; #depth 1; Q := in((x : size 2) : xor(k, x)).(Mark[x]); "
        "Q || (new n.(<xor(k, n)>))^w",
    ],
)
def test_short_attack_is_found(text):
    assert compare_verify(text) == "fails"
