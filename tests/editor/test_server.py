"""Each feature of `smtverify lsp` in each notation, through the protocol."""

import asyncio
import random

import psutil
import pytest

import smtverify
from tests.cli.test_sharing import ENDLESS
from tests.editor.conftest import PATIENCE, server_fixture, types
from tests.editor.samples import ANB, MODEL, SAMPLES, SPDL
from tests.report.html.conftest import ESCAPING

client = server_fixture("--timeout", "500", "--stdio")
pytestmark = pytest.mark.asyncio(loop_scope="module")
each_notation = pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
ERROR, WARNING, INFORMATION, _ = types.DiagnosticSeverity


def start(located):
    return located.range.start.line, located.range.start.character


def covered(text, located):
    line = text.split("\n")[located.range.start.line].encode("utf-16-le")
    return line[2 * located.range.start.character : 2 * located.range.end.character].decode(
        "utf-16-le"
    )


def linked_lines(diagnostic):
    return [each.location.range.start.line for each in diagnostic.related_information]


@each_notation
async def test_an_error_comes_and_goes_while_typing(opened, sample):
    buffer = opened(sample.name, sample.text)
    assert await buffer.diagnostics() == []
    old, new, word = sample.slip
    buffer.type(text := sample.text.replace(old, new))
    (error,) = await buffer.diagnostics("error")
    assert (error.severity, start(error)[0]) == (ERROR, sample.place(old)[0])
    assert covered(text, error) == word
    buffer.type(sample.text)
    assert await buffer.diagnostics() == []


@each_notation
async def test_an_error_does_not_wait_for_colours(opened, sample):
    buffer = opened(sample.name, sample.text)
    buffer.type(sample.text + ")")
    assert await buffer.colours()
    assert [each.code for each in buffer.history()[0]] == ["error"]


@each_notation
async def test_a_warning_needs_no_save(opened, sample):
    old, new, word = sample.doubt
    buffer = opened(sample.name, text := sample.text.replace(old, new))
    warnings = await buffer.diagnostics("warning")
    assert {each.severity for each in warnings} == {WARNING}
    assert word in [covered(text, each) for each in warnings]


@each_notation
async def test_a_save_puts_each_verdict_at_its_line(opened, sample):
    buffer = opened(sample.name, sample.text)
    buffer.save()
    severities = {"holds": INFORMATION, "fails": ERROR, "vacuous": WARNING}
    severities = {code: each for code, each in severities.items() if getattr(sample, code)}
    found = {each.code: each for each in await buffer.diagnostics(*severities)}
    for code, severity in severities.items():
        line = sample.place(getattr(sample, code))[0]
        assert (start(found[code])[0], found[code].severity) == (line, severity)
    assert {sample.place(step)[0] for step in sample.steps} <= {*linked_lines(found["fails"])}
    assert found["fails"].related_information[0].message.startswith("1. ")
    assert "1. " in await buffer.hover(*start(found["fails"]))
    if sample.stuck:
        assert linked_lines(found["vacuous"]) == [sample.place(sample.stuck)[0]]
    buffer.type(sample.text + "\n")
    assert await buffer.diagnostics() == []


async def test_an_anb_goal_that_says_nothing_of_a_role_is_warned_of(opened):
    """A key the wrong way round leaves an SPDL role stuck. An AnB role goes on, and reads less."""
    buffer = opened(ANB.name, ANB.text.replace("sk(A,B)", "sk(B, A)"))
    buffer.save()
    found = await buffer.diagnostics("holds", "fails", "warning")
    at_goal = {each.code: each for each in found if start(each)[0] == ANB.place(ANB.holds)[0]}
    assert at_goal.keys() == {"holds", "warning"}
    assert "`B` never has `NA`, so it claims nothing" in at_goal["warning"].message


@pytest.mark.parametrize("sample", [s for s in SAMPLES if s.unknown], ids=lambda s: s.name)
async def test_an_open_question_is_a_warning_with_its_reason(opened, sample):
    old, new = sample.unknown
    buffer = opened(sample.name, sample.text.replace(old, new))
    buffer.save()
    (found,) = [each for each in await buffer.diagnostics("unknown") if each.code == "unknown"]
    assert (start(found)[0], found.severity) == (sample.place(old)[0], WARNING)
    assert found.message.startswith("unknown: ") and found.message.splitlines()[1]


