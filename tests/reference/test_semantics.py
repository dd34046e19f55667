from types import SimpleNamespace

import pytest

from .depth import depth
from .inclusion import congruent
from .inductiveness import is_folded_inductive, is_inductive
from .reader import read_limit, read_model
from .replay import ReplayError, replay
from .search import reachable, violates
from .steps import steps, take

TALK = "S[c] := out[c](s).(STOP); R[c] := in[c](x : x).(Got[x]);"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A := in().(<a>) + in(b).(<c>); A", ["<a>"]),
        ("A := in(x : x).(B[x]); A || <a>", ["B[a] || <a>", "new y.(B[y] || <y> || <a>)"]),
        ("A := in(x : x).(<{x}_k>); A", ["new y.(<y> || <{y}_k>)"]),
        ("A := in(x : x).(<{s}_x>); A", ["<s>"]),
        ("A := in(x : x).(<xor(x, xor(s, t))>); A", ["<xor(s, t)>"]),
        ("A := in((x : size 1) : {x}_k).(B[x]); A || <{a, a}_k>", []),
        ("#size 2; A := in().(<a, a, a>) + out((a, a, a)).(STOP); A", []),
        (TALK + "S[c] || R[c]", ["Got[s]"]),
        (TALK + "S[c] || R[d]", []),
        (TALK + "S[c] || <c>", ["<c> || <s>"]),
        ("S := out({s}_k).(STOP); R := in({s}_k).(B); S || R", ["<{s}_k> || R", "B"]),
    ],
)
def test_successors_of_a_process(text, expected):
    model = read_model(text)
    (state,) = model.members
    found = [take(step, state, model.rules) for step in steps(model, state)]
    wanted = [read_limit(each) for each in expected]
    assert all(any(congruent(one, other) for other in wanted) for one in found)
    assert all(any(congruent(one, other) for other in found) for one in wanted)


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("new a, b, c.(<a> || <{b}_a> || <{c}_b> || <c>)", 1),
        ("new a, b, c.(<{b}_a> || <{c}_b>)", 2),
        ("new a, b, c.(B[a, b] || B[b, c] || B[c, a])", 3),
        ("new a, b, c.(<xor(a, b)> || <xor(b, c)> || <xor(a, c)>)", 2),
        ("new a, b, c, d.(<xor(a, b)> || <xor(b, c)> || <xor(c, d)>)", 2),
        ("<g> || A[g]", 0),
    ],
)
def test_depth(process, expected):
    assert depth(read_limit(process)) == expected


def test_a_step_that_joins_two_copies_is_seen_but_folds():
    model = read_model(
        "A[n] := in((x : size 1) : {x}_k).(B[n, x]); (new n.(A[n] || <{n}_k> || B[n, n]^w))^w"
    )
    assert not is_inductive(model)
    assert is_folded_inductive(model)


@pytest.mark.parametrize(("picks", "leaks"), [(1, False), (2, True)])
def test_search_respects_state(picks, leaks):
    model = read_model(
        f"Pick := in().(<l>) + in().(<r>); Pick^{picks} || <{{s}}_(l, r)> || Secret[s]"
    )
    (secrecy,) = model.properties
    assert any(violates(state, secrecy, ()) for state in reachable(model)) == leaks


ORACLE = read_model("#global k; E := in((x : size 1) : x).(new n.(<{x, n}_k>)); E")


def oracle_step(**changes):
    fields = {"kind": "receive", "call": "E", "partner": None, "input": "i"}
    fields |= {"continuation": "new m.(<{i, m}_k>)", "intruder_names": ("i",)}
    return SimpleNamespace(**fields | changes)


def test_replay_ends_in_the_right_state():
    last = replay(ORACLE, "E", [oracle_step()])
    assert congruent(last, read_limit("new i, m.(<i> || <{i, m}_k>)"))


@pytest.mark.parametrize(
    ("initial", "step"),
    [
        ("E || E", oracle_step()),
        ("STOP", oracle_step()),
        ("E", oracle_step(intruder_names=())),
        ("E", oracle_step(continuation="new m.(<{m, i}_k>)")),
        ("E", oracle_step(input="(i, i)", continuation="new m.(<{(i, i), m}_k>)")),
        ("E", oracle_step(input="k", continuation="new m.(<{k, m}_k>)", intruder_names=("k",))),
    ],
)
def test_replay_refuses_a_false_trace(initial, step):
    with pytest.raises(ReplayError):
        replay(ORACLE, initial, [step])
