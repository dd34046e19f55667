"""Models with state: their verdicts, and what the reports say of their cells."""

import re
from functools import cache
from pathlib import Path

import pytest

import smtverify
from smtverify.cli import main
from smtverify.decide.solver import Solver
from smtverify.explain.cells.slips import near_cell_reasons
from smtverify.intruder.primitives import theory_of
from smtverify.search.findings import Findings
from smtverify.search.forward.walks import Walks
from smtverify.search.guarded.cell_search import CellSearch
from smtverify.search.guarded.input_kinds import Inputs
from smtverify.solvers.registry import find_backend
from smtverify.support.budget import Budget

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
CASES = sorted((EXAMPLES.parents[1] / "shared" / "cases" / "state").glob("*.p[iv]"))
LOCK = """#global a t;
#query inj Took[n] => inj Gave[n];
Fob[k, c] := in().(<{c}_k> || Gave[c] || Fob[k, c + 1]);
Car[k, last] := in(n : {n}_k).in[last](i : i).
  %s;
Put[c, v] := out[c](v);
new k, last.(Put[last, 0] || Fob[k, 1] || Car[k, last]^w)"""


verified = cache(smtverify.verify)  # several tests ask about one file


@pytest.mark.parametrize("path", CASES or [None], ids=lambda path: path and path.name)
def test_each_shared_case_has_its_answer(shared, path):
    result = verified(path)
    assert result.verdict == re.search(r"expect: (\w+)", path.read_text())[1]
    if result.verdict == "holds":
        assert smtverify.certify(path, smtverify.loads(result.certificate)).verdict == "holds"
    else:
        assert any(each.trace for each in result.properties)


def test_a_proof_names_only_the_cells_that_it_uses(capsys, tmp_path):
    path, proof, page = EXAMPLES / "pv-yubikey.pv", tmp_path / "proof.pi", tmp_path / "page.html"
    main(["verify", str(path), "-o", str(proof), "--html", str(page)])
    assert "cell counter" in proof.read_text()
    (outcome,) = smtverify.certify(path, proof).properties
    assert outcome.rests_on == (
        "`last` holds one message at a time",
        "the value on `last` only rises",
    )
    assert "the value on `last` only rises" in " ".join(capsys.readouterr().out.split())
    assert "the value on <code>last</code> only rises" in page.read_text()


@pytest.mark.parametrize(
    ("name", "fact"),
    [
        ("vehicle-bus.pi", "one `Receiver` runs at a time for each `k`"),
        ("vehicle-bus.pi", "`last` in `Receiver` only rises"),
        ("pv-key-revocation.pv", "a row that whoever holds `lock` adds to `blacklist`"),
    ],
)
def test_facts_are_in_the_words_of_the_file(name, fact):
    (outcome,) = verified(EXAMPLES / name).properties
    assert any(each.startswith(fact) for each in outcome.rests_on)


def test_an_attack_shows_each_value_as_it_changes(capsys):
    path = EXAMPLES / "vehicle-bus-restart.pi"
    (outcome,) = verified(path).properties
    changes = [(each.cell, each.value) for step in outcome.trace for each in step.cells]
    assert changes == [("count", "2"), ("last", "1"), ("last", "0"), ("last", "1")]
    main(["verify", str(path)])
    assert capsys.readouterr().out.count("last := 0") == 2  # in the chart, and at its step


def test_an_attack_on_a_proverif_file_shows_the_message_on_its_channel(shared):
    (outcome,) = verified(shared / "cases/state/register-broken.pv").properties
    changes = [(each.cell, each.value) for step in outcome.trace for each in step.cells]
    assert {("pcr#1", "boot"), ("pcr#1", "extend(boot, left)")} <= set(changes)


@pytest.mark.parametrize(
    ("body", "start"),
    [
        ("if i < n then (Took[n] || Put[last, n]) else Put[last, i]", None),
        ("if i < n then (Took[n] || Put[last, n]) else <a>", "in Car (line 5), this branch"),
        ("if i < n then (Took[n] || Put[last, n])", "in Car (line 5), with no `else`"),
    ],
)
def test_a_branch_that_keeps_a_lock_draws_a_warning(body, start):
    result = smtverify.verify(smtverify.loads(LOCK % body))
    assert result.verdict == "holds"
    assert [each[: len(start or "")] for each in result.warnings] == [start] * bool(start)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (
            "Put[last, i]",
            "(Put[last, i] ||\nPut[last, i])",
            "line 6 may put a second message on it",
        ),
        ("Put[last, 0]", "Put[last, 0] || <last>", "the intruder may have that channel"),
    ],
)
def test_a_near_cell_is_told_by_the_line_that_spoils_it(old, new, reason):

    text = LOCK % "if i < n then (Took[n] || Put[last, n]) else Put[last, i]"
    model = smtverify.loads(text.replace(old, new))
    theory = theory_of(model)
    search = CellSearch(model, theory, Inputs(model, theory), Budget())
    assert [cell.name for cell in search.advance(10_000)] == ["Fob"]
    (told,) = near_cell_reasons(search.near_misses, model)
    assert told.startswith(f"`last` is nearly a cell, but {reason}")


def test_a_walk_ends_when_its_messages_double_in_each_round():

    model = smtverify.loads("#global a s; P[v] := in().(<hash(v)> || P[(v, v)]); P[a] || Secret[s]")
    findings = Findings(model, theory_of(model), Solver(find_backend(None), Budget(20)))
    assert not Walks(findings).advance(2_000)
    assert findings.open == [0]
