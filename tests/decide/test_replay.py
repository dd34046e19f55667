"""The ground semantics by which traces are checked, and what their last states witness."""

import pytest

import smtverify
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Actor, Step
from smtverify.decide.traces.replay import LATER, Firing, Replay, Trace
from smtverify.decide.traces.violations import violation
from smtverify.intruder.primitives import theory_of
from smtverify.solvers.registry import find_backend
from smtverify.support.budget import Budget
from smtverify.syntax.reader import read_message


def started(text):
    model = smtverify.loads(f"#global a b k s; {text}")
    run = Replay(model.limits[0], model, theory_of(model), Budget())

    def fire(process, *inputs):
        call = next(each for each in run.calls if each.name == process)
        definition = model.definitions[process]
        (action,) = definition.actions
        given = zip(action.variables, inputs, strict=True)
        values = {variable.name: read_message(text, model) for variable, text in given}
        tag = f"+{len(run.trace().steps)}"
        return run.fire(Firing((Actor(call, definition, action),), (tag,), values))

    return run, fire


@pytest.mark.parametrize(
    ("action", "refused", "taken"),
    [
        ("in(x : x where x != a)", "a", "b"),
        ("in(x : x where dh(a, x) != dh(b, pub(a)))", "pub(b)", "pub(a)"),
        ("in(x : x where dh(a, x) != a)", "b", "pub(b)"),
        ("in(x : x).(Done[dh(k, x)])", "a", "pub(a)"),
        ("in(x : x).(Done[xor(dh(k, x), dh(k, pub(a)))])", "a", "pub(a)"),
        ("in(x : dh(k, x))", "pub(s)", "pub(a)"),
        ("in(x : f(x))", "a", "b"),
        ("in((x : size 3) : x)", "dh(hash(a), pub(b))", "dh(a, pub(b))"),
    ],
)
def test_a_refused_firing_changes_nothing(action, refused, taken):
    run, fire = started(f"#fun f/1 private; Q := {action}; <a, b, pub(k), pub(s), f(b)> || Q")
    assert not fire("Q", refused)
    assert fire("Q", taken)
    assert len(run.trace().steps) == 1


def test_after_the_leak_only_secret_moves():
    run, fire = started("#later <k>; Q := in().(<a>); <{s}_k> || Q || Secret[s]")
    before = run.copy()
    assert not fire("Secret")
    assert run.fire(LATER)
    assert not run.fire(LATER)
    assert not fire("Q")
    assert fire("Secret")
    assert not before.derivable("s")


def test_nothing_leaks_without_later():
    assert not started("<a>")[0].fire(LATER)


@pytest.mark.parametrize(("start", "counts"), [("Q[a]", True), ("Q[*]", False), ("<{*}_k>", False)])
def test_no_trace_starts_with_a_wildcard(start, counts):
    assert started(start)[0].trace().counts == counts


def fault(stated, *steps):
    """Each step is given by what it makes, and the first is the initial state."""
    header = "#global a b c k;"
    model = smtverify.loads(f"{header} {stated}; {' || '.join(steps)}")
    first, *made = [smtverify.loads(header + each).limits[0] for each in steps]
    trace = Trace(first, [Step((), None, None, each) for each in made], model.limits[0])
    solver = Solver(find_backend(None), Budget())
    found = violation(trace, model.properties[0], theory_of(model), solver)
    return found and found.fault


@pytest.mark.parametrize(
    ("stated", "steps", "expected"),
    [
        ("#always L[x] => R[x, y]", ["L[a] || R[a, b]"], None),
        ("#always L[x] => R[x, y]", ["L[a] || R[b, a]"], "missing"),
        ("#always L[x] => R[x, y] || S[y]", ["L[a] || R[a, b] || R[a, c] || S[c]"], None),
        ("#always L[x] || L[y] => R[x, y]", ["L[a]"], "missing"),
        ("#always L[dh(x, pub(y))] => R[x]", ["L[dh(a, pub(b))] || R[a]"], "missing"),
        ("#always L[x] => R[dh(x, y)]", ["L[b] || R[dh(a, pub(b))]"], None),
        ("#always L[xor(x, y)] => R[x]", ["L[a] || R[a] || R[0]"], "missing"),
        ("#always L[x] => R[xor(x, y)] || S[y]", ["L[a] || R[b] || S[xor(a, b)]"], None),
        ("#always L => R[x] < S[x]", ["R[a]", "S[a]", "L"], None),
        ("#always L => R[x] < S[x]", ["L", "R[a] || S[a]"], "disordered"),
        ("#always L => R[x] < S[x]", ["S[a]", "R[a]", "S[a]", "L"], "disordered"),
        ("#injective L[x] => R[x]", ["L[a] || L[a] || R[a]"], "shared"),
        ("#injective L[x] => R[x]", ["L[a] || L[a] || R[a] || R[a]"], None),
        ("#injective L[x] => R[y] \\/ S[x]", ["L[a] || L[b] || R[c] || S[a]"], None),
        ("#injective L[x] => R[x] || S[y]", ["L[a] || L[b] || R[a] || R[b] || S[c]"], "shared"),
        ("#injective L[x] => R[x] || S[y]", ["L[a] || L[b] || R[a] || R[b] || S[c]^2"], None),
        ("#never any x, y.(Q[x] || Q[y])", ["Q[a]"], None),
        ("#never any x, y.(Q[x] || Q[y])", ["Q[a] || Q[a]"], "present"),
        ("#never any x.(Q[x] || <{x}_k>)", ["Q[a] || <{b}_k, a>"], None),
        ("#never any x.<{x, a}_k>", ["<k, a>"], "present"),
        ("#never any x.<dh(k, x)>", ["<pub(k)>"], "present"),
        ("#never any x.new n, m.(Q[n, x] || Q[m, x])", ["new n.(Q[n, a] || Q[n, a])"], None),
        (
            "#never any x.new n, m.(Q[n, x] || Q[m, x])",
            ["new n, m.(Q[n, m] || Q[m, m])"],
            "present",
        ),
        ("#never any x.new n.Q[n, x]", ["Q[a, b]"], None),
    ],
)
def test_what_a_last_state_witnesses(stated, steps, expected):
    assert fault(stated, *steps) == expected
