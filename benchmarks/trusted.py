"""The size of the trusted part for each kind of proof, and of what `certify` loads.

    python -m benchmarks.trusted [--modules]

A module is trusted if a fault in it could make `certify` say `holds` wrongly. Sizes are of whole
files, in lines, with comments. The lists are written out below, and `tests/test_loading.py` fails
if `certify` loads a module that none of them has.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import smtverify
from benchmarks.measure import print_table

PACKAGE = Path(smtverify.__file__).parent
EXAMPLES = PACKAGE.parent / "examples"


def _modules(**names_by_folder: str) -> frozenset[Path]:
    """`top` is the package's own folder, and `__` stands for `/`. A name may be a pattern."""
    found: set[Path] = set()
    for folder, names in names_by_folder.items():
        home = PACKAGE if folder == "top" else PACKAGE / folder.replace("__", "/")
        for name in names.split():
            if not (files := set(home.glob(f"{name}.py"))):
                raise FileNotFoundError(home / f"{name}.py")
            found |= files
    return frozenset(found)


EVERY_PROOF = _modules(
    top="errors",
    support="graphs tuples",
    api="asking certify invariants loading properties",
    calculus="conditions limits model terms",
    intruder="primitives",
    syntax="assembly builder condition_builder conditions expansion files guarded_blocks lalr"
    " message_builder messages parser properties reader resolution rules scope survey table_making"
    " tables tree",
)
# Exact and folded proofs have one checker.
LIMITS = _modules(
    calculus="graph index parts secrecy symmetry tree unify",
    intruder="align branches choices goals knowledge openings saturation sum_goals sums",
    decide="scope steps",
    decide__limits="certificate confirm embedding inclusion inductive patterns post successors"
    " symmetric_steps target",
)
GUARDED = _modules(
    calculus="guarded shared_terms",
    syntax="guarded_reader",
    decide__guarded="cases cells closure conditions goals heads index proof rules runs steps sums"
    " translation unification",
)
EQUATIONS = _modules(calculus="equations normal_forms")
DEPTH = _modules(calculus="depth", decide__limits="depth")
# These propose embeddings, which are tested. Only their word that there is none is taken on trust.
NO_EMBEDDING = _modules(
    decide="solver",
    decide__limits="formulas repetition samples",
    encode="cnf constraints counting needs neighbourhoods ordering problem proposal prune room smt"
    " tables walks",
    solvers="pysat_backend registry",
)
TRACES = _modules(
    calculus="normal_forms solutions",
    intruder="ground rule_uses",
    decide__traces="history implications injections moves replay starts states written_trace",
)
_LOWERING = _modules(
    notations__roles="__init__ claims lookalikes lowering messages script spellings steps"
    " untyped usage vocabulary"
)
SPDL = _LOWERING | _modules(notations__spdl="events names options parser reader")
ANB = _LOWERING | _modules(
    notations__anb="__init__ channels duties intruder knowledge messages narration parser"
    " projection reader words"
)
PROVERIF = _modules(
    notations__proverif="__init__ origin",
    notations__proverif__reading="expansion parser processes queries reader rules scope shapes"
    " terms tree usage",
    notations__proverif__lowering="*",
)
# They word the answer, warn, refuse input or stop the work, and can make no property hold.
NO_SAY_IN_A_PROOF = _modules(
    top="__init__ results",
    support="atomic budget processes stack wording",
    api="conclusions",
    calculus="likeness source",
    explain="assumptions calls coverage patterns run_counts stuck terms warnings",
    decide__guarded="comparisons derived orders proposal prospects selection",
    explain__cells="changes finding reliance slips words",
    explain__guarded="outline",
    notations__proverif__reading="hints overlaps printer",
    notations__proverif__telling="*",
    notations__roles="origin outcomes",
    notations__anb="advice assumptions guessing printer slips",
    notations__spdl="keys printer remarks slips",
    syntax="abbreviating abbreviation_checks bounds directive_printer extents faults"
    " guarded_builder guarded_printer habits hints naming printer stuck unreadable writer",
)

TRUSTED = {
    "an exact or folded proof": EVERY_PROOF | LIMITS,
    "  more for `#never L`": NO_EMBEDDING,
    "  more for `#depth`": DEPTH,
    "a guarded proof": EVERY_PROOF | GUARDED,
    "  more for `#equation`": EQUATIONS,
    "  more for `#reachable`": LIMITS | TRACES,
    "more for SPDL": SPDL,
    "more for AnB": ANB,
    "more for ProVerif": PROVERIF,
}
SAMPLES = {
    "exact": "running-example.pi",
    "folded": "ksl.pi",
    "guarded": "diffie-hellman-signed.pi",
    "guarded, from SPDL": "spdl-needham-schroeder-lowe.spdl",
    "guarded, from AnB": "anb-key-delivery-fixed.AnB",
}
_SCRIPT = """
import sys, smtverify
assert getattr(smtverify, sys.argv[1])(*sys.argv[2:]).verdict == "holds"
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "smtverify":
        print(module.__file__)
"""


def loaded_by(question: str, *files: Path) -> set[Path]:
    """The package's files that a new process has loaded once the answer is `holds`."""
    command = [sys.executable, "-c", _SCRIPT, question, *map(str, files)]
    printed = subprocess.check_output(command, text=True, cwd=PACKAGE.parent)
    return set(map(Path, printed.splitlines()))


def loaded_by_certify(kind: str) -> set[Path]:
    model = EXAMPLES / SAMPLES[kind]
    result = smtverify.verify(model)
    assert result.certificate and {each.kind for each in result.properties} == {kind.split(",")[0]}
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "certificate.pi")
        certificate.write_text(result.certificate, encoding="utf-8")
        return loaded_by("certify", model, certificate)


def lines(files: Iterable[Path]) -> int:
    return sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files)


def main() -> None:
    parser = argparse.ArgumentParser(description="The size of the trusted part.")
    parser.add_argument("--modules", action="store_true", help="also list the trusted modules")
    options = parser.parse_args()
    rows: list[list[object]] = [[part, len(own), lines(own)] for part, own in TRUSTED.items()]
    print_table("Trusted", ["for", "modules", "lines"], rows)
    loaded = {kind: loaded_by_certify(kind) for kind in SAMPLES}
    rows = [[kind, SAMPLES[kind], len(own), lines(own)] for kind, own in loaded.items()]
    print_table("Loaded by `certify`", ["proof", "example", "modules", "lines"], rows)
    for part, own in TRUSTED.items() if options.modules else ():
        print(f"\n{part.strip()}:", *sorted(file.relative_to(PACKAGE) for file in own))


if __name__ == "__main__":
    main()
