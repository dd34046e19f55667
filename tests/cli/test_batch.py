import multiprocessing
import os
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import smtverify
from benchmarks import families
from smtverify.errors import InputError
from smtverify.results import CheckResult

FILES = ["inductive.pi", "broken.pi", "escaping.pi", "missing.pi"]
VERDICTS = ["holds", "error", "fails", "error"]
needs_fork = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="workers must inherit the mock"
)


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order(jobs):
    results = list(smtverify.run_many("check", FILES, jobs=jobs, progress=lambda text: None))
    assert [(each.file, each.verdict) for each in results] == list(
        zip(FILES, VERDICTS, strict=True)
    )
    assert isinstance(results[1], smtverify.ErrorResult) and results[1].error.line == 2


def test_the_callers_executor_is_used_and_left_running():
    with ThreadPoolExecutor(1) as executor:
        results = smtverify.run_many("check", FILES, executor=executor)
        assert [each.verdict for each in results] == VERDICTS
        assert executor.submit(int).result() == 0


@pytest.mark.parametrize(
    ("question", "paths", "jobs"), [("post", FILES, 1), ("check", FILES, 0), ("check", "a.pi", 1)]
)
def test_bad_requests_are_refused_at_once(question, paths, jobs):
    with pytest.raises(InputError):
        smtverify.run_many(question, paths, jobs=jobs)


def check_or_misbehave(file):
    if file == "dies":
        os._exit(9)
    while file == "hangs":
        signal.pause()
    return CheckResult(verdict="holds", file=file)


@needs_fork
def test_only_the_model_that_kills_its_worker_is_blamed(monkeypatch):
    monkeypatch.setattr(smtverify, "check", check_or_misbehave)
    files = ["a", "dies", "b", "c", "dies", "d"]
    results = list(smtverify.run_many("check", files, jobs=2))
    assert [each.file for each in results] == files
    assert [each.verdict == "error" for each in results] == [file == "dies" for file in files]
    assert results[1].error.internal


@needs_fork
def test_an_interrupt_ends_busy_workers(monkeypatch):
    monkeypatch.setattr(smtverify, "check", check_or_misbehave)
    before = set(multiprocessing.active_children())
    results = smtverify.run_many("check", ["a", "hangs", "hangs", "hangs"], jobs=2)
    assert next(results).file == "a"
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt())
    assert set(multiprocessing.active_children()) <= before


def test_a_deep_result_survives_pickling():
    model = smtverify.loads(families.nesting(250).texts[0] + " || (new y.(C[y]))^w")
    result = smtverify.check(model, explain=True)
    assert pickle.loads(pickle.dumps(result)).to_json()["outlines"][0]["blocks"][1]["calls"] == [
        "C[y]"
    ]
