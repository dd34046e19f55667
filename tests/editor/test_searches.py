"""In each notation, a search has a process of its own, tells as it goes, and heeds the options."""

import asyncio

import psutil
import pytest

from smtverify.api.loading import notation_of
from smtverify.api.proofs import Verification
from smtverify.editor import jobs
from tests.editor.conftest import PATIENCE, server_fixture
from tests.editor.samples import ANB, SAMPLES, SPDL
from tests.host.running import has_ended

client = server_fixture()
each_notation = pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)


def judged(sample, tell=lambda key, note: None, **settings):
    notes = {}
    name, text = sample.name, sample.text
    request = jobs.Request(name, notation_of(text, name), {name: text}, jobs.Settings(**settings))
    jobs.judge(request, lambda key, note: (notes.update({key: note}), tell(key, note)))
    return list(notes.values())


@each_notation
@pytest.mark.asyncio(loop_scope="module")
async def test_an_edit_ends_a_search_that_hangs(client, opened, sample):
    old, new, _ = sample.doubt
    buffer = opened(sample.name, text := sample.text.replace(old, new))
    buffer.save()
    await buffer.diagnostics("holds")
    # The helper that searches is started last, also if an earlier one has been ended.
    helpers = psutil.Process(client._server.pid).children()
    searcher = max(helpers, key=psutil.Process.create_time)
    searcher.suspend()
    buffer.type(text + "\n")
    buffer.save()
    await buffer.diagnostics("warning")  # the search comes next
    buffer.type(text + ")")
    assert await buffer.diagnostics("error")
    async with asyncio.timeout(PATIENCE):
        while not has_ended(searcher.pid):
            await asyncio.sleep(0.02)


@each_notation
def test_a_verdict_is_told_before_the_search_is_over(monkeypatch, sample):
    order, search = [], Verification.search
    monkeypatch.setattr(Verification, "search", lambda self: (search(self), order.append("over")))
    judged(sample, lambda _, note: order.append(note.code))
    assert {"holds", "fails"} <= {*order[: order.index("over")]}


@each_notation
def test_a_search_that_runs_out_of_time_says_what_to_try(sample):
    verdicts = [each for each in judged(sample, timeout=1e-9) if each.code != "warning"]
    assert {each.code for each in verdicts} == {"unknown"}
    assert all("--timeout" in each.text for each in verdicts)


@pytest.mark.parametrize("sample", [SPDL, ANB], ids=lambda sample: sample.name)
def test_untyped_proofs_assume_no_types(sample):
    for untyped in (False, True):
        proof = next(each for each in judged(sample, untyped=untyped) if each.code == "holds")
        assert ("Assumes: typing" in proof.text) != untyped
