"""The shortcuts for repetitive limits, forced onto limits small enough for the reference."""

import itertools
from collections import Counter

import pytest
from hypothesis import note

import smtverify
from smtverify.calculus import likeness, symmetry
from smtverify.decide.limits import embedding, repetition
from smtverify.encode import walks
from smtverify.encode.greedy import Greedy
from smtverify.encode.neighbourhoods import NoRoomError
from smtverify.explain.limits import cores, counts
from smtverify.explain.limits.rotation import also_needed
from tests.reference.inclusion import included
from tests.reference.inductiveness import is_folded_inductive, is_inductive
from tests.reference.printer import show_limit, show_union
from tests.reference.reader import read_limit, read_model

from .inclusion_checks import compare_inclusion, product_inclusion
from .random_limits import random_question
from .repeated_parts import repetitive_question
from .running import BACKENDS, assert_common, run_cases, verdict_of
from .theories import PRIMITIVES, random_theory


@pytest.fixture
def all_repetitive(monkeypatch):
    monkeypatch.setattr(likeness, "_FEWEST_ITEMS", 1)
    monkeypatch.setattr(likeness, "_FEWEST_ALIKE", 0)
    monkeypatch.setattr(embedding, "_FEW_ITEMS", 0)


@pytest.fixture
def no_guessing(monkeypatch):
    """A guess that succeeds would hide a wrong refutation that comes after it."""
    monkeypatch.setattr(Greedy, "proposal", lambda greedy: None)


@pytest.fixture
def always_ordered(monkeypatch):
    monkeypatch.setattr(embedding, "_CHOICES_WORTH_ORDERING", 0)


def question(rng, **sizes):
    theory = random_theory(rng, rng.choice(PRIMITIVES))
    left, right = repetitive_question(rng, theory, **sizes)
    texts = theory.header + show_limit(left), theory.header + show_limit(right, "other")
    note("\nin ".join(texts))
    return texts, lambda limit=left: included(limit, right, theory.rules)


def test_verdicts_cores_and_counterexamples(all_repetitive, always_ordered):
    def compare(rng):
        return compare_inclusion(*question(rng, most_names=6)[0])

    assert_common(run_cases(25, compare), "holds", "fails")


def test_cores_of_chains_are_minimal(all_repetitive, monkeypatch):
    """Here model rotation and rotations of cycles show most items to be needed."""
    found = []

    def watched(*arguments):
        found.append(needed := also_needed(*arguments))
        return needed

    monkeypatch.setattr(cores, "also_needed", watched)

    def chain(rng, length, link):
        names = [f"x{number}" for number in range(length)]
        closing = names[:1] if rng.random() < 0.2 else []
        parts = [link.format(*pair) for pair in itertools.pairwise(names + closing)]
        parts += [
            f"{end}[{rng.choice([names[0], names[-1]])}]" for end in "AC"[: rng.randint(0, 2)]
        ]
        return f"new {', '.join(names)}.({' || '.join(rng.sample(parts, len(parts)))})"

    def compare(rng):
        link = rng.choice(["B[{0}, {1}]", "B[{0}, {1}]", "<{{{0}}}_{1}>"])
        left = chain(rng, rng.randint(4, 6), link)
        right = f"({chain(rng, rng.randint(4, 5), link)})^{rng.choice('22w')}"
        note(f"{left}\nin {right}")
        return compare_inclusion(left, right)

    assert_common(run_cases(15, compare), "fails")
    assert any(len(needed) > 1 for needed in found)


def test_cores_of_too_deep_a_nesting_are_minimal(all_repetitive):
    """Rotation moves names both into and out of copies, and around those that a block needs."""

    def nested(links, powers):
        text = "STOP"
        for level, (link, power) in enumerate(zip(links, powers, strict=True)):
            text = f"(new x{level}.({link.format(f'x{level + 1}', f'x{level}')} || {text}))^{power}"
        return f"new x{len(links)}.({text})"

    def compare(rng):
        kinds = rng.sample(["B[{0}, {1}]", "B[{1}, {0}]", "<{{{1}}}_{0}>"], rng.choice([1, 1, 2]))
        links = rng.choices(kinds, k=4)
        left = nested(links, rng.choices("1w", k=4))
        depth = rng.choice([3, 4])
        right = f"({nested(links[:depth], rng.choices('1ww', k=depth))})^{rng.choice('1w')}"
        note(f"{left}\nin {right}")
        return compare_inclusion(left, right)

    assert_common(run_cases(10, compare), "fails")


def test_wildcards_get_the_verdict_of_the_plain_formula(all_repetitive, no_guessing, monkeypatch):
    calls = ["A[x]", "A[*]", "A[x*]", "A[g]", "B[x, *]", "B[x, g]", "B[x, x]", "B[*, x]", "B[x, k]"]
    messages = ["<x>", "<{x}_h>", "<{*}_x>", "<{g}_x>", "<{x, *}_k>", "<{x, g}_k>", "<g>"]

    def side(rng, parts):
        runs = [f"(new x.({part}))^{rng.choice('1233w')}" for part in parts]
        return f"<g> || new k.({' || '.join(runs)})"

    def compare(rng):
        parts = [" || ".join([rng.choice(calls), rng.choice(messages)]) for _ in range(3)]
        texts = (
            side(rng, [part.replace("x*", "x").replace("*", "g") for part in parts[:2]]),
            side(rng, parts),
        )
        note("\nin ".join(texts))
        verdicts = set()
        for fewest in (1, 10**6):
            monkeypatch.setattr(likeness, "_FEWEST_ITEMS", fewest)
            monkeypatch.setattr(embedding, "_CHOICES_WORTH_ORDERING", fewest)
            verdicts.add(product_inclusion(*texts, "minisat").verdict)
        (verdict,) = verdicts
        return verdict

    assert_common(run_cases(25, compare), "holds", "fails")


