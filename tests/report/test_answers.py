from dataclasses import replace

import pytest

from smtverify.results import CheckResult, Derivation, DeriveResult, InferResult, Result
from tests.report.rendering import HOSTILE, failure, report, step

FIVE_FAILURES = CheckResult(
    verdict="fails",
    file="m.pi",
    failures=tuple(
        failure(call=f"Call{number}", similar=(step(call=f"Like{number}"),)) for number in range(5)
    ),
)


def test_three_failures_are_shown_and_the_rest_on_request():
    brief, full = report(FIVE_FAILURES), report(FIVE_FAILURES, everything=True)
    assert "Call2" in brief and "Call3" not in brief and "Like0" not in brief
    assert "2 more failures. --all" in brief
    assert "Call4" in full and "Like4" in full and "--all" not in full


def test_a_failed_exact_check_says_what_the_folded_one_proves():
    text = " ".join(report(replace(FIVE_FAILURES, folded_verdict="holds")).split())
    assert "still proves secrecy" in text and "no bound on depth" in text
    assert "secrecy" not in report(replace(FIVE_FAILURES, folded_verdict="fails"))


def test_reason_warnings_and_bounds_are_always_shown():
    result = Result(
        verdict="unknown",
        file="m.pi",
        reason="too slow",
        warnings=("odd",),
        assumptions=("#size 3",),
    )
    text = report(result)
    assert "Reason: too slow" in text and "Warning: odd" in text and "- #size 3" in text
    assert "Size bounds assumed: none" in report(Result(verdict="holds", file="m.pi"))


@pytest.mark.parametrize("encoding", ["ascii", "utf-8", "cp1252"])
def test_text_stays_text(encoding):
    derivation = Derivation(
        message="(a, a)", rule="build", premises=(Derivation(message="a", rule="known"),) * 2
    )
    result = CheckResult(verdict="fails", file=HOSTILE, failures=(failure(derivation=derivation),))
    text = report(result, encoding)
    assert 'Q[red] :smile: "q"' in text and "A[b] receives" in text
    assert "\x1b" not in text
    assert ("└─ a" if encoding == "utf-8" else "`- a") in text


def test_colour_changes_no_text_and_no_color_wins(monkeypatch):
    from rich.text import Text

    result = replace(FIVE_FAILURES, file="[red]:smile:")
    plain = report(result)
    monkeypatch.setenv("FORCE_COLOR", "1")
    coloured = report(result)
    assert "\x1b[" in coloured
    assert Text.from_ansi(coloured).plain.split() == plain.split()
    monkeypatch.setenv("NO_COLOR", "1")
    assert report(result) == plain


def test_a_candidate_is_not_called_an_invariant():
    result = InferResult(
        verdict="unknown", file="m.pi", reason="gave up", invariant="A[b]", escapes=(step(),)
    )
    text = report(result)
    assert "not an invariant" in text and "A[b] receives {n}_k" in text and "Found" not in text


def test_a_tuple_is_built_and_taken_apart_in_one_step():
    def by(rule, message, *premises):
        return Derivation(message=message, rule=rule, premises=premises)

    c = by("split", "c", by("split", "(y, c)", by("known", "(x, y, c)")))
    whole = by("build", "(a, b, c)", by("known", "a"), by("build", "(b, c)", by("fresh", "b"), c))
    text = report(DeriveResult(verdict="holds", file="m.pi", derivation=whole))
    assert "(b, c)" not in text and "(y, c)" not in text
    assert "├─ b" in text and "└─ (x, y, c)" in text
