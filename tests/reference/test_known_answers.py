"""The reference against answers that were computed without it."""

import csv
import json

from .inclusion import union_included
from .inductiveness import is_folded_inductive, is_inductive
from .reader import read_model

QUICK_EXACT_ROWS = {"ARPC", "KSL", "tutorial"}


def members_of(path):
    return read_model(path.read_text()).members


def test_inclusion_cases(shared):
    cases = list(map(json.loads, (shared / "cases/inclusion.jsonl").read_text().splitlines()))
    assert cases
    for case in cases:
        holds = union_included(read_model(case["left"]).members, read_model(case["right"]).members)
        assert holds == (case["verdict"] == "holds"), case


def test_published_invariants(shared):
    lines = (shared / "lemma9/check.tsv").read_text().splitlines()
    rows = list(csv.DictReader(lines, delimiter="\t"))
    assert rows
    for row in rows:
        model = read_model((shared / "lemma9" / row["file"]).read_text())
        assert is_folded_inductive(model) == (row["folded"] == "holds"), row
        if row["row"] in QUICK_EXACT_ROWS:
            assert is_inductive(model) == (row["exact"] == "holds"), row


def test_escapes_lie_outside_their_invariants(shared):
    escapes = sorted((shared / "cases/escapes").iterdir())
    assert escapes
    for escape in escapes:
        invariant = shared / "lemma9" / f"{escape.stem}.txt"
        assert not union_included(members_of(escape), members_of(invariant)), escape.name
