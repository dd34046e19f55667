import csv
import os
from pathlib import Path

import pytest

import smtverify
from smtverify.errors import InputError, InternalError
from smtverify.results import CheckResult, PropertyResult, VerifyResult


def answering(monkeypatch, question, **answers):
    """Each backend gives its answers in turn, and then repeats the last."""

    def ask(model, *, backend, **options):
        waiting = answers[backend]
        answer = waiting.pop(0) if len(waiting) > 1 else waiting[0]
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(smtverify, question, ask)


def checked(verdict, seconds=0.0, reason=None):
    return CheckResult(verdict=verdict, file="one.pi", seconds=seconds, reason=reason)


def test_every_installed_backend_answers(run):
    result = run("compare include many.pi one.pi --json")
    rows = result.records[0]["backends"]
    assert result.code == 1 and {row["verdict"] for row in rows} == {"fails"}
    assert {"z3", "cadical", "glucose", "minisat"} <= {row["backend"] for row in rows}


def test_a_folder_as_a_table_and_as_csv(run):
    os.mkdir("some")
    Path("inductive.pi").rename("some/a.pi")
    Path("broken.pi").rename("some/b.txt")
    Path("some/notes.txt").write_text("not a model")
    table = run("compare check some --backends z3,minisat")
    assert table.code == 2 and "Totals" in table.out and "b.txt:2" in table.err
    assert max(map(len, table.out.splitlines())) <= 80
    rows = csv.DictReader(run("compare check some --backends z3,minisat --csv").out.splitlines())
    assert [(Path(row["file"]).name, row["backend"], row["verdict"]) for row in rows] == [
        ("a.pi", "z3", "holds"),
        ("a.pi", "minisat", "holds"),
        ("b.txt", "", "error"),
    ]


@pytest.mark.parametrize(("flag", "bounds"), [("--size 3", 2), ("", 1), ("--unbounded", 0)])
def test_each_csv_row_states_the_size_bounds(run, flag, bounds):
    Path("sized.pi").write_text("A[k] := in((x : size 1) : {x}_k).(A[k]); A[k]")
    command = f"compare check sized.pi --backends glucose,minisat {flag}"
    assumed = run(f"{command} --json").records[0]["assumptions"]
    rows = csv.DictReader(run(f"{command} --csv").out.splitlines())
    assert len(assumed) == bounds
    assert [(row["verdict"], row["assumptions"]) for row in rows] == [
        ("holds", "; ".join(assumed))
    ] * 2


def test_an_empty_folder_is_an_error(run):
    os.mkdir("empty")
    assert run("compare check empty").code == 2


def test_figures_are_medians_without_the_first_short_run(monkeypatch):
    answering(monkeypatch, "check", z3=[checked("holds", each) for each in (0.9, 0.1, 0.5, 0.2)])
    [row] = smtverify.compare("check", "one.pi", backends=["z3"], repeat=3).backends
    assert row.seconds == 0.2


def test_a_backend_out_of_time_does_not_stop_the_others(run, monkeypatch):
    answering(monkeypatch, "check", z3=[checked("unknown", 2, "slow")], minisat=[checked("holds")])
    code, out, _ = run("compare check one.pi --backends z3,minisat")
    assert code == 0 and "z3: slow" in out


@pytest.mark.parametrize("flag", ["", "--csv", "--json"])
def test_a_disagreement_is_loud(run, monkeypatch, flag):
    answering(monkeypatch, "check", z3=[checked("fails")], minisat=[checked("holds")])
    code, out, err = run(f"compare check one.pi --backends z3,minisat {flag}")
    assert code == 4 and "holds on minisat but fails on z3" in out + err


def test_a_disagreement_on_one_property_counts(monkeypatch):
    def verified(second):
        properties = (
            PropertyResult(property="first", verdict="fails"),
            PropertyResult(property="second", verdict=second),
        )
        return [VerifyResult(verdict="fails", file="safe.pi", properties=properties)]

    answering(monkeypatch, "verify", z3=verified("holds"), minisat=verified("fails"))
    comparison = smtverify.compare("verify", "safe.pi", backends=["z3", "minisat"])
    assert comparison.verdict == "error"
    assert comparison.disagreements == ("second holds on z3 but fails on minisat",)


def test_a_backend_that_breaks_exits_4(run, monkeypatch):
    answering(monkeypatch, "check", z3=[InternalError("bad model")], minisat=[checked("holds")])
    code, out, _ = run("compare check one.pi --backends z3,minisat")
    assert code == 4 and "z3: bad model" in out


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (("post", "one.pi"), {}),
        (("include", "one.pi"), {}),
        (("check", "one.pi"), {"repeat": 0}),
        (("check", "one.pi"), {"backends": []}),
        (("verify", "safe.pi"), {"folded": True}),
    ],
)
def test_bad_requests_are_refused(arguments, options):
    with pytest.raises(InputError):
        smtverify.compare(*arguments, **options)
