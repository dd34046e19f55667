"""The 16 models of the paper, against the times recorded for Lemma9."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import SMTVERIFY, print_table, run

_ALL_IN_ONE_PROCESS = """
import json, sys, smtverify
for question, file in zip(sys.argv[1::2], sys.argv[2::2]):
    print(json.dumps(getattr(smtverify, question)(file).to_json()))
"""


class Job(NamedTuple):
    question: str
    file: Path
    verdict: str
    lemma9_seconds: float


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["lemma9_cpu_s"] != "-"]


def _suites(folder: Path) -> dict[str, list[Job]]:
    checks = [
        Job("check", folder / row["file"], row["exact"], float(row["lemma9_cpu_s"]))
        for row in _rows(folder / "check.tsv")
    ]
    inferences, verifications = [], []
    for row in _rows(folder / "verify.tsv"):
        verdict = "holds" if row["depth_bounded"] == "yes" else "unknown"
        job = Job("infer", folder / row["file"], verdict, float(row["lemma9_cpu_s"]))
        inferences.append(job)
        stated = row["secrecy"] != "none"
        verifications.append(
            job._replace(question="verify", verdict=row["secrecy"]) if stated else job
        )
    return {
        "`check`": checks,
        "`verify`, or `infer` with no property": verifications,
        "`infer`": inferences,
    }


def _measured(name: str, jobs: list[Job], repeat: int) -> Iterator[list[str]]:
    theirs = sum(job.lemma9_seconds for job in jobs)
    apart = [
        run([*SMTVERIFY, job.question, "--json", str(job.file)], [job.verdict], repeat)
        for job in jobs
    ]
    arguments = [word for job in jobs for word in (job.question, str(job.file))]
    command = [sys.executable, "-c", _ALL_IN_ONE_PROCESS, *arguments]
    together = [run(command, [job.verdict for job in jobs], repeat)]
    for how, runs in (("one per file", apart), ("one", together)):
        ours = sum(each.cpu_seconds for each in runs)
        yield [
            name,
            how,
            f"{ours:.2f} s",
            f"{theirs:.0f} s",
            f"{theirs / ours:,.0f}",
            f"{max(each.wall_seconds for each in runs):.2f} s",
            f"{max(each.megabytes for each in runs):.0f} MB",
        ]


def main(folder: Path, repeat: int) -> None:
    if not (folder / "check.tsv").is_file():
        print(f"\nSkipped the published models: {folder} has no check.tsv (see --lemma9).")
        return
    print_table(
        "The 16 published models",
        [
            "question",
            "processes",
            "CPU time",
            "Lemma9",
            "times faster",
            "longest process",
            "memory",
        ],
        (row for name, jobs in _suites(folder).items() for row in _measured(name, jobs, repeat)),
    )