def test_limits_that_are_not_repetitive_at_all(all_repetitive, always_ordered, no_guessing):
    def compare(rng):
        theory = random_theory(rng, rng.choice(PRIMITIVES))
        left, right = (theory.header + show_union(each) for each in random_question(rng, theory))
        note(f"{left}\nin {right}")
        return compare_inclusion(left, right)

    assert_common(run_cases(25, compare), "holds", "fails")


def test_no_rule_refutes_an_inclusion(all_repetitive, no_guessing, monkeypatch):
    refuted = Counter()
    monkeypatch.setattr(walks, "_SHORTEST", 1)

    def watched(rule):
        def apply(*arguments):
            try:
                return rule(*arguments)
            except NoRoomError:
                refuted[rule.__name__] += 1
                raise

        return apply

    for name in ("count_binders", "count_parts", "try_each_orbit", "compare_walks"):
        monkeypatch.setattr(repetition, name, watched(getattr(repetition, name)))

    def compare(rng):
        texts, fits = question(rng, most_names=6)
        expected = verdict_of(fits())
        assert product_inclusion(*texts, "minisat").verdict == expected
        return expected

    assert_common(run_cases(100, compare), "holds", "fails")
    assert len(refuted) == 4, refuted


@pytest.mark.parametrize("backend", BACKENDS)
def test_breaking_symmetries_loses_no_embedding(always_ordered, backend):
    def compare(rng):
        texts, fits = question(rng, most_names=6)
        expected = verdict_of(fits())
        assert product_inclusion(*texts, backend).verdict == expected
        return expected

    assert_common(run_cases(30, compare, backend), "holds", "fails")


def test_larger_limits_get_the_verdict_of_the_plain_formula(all_repetitive, monkeypatch):
    def compare(rng):
        texts, _ = question(rng, most_names=14, most_copies=7)
        verdicts = set()
        for fewest in (1, 10**6):
            monkeypatch.setattr(likeness, "_FEWEST_ITEMS", fewest)
            monkeypatch.setattr(embedding, "_CHOICES_WORTH_ORDERING", fewest)
            verdicts.add(product_inclusion(*texts, "minisat").verdict)
        (verdict,) = verdicts
        return verdict

    assert_common(run_cases(30, compare), "holds", "fails")


def test_a_counterexample_with_counts_is_outside_and_fits_with_one_copy_fewer(monkeypatch):
    monkeypatch.setattr(counts, "MANY", 2)

    def compare(rng):
        texts, fits = question(rng, most_names=6)
        text = product_inclusion(*texts, "minisat").counterexample
        if text is None or "^" not in text:
            return "no count"
        note(text)
        assert not fits(read_limit(text))
        before, _, after = text.rpartition("^")
        assert fits(read_limit(f"{before}^{int(after[0]) - 1}{after[1:]}"))
        return "counted"

    assert_common(run_cases(40, compare), "counted", share=0.1)


ACTIONS = [
    "in().(A[p])",
    "in().(C[p])",
    "in().(new n.(A[n]))",
    "in().(new n.(B[p, n]))",
    "in().(A[p] || <p>)",
    "in((x : size 1) : {x}_g).(A[x])",
    "in((x : size 1) : {x}_g).(B[p, x])",
    "in((x : size 1) : {x}_g).(A[p] || <{x}_p>)",
    "in((x : size 1) : {x}_p).(A[x])",
    "in[h]((x : size 1) : x).(A[x])",
    "in[h]((x : size 1) : x).(B[x, p])",
]
PARTS = [
    "new x.(A[x])",
    "new x.(A[x] || <{x}_g>)",
    "new x.(A[x] || <{x}_g> || <{x}_x> || B[x, x])",
    "new x.(A[x] || C[x] || <x>)",
    "new x.(C[x] || <{x}_g>)",
    "new x, y.(B[x, y])",
    "new x.(B[x, x])",
    "new x, y.(A[x] || A[y] || B[x, y] || B[y, x] || <{x}_g> || <{y}_g>)",
    "new x.(A[x] || (new y.(B[x, y] || <{y}_x>))^w)",
    "new x.((new y.(A[y] || <{y}_x>))^2)",
]


@pytest.mark.parametrize("folded", [False, True])
def test_one_step_of_each_kind_decides_inductiveness(folded, all_repetitive, monkeypatch):
    def compare(rng):
        parts = [f"({part})^{rng.choice('2223w')}" for part in rng.sample(PARTS, rng.randint(1, 2))]
        sender = rng.choice(["", "C[p] := out[h](p).(STOP);", "C[p] := out[h](p).(C[p]);"])
        text = f"#global g, h; A[p] := {rng.choice(ACTIONS)}; {sender} {' || '.join(parts)}"
        note(text)
        model = smtverify.loads(text)
        results = []
        for many in (2, 10**6):
            monkeypatch.setattr(symmetry, "MANY", many)
            results.append(smtverify.check(model, folded=folded, all_failures=True))
        is_closed = (is_folded_inductive if folded else is_inductive)(read_model(text))
        assert [each.verdict for each in results] == [verdict_of(is_closed)] * 2
        fewer, every = [{failure.cause.kind for failure in each.failures} for each in results]
        assert fewer <= every
        return results[0].verdict, results[0].steps < results[1].steps

    outcomes = run_cases(30, compare, folded)
    assert_common(outcomes, ("holds", True), ("fails", True), share=0.05)