async def test_verdicts_arrive_one_by_one_and_an_edit_ends_the_search(client, opened):
    def busiest():
        helpers = psutil.Process(client._server.pid).children()
        return [each for each in helpers if each.status() == psutil.STATUS_RUNNING]

    buffer = opened("endless.pi", ENDLESS)
    buffer.save()
    assert "unknown" not in [each.code for each in await buffer.diagnostics("holds")]
    assert await buffer.outline()
    async with asyncio.timeout(PATIENCE):
        while len(searching := busiest()) != 1:
            await asyncio.sleep(0.02)
        buffer.type(MODEL.text)
        while searching[0].is_running():
            await asyncio.sleep(0.02)
    buffer.save()
    assert await buffer.diagnostics("holds", "fails")


async def test_an_invariant_gets_the_parts_of_its_core(opened):
    buffer = opened("invariant.pi", ESCAPING)
    buffer.save()
    found = await buffer.diagnostics("not-inductive", "core", "holds")
    step = next(each for each in found if "Receiver receives" in each.message)
    assert "Repair: replicate" in step.message and sorted(linked_lines(step)) == [2, 4]
    parts = [covered(ESCAPING, each) for each in found if each.code == "core"]
    assert parts.count("Secret[n]") == 2
    buffer.type("A := in().(new n.(<n> || A));\n\nA || (new n.<n>)^w\n")
    buffer.save()
    assert [start(each)[0] for each in await buffer.diagnostics("inductive")] == [2]


async def test_a_guarded_certificate_that_lacks_a_rule_is_not_inductive(opened):
    model = "#global k; #always B[n] => A[n];\nI := in().new n.(<{n}_k> || A[n]);\n"
    proof = smtverify.verify(smtverify.loads(f"{model}R := in(n : {{n}}_k).B[n];\nI^w || R^w"))
    lines = proof.certificate.splitlines()
    buffer = opened("proof.pi", proof.certificate)
    buffer.save()
    assert await buffer.diagnostics("inductive", "holds")
    lines = [line for line in lines if not line.startswith("B[?")]
    buffer.type("\n".join(lines))
    buffer.save()
    found = {each.code: each for each in await buffer.diagnostics("not-inductive")}
    assert lines[start(found["not-inductive"])[0]].startswith("R := ")


@each_notation
async def test_go_to_definition(opened, sample):
    buffer = opened(sample.name, sample.text)
    found = {use: await buffer.definition(*sample.place(use)) for use in sample.meanings}
    assert {use: each and start(each) for use, each in found.items()} == {
        use: sample.place(declaration) for use, declaration in sample.meanings.items()
    }
    assert await buffer.definition(999, 0) is None


@each_notation
async def test_hover(opened, sample):
    use, phrases = sample.hover
    shown = await opened(sample.name, sample.text).hover(*sample.place(use))
    assert [each for each in phrases if each not in shown] == []


@each_notation
async def test_the_outline(opened, sample):
    def entries(symbols, depth):
        for each in symbols:
            yield "." * depth + each.name
            yield from entries(each.children, depth + 1)

    found = list(entries(await opened(sample.name, sample.text).outline(), 0))
    assert [each for each in found if each in sample.outline] == sample.outline


@each_notation
async def test_colours(opened, sample):
    found = await opened(sample.name, sample.text.replace("\n", "\r\n")).colours()
    assert {text: found[sample.place(text)][1] for text in sample.colours} == sample.colours


@each_notation
async def test_bad_text_never_stops_the_server(opened, sample):
    buffer, chance = opened(sample.name, ""), random.Random(1)
    noise = "".join(chance.choices(sample.text + "\0\f\u2028\ud800", k=400))
    for text in (noise, "(" * 30_000, sample.text[: len(sample.text) // 2]):
        buffer.type(text)
        buffer.save()
        await asyncio.gather(buffer.colours(), buffer.outline(), buffer.hover(0, 3))
        assert "internal" not in (await buffer.diagnostics("error"))[0].message
    use, declaration = next(iter(sample.meanings.items()))
    buffer.type(sample.text + ") ( ; ;")
    assert start(await buffer.definition(*sample.place(use))) == sample.place(declaration)


async def test_an_included_file_is_read_from_its_buffer_or_the_disk(opened, tmp_path):
    (tmp_path / "hash.h").write_text("\nhashfunction h;")
    sample = SPDL._replace(text=SPDL.text.replace("hashfunction h;", 'include "hash.h";'))
    buffer = opened(sample.name, sample.text)
    assert await buffer.diagnostics() == []
    found = await buffer.definition(*sample.place("h(n)"))
    assert (found.uri, start(found)) == ((tmp_path / "hash.h").as_uri(), (1, 13))
    opened("hash.h", "\n\nhashfunction h h;").save()
    (error,) = await buffer.diagnostics("error")
    assert error.related_information[0].location.uri == found.uri and linked_lines(error) == [2]
