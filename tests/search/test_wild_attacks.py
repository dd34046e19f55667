"""Attacks in which a wildcard of the initial limit, or an earlier choice, must take a value."""

import pytest

from tests.asking import infer, verify
from tests.differential.history_checks import counted_work
from tests.reference.reader import read_model
from tests.reference.replay import replay
from tests.reference.search import violates

ATTACKS = {
    "a key": "<{s}_*> || Secret[s]",
    "a key in a block": "(new n.(<{n}_*> || Secret[n]))^w",
    "a public key": "<aenc(s, *)> || Secret[s]",
    "x* as any message": "<sign(s, a*)> || Secret[s]",
    "x* as the name": "P[x] := in().(<x>); P[s*] || Secret[s]",
    "a summand": "<a> || <{xor(*, a)}_k> || P || Secret[s]; P := in({0}_k).(<s>)",
    "a hidden summand": "<a> || <xor({*}_k, s)> || <{a}_k> || Secret[s]",
    "two values of a message": """
        P := in({a}_k, {b}_k, {a, b}_k).(<s>); P || <a, b> || <{*}_k> || Secret[s]""",
    "a deep member in a message": """
        P := in({hash(hash(hash(hash(hash(hash(a))))))}_k).(<s>);
        P || <{*[a, hash(_)]}_k> || Secret[s]""",
    "a deep member in a call": """
        P[x] := in(x).(<s>); P[*[a, hash(_)]] || <hash(hash(hash(hash(hash(a)))))> || Secret[s]""",
    "a value that another wildcard gives": """
        P := in({{a}_b}_k).(<s>); P || <a> || <{*}_b> || <{*}_k> || Secret[s]""",
    "replicated calls": "#never Ev[a] || Ev[b]; <a, b> || Ev[*]^w",
    "the names that * implies": "#never new m, n.(<m> || <n>); <k> || <{*}_k>",
    "a choice that cancels": "#never new m.Ev[m]; P := in(y : xor(y, k)).(Ev[y]); <k> || P",
    "a choice that cancels to an old name": """
        #never new m.(Ev[m] || Old[m]); P := in(y : xor(y, k)).(Ev[y]);
        new n.(Old[n] || <xor(n, k)>) || P""",
    "a name that cancels in the input": "P := in(x, (y : size 1) : xor(x, y)).(Secret[y]); P",
    "a choice that must cancel to fit its size": """
        #never Ev; P := in((x : size 1) : xor(s, x)).(Ev[k] || <xor(k, x)> || P); P || <s>""",
    "the second member of a union": "#never Bad; P[x] := in().(Bad); Ev[a] \\/ P[a]",
}


@pytest.mark.parametrize("model", ATTACKS.values(), ids=ATTACKS)
def test_the_attack_is_found_and_replays_in_the_reference(model):
    text = f"#global a b k s; {model}"
    (answer,) = verify(text).properties
    assert answer.verdict == "fails", answer.reason
    literal = read_model(text)
    last = replay(literal, answer.initial, answer.trace)
    assert violates(last, literal.properties[0], literal.rules)


@pytest.mark.parametrize(
    "model",
    [
        "P := in({a}_k).(<s>); Tell := in().(<a>); P || Tell || <{*}_k> || Secret[s]",
        "#never Ev[a] || Ev[b]; <a, b> || Ev[*]",
        "#never Ev[s]; Ev[*[a, hash(_)]]^w || <s>",
        """#never Bad; P[x] := in().(<{x}_k>); Q := in({a}_k, {b}_k).(Bad);
        Cell[v] := in().(Cell[hash(v)]); <a, b> || P[*] || Q || Cell[a]""",
    ],
    ids=["what is learnt later", "a second value of one call", "no member", "beside state"],
)
def test_a_wildcard_takes_no_other_value(model):
    with counted_work(10_000):
        assert verify(f"#global a b k s; {model}").verdict != "fails"


def test_a_wildcard_event_is_not_left_out_to_break_a_correspondence():
    model = "#global a; #always Done => Began[x]; P := in().(Done); P || Began[*]"
    with counted_work(10_000):
        assert verify(model).verdict != "fails"


def test_the_size_bound_is_not_for_the_values_of_wildcards():
    model = "#size 1; #never Bad; P := in({a, a, a}_k).(Bad); P || <a> || <{*}_k>"
    assert verify(model).verdict == "fails"


def test_equal_calls_that_one_wildcard_covers_are_folded():
    result = infer("<k> || Ev[k] || Ev[*] || Ev[k] || P; P := in().(Done)", folded=True)
    assert result.verdict == "holds"
    assert "Ev[k]" not in result.invariant
