"""The examples of other tools, against the times and answers recorded for those tools."""

from __future__ import annotations

import csv
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import PEER_SECONDS, SMTVERIFY, output_and_cost, print_table, run, run_once

# One line for each claim. Reading, verifying and building the JSON are all timed.
_ALL_IN_ONE_PROCESS = """
import json, sys, smtverify
for file in sys.argv[1:]:
    for claim in smtverify.verify(file).to_json()["properties"]:
        print(json.dumps(claim))
"""
_RECORDED_YARDSTICK_SECONDS = 0.23
_WORST_FIRST = ("fails", "unknown", "holds")
_WRONG = {("attack", "holds"), ("proof", "fails")}


class Peer(NamedTuple):
    name: str
    folder: str  # with its files, `claims.tsv` and `times.tsv`
    bound: str  # of the peer's own search


PEERS = {
    "scyther": Peer("Scyther", "scyther", "five runs"),
    "anb": Peer("OFMC", "anb", "two runs of each role"),
}


def yardstick_seconds() -> float:
    """This loop was timed beside the peers, so it scales their times to this machine."""
    started = time.process_time()
    slots = {}
    for i in range(3_000_000):
        slots[i % 1000] = (i, i + 1)
    return time.process_time() - started


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def main(peer: Peer, shared: Path, repeat: int, program: Path | None = None) -> None:
    """With the peer's `program`, that is timed once on each file."""
    folder = shared / peer.folder
    if not (folder / "claims.tsv").is_file():
        print(f"\nSkipped the examples of {peer.name}: {folder} has no claims.tsv (see --shared).")
        return
    claims = _rows(folder / "claims.tsv")
    files = [str(folder / name) for name in dict.fromkeys(row["file"] for row in claims)]
    runs, commands, paces = [], [], []
    for _ in range(repeat):
        paces.append(yardstick_seconds() / _RECORDED_YARDSTICK_SECONDS)
        runs.append(run_once([sys.executable, "-c", _ALL_IN_ONE_PROCESS, *files]))
        for row, verdict in zip(claims, runs[-1].verdicts, strict=True):
            if (row["peer"], verdict) in _WRONG:
                sys.exit(f"claim {row['number']} of {row['file']} is wrong: {verdict}")
        found: dict[str, set[str]] = {row["file"]: set() for row in claims}
        for row, verdict in zip(claims, runs[-1].verdicts, strict=True):
            found[row["file"]].add(verdict)
        overall = [min(own, key=_WORST_FIRST.index) for own in found.values()]
        commands.append(run([*SMTVERIFY, "verify", "--json", *files], overall, 1))
    recorded = sum(float(row["peer_cpu_s"]) for row in _rows(folder / "times.tsv"))
    scaled = recorded * statistics.median(paces)
    if program:
        scaled = sum(
            output_and_cost([str(program), file], PEER_SECONDS)[1].seconds for file in files
        )
    how = "side by side" if program else "scaled"
    counts = [runs[0].verdicts.count(verdict) for verdict in ("holds", "fails", "unknown")]
    rows = []
    for way, own in (("the command", commands), ("the library", runs)):
        ours = statistics.median(each.cpu_seconds for each in own)
        memory = f"{max(each.megabytes for each in own):.0f} MB"
        times = [f"{ours:.1f} s", f"{recorded:.0f} s", f"{scaled:.0f} s", f"{scaled / ours:.1f}"]
        rows.append([way, *counts, *times, memory])
    print_table(
        f"The {len(files)} examples of {peer.name} in one process; {peer.name} with {peer.bound}",
        ["by", "holds", "fails", "unknown", "CPU time", "recorded", how, "times faster", "memory"],
        rows,
    )
    _one_by_one(peer, folder, repeat)


def _one_by_one(peer: Peer, folder: Path, repeat: int) -> None:
    recorded = {row["file"]: float(row["peer_cpu_s"]) for row in _rows(folder / "times.tsv")}
    seconds, megabytes = {}, []
    for name in recorded:
        command = [*SMTVERIFY, "verify", "--json", str(folder / name)]
        runs = [run_once(command) for _ in range(repeat)]
        seconds[name] = statistics.median(each.wall_seconds for each in runs)
        megabytes += [each.megabytes for each in runs]
    slowest = max(seconds, key=seconds.__getitem__)
    quicker = sum(recorded[name] < seconds[name] for name in recorded)
    print_table(
        f"Each example of {peer.name} as a process of its own",
        ["median wall time", "slowest", "memory", "recorded median", f"{peer.name} was quicker on"],
        [
            [
                f"{statistics.median(seconds.values()):.2f} s",
                f"{seconds[slowest]:.2f} s, {slowest}",
                f"{max(megabytes):.0f} MB",
                f"{statistics.median(recorded.values()):.2f} s",
                f"{quicker} of {len(recorded)}",
            ]
        ],
    )
