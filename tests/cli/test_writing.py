import os
from pathlib import Path

import pytest

import smtverify
from smtverify.results import InferResult


def test_what_is_written_is_accepted(run):
    assert run("verify safe.pi -o proof.pi --json").records[0]["written"] == ["proof.pi"]
    assert run("certify safe.pi proof.pi").code == 0
    assert "Wrote the invariant to found.pi" in run("infer safe.pi -o found.pi").out
    assert run("check found.pi").code == 0


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("safe.pi -o ./safe.pi", "over the input"),
        ("safe.pi -o soft.pi", "over the input"),
        ("safe.pi --dot hard.pi", "over the input"),
        ("soft.pi:L -o safe.pi", "over the input"),
        ("safe.pi -o nowhere/out.pi", "does not exist"),
        ("safe.pi -o nowhere/", "existing folder"),
        ("safe.pi -o out --dot out", "both"),
        ("safe.pi leaky.pi -o out.pi", "several models"),
        ("safe.pi ./safe.pi -o .", "both"),
        ("safe.pi -o - --dot -", "only one"),
        ("safe.pi --mermaid - --json", "standard output"),
    ],
)
def test_a_bad_path_is_refused_before_the_work(run, monkeypatch, words, complaint):
    os.symlink("safe.pi", "soft.pi")
    os.link("safe.pi", "hard.pi")
    asked = []
    monkeypatch.setattr(smtverify, "verify", lambda *model, **options: asked.append(model))
    code, out, err = run(f"verify {words}")
    assert code == 2 and complaint in " ".join((out + err).split()) and not asked


def test_nothing_is_written_without_a_proof(run):
    Path("proof.pi").write_text("old")
    assert "nothing was written" in run("verify leaky.pi -o proof.pi").out
    assert Path("proof.pi").read_text() == "old"


def test_a_candidate_is_written_and_called_one(run, monkeypatch):
    candidate = InferResult(verdict="unknown", file="safe.pi", reason="gave up", model="A\n")
    monkeypatch.setattr(smtverify, "infer", lambda *model, **options: candidate)
    code, out, _ = run("infer safe.pi -o out.pi")
    assert code == 3 and "best candidate" in out and Path("out.pi").read_text() == "A\n"


def test_several_models_write_into_a_folder(run):
    os.mkdir("out")
    assert run("verify safe.pi leaky.pi -o out --dot out --mermaid out").code == 1
    assert sorted(os.listdir("out")) == ["leaky.mmd", "safe-certificate.pi", "safe.dot"]


def test_a_failed_write_leaves_the_old_file_and_no_draft(run, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Path("proof.pi").write_text("old")
    before = sorted(os.listdir())
    monkeypatch.setattr(os, "fsync", full_disk)
    code, _, err = run("verify safe.pi -o proof.pi")
    assert code == 2 and "No space left" in err
    assert Path("proof.pi").read_text() == "old" and sorted(os.listdir()) == before


def test_links_and_permissions_survive(run):
    Path("real.pi").touch(0o600)
    os.symlink("real.pi", "link.pi")
    run("verify safe.pi -o link.pi")
    assert Path("link.pi").is_symlink() and "Secret" in Path("real.pi").read_text()
    assert os.stat("real.pi").st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("words", "first", "last"),
    [
        ("check inductive.pi --dot -", "digraph", "}"),
        ("check escaping.pi --dot -", "digraph", "}"),
        ("infer safe.pi --dot -", "digraph", "}"),
        ("verify leaky.pi --mermaid -", "sequenceDiagram", "    Note"),
    ],
)
def test_a_picture_has_standard_output_to_itself(run, words, first, last):
    _, out, err = run(words)
    assert out.startswith(first) and out.splitlines()[-1].startswith(last)
    assert "Size bounds" in err
