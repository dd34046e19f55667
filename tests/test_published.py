"""Lemma9's models, with the verdicts that follow from the paper's definitions."""

import csv

import pytest

import smtverify
from tests.asking import ENCODINGS


def rows(shared, table):
    with (shared / "lemma9" / table).open(newline="") as file:
        found = list(csv.DictReader(file, delimiter="\t"))
    assert len(found) >= 16
    return [(shared / "lemma9" / row["file"], row) for row in found]


def stating_secrecy(shared):
    return [(path, row) for path, row in rows(shared, "verify.tsv") if row["secrecy"] != "none"]


@pytest.mark.parametrize("backend", ENCODINGS)
def test_published_invariants(shared, backend):
    for path, row in rows(shared, "check.tsv"):
        exact = smtverify.check(path, backend=backend)
        assert exact.verdict == row["exact"], path
        assert exact.folded_verdict == (row["folded"] if row["exact"] == "fails" else None)
        assert smtverify.check(path, folded=True, backend=backend).verdict == row["folded"], path
        for failure in exact.failures:
            states = map(smtverify.loads, (failure.before, failure.after))
            assert [smtverify.include(each, path).verdict for each in states] == ["holds", "fails"]


@pytest.mark.parametrize("backend", ENCODINGS)
def test_reachable_processes_escape_the_bad_invariants(shared, backend):
    escapes = sorted((shared / "cases" / "escapes").glob("*.pi"))
    assert len(escapes) == 11
    for escape in escapes:
        invariant = shared / "lemma9" / f"{escape.stem}.txt"
        assert smtverify.include(escape, invariant, backend=backend).verdict == "fails", escape


def test_the_broken_tutorial_invariant_has_one_failure_and_a_repair(shared):
    result = smtverify.check(shared / "lemma9" / "model-broken-invariant.pi", all_failures=True)
    (failure,) = result.failures
    assert failure.call.startswith("B2[")
    assert [(each.text, each.within) for each in failure.core] == [
        ("Secret[k]", "B2"),
        ("Secret[k]", "L2"),
    ]
    assert failure.repair == "replicate `Secret[k]` in `L2`"


def test_yahalom_and_otway_rees_fail_by_joining_copies(shared):
    for path, row in rows(shared, "check.tsv"):
        if row["row"].startswith(("YAH", "OR")):
            assert "joins two different copies" in smtverify.check(path).failures[0].joins, path


@pytest.mark.parametrize("backend", ENCODINGS)
@pytest.mark.parametrize("unbounded", [False, True])
def test_secrecy(shared, unbounded, backend):
    for path, row in stating_secrecy(shared):
        result = smtverify.verify(path, unbounded=unbounded, backend=backend)
        confused = unbounded and row["row"] == "ORs"
        assert result.verdict == ("fails" if confused else row["secrecy"]), path
        if result.verdict == "holds":
            assert not (unbounded and result.assumptions)
            certificate = smtverify.loads(result.certificate)
            assert smtverify.certify(path, certificate, unbounded=unbounded).verdict == "holds"
        else:
            assert result.properties[0].trace[-1].continuation.startswith("Leak[")


def test_exact_inference_within_the_effort_that_lemma9_was_given(shared):
    for path, row in rows(shared, "verify.tsv"):
        result = smtverify.infer(path, effort=15)
        if row["depth_bounded"] == "yes":
            assert result.verdict == "holds", path
            assert smtverify.check(smtverify.loads(result.model)).verdict == "holds"
            assert smtverify.include(path, smtverify.loads(result.invariant)).verdict == "holds"
        else:
            assert result.verdict == "unknown", path
            assert "depth-unbounded" in result.reason


def test_folded_inference(shared):
    for path, _ in rows(shared, "verify.tsv"):
        result = smtverify.infer(path, folded=True)
        assert (result.verdict, result.kind, result.depth) == ("holds", "folded", None), path
        checked = smtverify.check(smtverify.loads(result.model))
        assert (checked.verdict, checked.kind) == ("holds", "folded")
