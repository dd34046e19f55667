"""The forward search by itself, since derivations miss some attacks under xor."""

import pytest

import smtverify
from smtverify.decide.solver import Solver
from smtverify.explain.traces import attack_result
from smtverify.intruder.primitives import theory_of
from smtverify.search.forward.exploration import Refuter
from smtverify.solvers.registry import find_backend
from smtverify.support.budget import Budget
from tests.differential.history_checks import counted_work
from tests.reference.histories import is_whole_start, is_witness
from tests.reference.reader import read_model
from tests.reference.replay import history_of

TICKS = 3_000  # over twice what any of the attacks here takes
HEADER = "#global a b k s; #fun f/1 private;"


def told(text):
    """The sentence on the trace that is found, which the reference must accept."""
    model, reference = smtverify.loads(HEADER + text), read_model(HEADER + text)
    wanted, theory = model.properties[0], theory_of(model)
    solver = Solver(find_backend(None), Budget())
    trace = Refuter(model, wanted, theory, solver).advance(TICKS, shrink=True)
    if trace is None:
        return None
    result = attack_result(wanted, trace, theory, solver)
    history = history_of(reference, result.initial, result.trace)
    assert is_witness(reference, history, reference.properties[0])
    assert is_whole_start(reference, history[0])
    return result.violation


SEALS = "A := in().(new n.(<xor(f(n), k)> || Sent[n])); B := in(x : xor(f(x), k)).(Got[x]);"


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        (
            "#always Got[x] => Sent[x, y] \\/ Bad; B := in(x : xor(x, a)).(Got[x]); <a> || B",
            "but neither `Sent[",
        ),
        (f"#injective Got[x] => Sent[x]; {SEALS} A || B^w", "`Got[n]` has happened twice"),
        (f"#never any x.(Got[x] || Got[x]); {SEALS} A || B^w", "`Got[n] || Got[n]`"),
        (f"#reachable Got; {SEALS} A || B", "The call `Got[n]` is reached."),
        ("#always Got[a] => Sent[a]; B := in(x : x).(Got[x]); <a> || B", "`Sent[a]` has not"),
        (
            "#always Got[x] => Sent[x]; A := in().(Sent[a]); B := in(a).(Got[a]); <a> || A || B",
            "`Sent[a]` has not",
        ),
        (
            "#always Done => Sent[x] < Got[x]; A := in().(Sent[a] || <f(a)>);"
            "B := in(a).(Got[a] || C); C := in(f(a)).(Done); <a> || A || B",
            "not in the required order",
        ),
        ("#never Bad; B := in(x, y : (x, y) where x != y).(Bad); B", "`Bad` is reached"),
        (
            "A := in(e : e).(new x.(<pub(x), {s}_dh(x, e)>)); A || Secret[s]",
            "knows the secret `s`",
        ),
        ("#later <k>; <{s}_k> || Secret[s]", "knows the secret `s`"),
        ("#later <k>; A := in(x : x).(<{s}_f(x)>); <a, {f(a)}_k> || A || Secret[s]", "secret `s`"),
        ("#later <k>; #never any x.(Q[x] || <x>); <{s}_k> || Q[s]", "which is forbidden"),
    ],
)
def test_found(text, sentence):
    assert sentence in told(text)


@pytest.mark.parametrize(
    "text",
    [
        f"#always Got[x] => Sent[x]; {SEALS} A^w || B^w",
        f"#injective Got[x] => Sent[x]; {SEALS} A^w || B",
        "#always Got[x] => Sent[x]; B[x] := in().(Got[x]); (new n.(Sent[n] || B[n]))^w",
        "#injective Got[x] => Sent[x]; B[x] := in().(Got[x]); (Sent[a] || B[a])^w",
        "#never Bad; B := in(x : x where x != a).(C[x]); C[x] := in(f(x)).(Bad); <a, f(a)> || B",
        "#never Bad; B := in(e : f(e)).(Bad || <dh(k, e)>); <f(a)> || B",
        "#later <k>; A := in(k).(<s>); A || Secret[s]",
        "#later <k>; A := in(x : x).(<{s}_f(x)>); <f(k)> || A || Secret[s]",
    ],
)
def test_not_found(text):
    assert told(text) is None


def test_an_attack_may_start_with_no_copy_of_a_block_that_makes_no_name():
    text = "#always Got[x] => Sent[x]; B := in(a).(Got[a]); A := in().<a>; (A || Sent[a])^w || B"
    assert told(text) is None
    assert "`Sent[a]` has not" in told(f"{text} || <a>")


def test_a_copy_of_an_inner_block_brings_the_events_of_the_outer_one():
    limit = "(new n.(Sent[n] || (new m.(<m> || B[n, m]))^w))^w"
    assert told(f"#always Got[x] => Sent[x]; B[x, y] := in(y).(Got[x]); {limit}") is None


@pytest.mark.parametrize(
    "text",
    [
        "#never T^12; P[y] := in(y).T; P[*]^w",
        "#never T^10; P := in(x : x).Q[x]; Q[x] := in(y : y).(<xor(x, y, k)> || T);"
        "R := in(x : x).<hash(x, k)>; U := in().new n.<{n}_k>; R^w || U^w || P^w",
    ],
)
def test_many_plain_repeats_are_found_where_derivations_do_not_help(text):
    with counted_work(100_000):
        assert smtverify.verify(smtverify.loads(f"{HEADER}{text} || <a>")).verdict == "fails"
