"""Small cases on which the product and the reference once disagreed."""

import pytest

import smtverify

from .history_checks import counted_work
from .step_checks import compare_exact_check, compare_folded_check, compare_post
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
        # So does a variable that is a key.
        "#depth 1; P := in((x : size 2), (y : size 1) : {y}_x).(Q[x]); P",
        # A sum of two secrets needs both in scope.
        "#depth 1; P[p] := in().(new m.(<xor(m, p)>)); new n.(P[n])",
        # An unsized variable cancels against a sized one.
        "#global k; #never Mark; R := in(x, (y : size 1) : xor(x, y)).(<x>); "
        "P := in(k).(Mark); R || P",
    ],
)
def test_short_attack_is_found(text):
    assert compare_verify(text) == "fails"


def test_before_holds_every_old_name_of_the_step():
    text = "R := in((x : size 1), (y : size 1) : xor(x, y)).(<y>); new n.(Q[n] || R)"
    assert compare_exact_check(text) == "fails"


def test_small_variables_in_a_sum_do_not_range_over_the_whole_span():
    text = (
        "Q[q] := in((x : size 1), (y : size 1) : xor(q, xor(x, y))).(<y>); "
        "new m, n, o.(<a, s, k, m, n, o> || Q[n]^w || Q[k]^w || Q[o]^w)"
    )
    assert compare_folded_check(text) == "holds"


@pytest.mark.parametrize(("key", "is_safe"), [("x", False), ("(x, m)", True)])
def test_an_older_name_of_the_same_new_is_no_new_key(key, is_safe):
    """Two calls of `Cell` get one key, but only after more steps than any search takes."""
    text = f"""#global d;
    #query Took[c, x]@i || Took[c, y]@j where i < j => where x < y;
    S[c] := out[c](c).new n.(Wait[n, 0] || S[n] || R[n] || R[n]);
    Wait[c, v] := if v < 30 then Wait[c, v + 1] else S[c];
    R[c] := in[c](x : x).new m.Cell[{key}, 0];
    Cell[c, v] := in().(Took[c, v] || Cell[c, v + 1]);
    <d> || S[d]"""
    with counted_work(12_000):
        assert (smtverify.verify(smtverify.loads(text)).verdict == "holds") == is_safe


@pytest.mark.parametrize("condition", ["?row != *1", "(?row, ?x) != (*2, *1)"])
def test_a_condition_cannot_capture_the_hole_of_a_missing_row(condition):
    """The condition is false of every value, but true of the text `Seen(*1, *2)`."""
    model = "#global t; #never Bad; P[l] := if y, z : Seen[y, z] then P[l] else Bad[l]; P[t]"
    forged = f"""#guarded {{
    cell C: P[?x] key @parts() tables Seen;
    P[?r | ?x];
    Leak[?r | ?x] if Secret[?r | ?x], <?x>;
    Bad[?r | ?x] after C.lacks[@parts(?p, ?row)] where {condition};
    lemma <?x> if <{{?x}}_?k>, <?k>;\n}};
    STOP"""
    result = smtverify.certify(smtverify.loads(model), smtverify.loads(forged, "proof.pi"))
    assert result.verdict == "fails"
    assert result.failures
