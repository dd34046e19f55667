"""The exported instances in encodings/, read by the solvers' own readers.

Set SMTVERIFY_WRITE_INSTANCES=1 to write them anew.
"""

import json
import os
from pathlib import Path

import pytest
import z3
from pysat.formula import CNF
from pysat.solvers import Solver

import smtverify

FOLDER = Path(__file__).resolve().parents[2] / "encodings" / "instances"
SUFFIXES = {"dimacs": ".cnf", "smtlib": ".smt2"}
ANSWERS = {"one-copy": True, "two-copies": False, "replication": False}


def is_satisfiable(path):
    if path.suffix == ".cnf":
        with Solver(name="cadical153") as solver:
            solver.append_formula(CNF(from_file=str(path)).clauses)
            return solver.solve()
    solver = z3.Solver()
    solver.from_file(str(path))
    return {"sat": True, "unsat": False}[str(solver.check())]


def test_every_instance_has_an_answer():
    assert {path.stem for path in FOLDER.iterdir()} == set(ANSWERS)


@pytest.mark.parametrize("format", SUFFIXES)
@pytest.mark.parametrize("name", ANSWERS)
def test_the_instances_are_current_and_right(name, format):
    model, path = FOLDER / f"{name}.pi", FOLDER / f"{name}{SUFFIXES[format]}"
    text = smtverify.export(f"{model}:Left", f"{model}:Right", format=format)
    if os.environ.get("SMTVERIFY_WRITE_INSTANCES"):
        path.write_text(text)
    assert path.read_text() == text
    assert is_satisfiable(path) == ANSWERS[name]


@pytest.mark.parametrize("format", SUFFIXES)
@pytest.mark.parametrize(
    ("left", "right", "included"),
    [
        ("STOP", "STOP", True),
        ("<s>", "STOP", False),
        ("A \\/ B", "A || C \\/ B", True),
        ("A \\/ A || B", "A \\/ B", False),
        ("new x.(A[x] || A[x])", "(new x.(A[x]))^w", False),
        ("new x, y.(<x> || <y>)", "new z.(<z>)", False),
        ("new x, y.(<xor(x, y)>)", "(new z.(<xor(z, k)>))^w", True),
        ("new x, y, z.(<xor(x, xor(y, z))>)", "(new z.(<xor(z, k)>))^w", False),
        ("<a> || A[a] || A[hash(a)]", "<a> || A[*]", False),
        ("new x', x''.(B[x', x''])", "(new u, v.(B[u, v]))^w", True),
    ],
)
def test_the_formula_is_satisfiable_if_the_inclusion_holds(left, right, included, format, tmp_path):
    path = tmp_path / f"formula{SUFFIXES[format]}"
    path.write_text(smtverify.export(smtverify.loads(left), smtverify.loads(right), format=format))
    assert is_satisfiable(path) == included


@pytest.mark.parametrize("format", SUFFIXES)
def test_the_shared_cases(shared, format, tmp_path):
    path = tmp_path / f"formula{SUFFIXES[format]}"
    for line in (shared / "cases" / "inclusion.jsonl").read_text().splitlines():
        case = json.loads(line)
        sides = [smtverify.loads(case[side]) for side in ("left", "right")]
        path.write_text(smtverify.export(*sides, format=format))
        assert is_satisfiable(path) == (case["verdict"] == "holds"), case
