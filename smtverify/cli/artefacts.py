"""What `-o`, `--dot` and `--mermaid` write."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from smtverify.api.batch import result_of_exception
from smtverify.cli.arguments import Options
from smtverify.cli.files import STDOUT, destinations, refuse_bad_destinations, write_atomically
from smtverify.cli.output import Output, write_data
from smtverify.errors import InputError
from smtverify.results import CheckResult, InferResult, Result, VerifyResult


def _model_text(result: Result) -> str | None:
    if isinstance(result, InferResult):
        return result.model
    return result.certificate if isinstance(result, VerifyResult) else None


def _dot_text(result: Result) -> str | None:
    from smtverify.report.dot import dot

    if not isinstance(result, CheckResult | InferResult | VerifyResult):
        return None
    status = "invariant" if result.verdict == "holds" else "candidate, not proved inductive"
    return dot(result.outlines, f"{result.file}: {status}")


def _mermaid_text(result: Result) -> str | None:
    from smtverify.report.mermaid import mermaid

    return mermaid(result.properties) if isinstance(result, VerifyResult) else None


class _Artefact(NamedTuple):
    noun: str
    text_of: Callable[[Result], str | None]
    paths: list[str]  # one for each model


class Artefacts:
    """The files that a command was asked for. Making one refuses any bad path."""

    def __init__(self, options: Options) -> None:
        model = "invariant" if options.command == "infer" else "certificate"
        asked = (
            ("-o", options.output, f"-{model}.pi", model, _model_text),
            ("--dot", options.dot, ".dot", "invariant graph", _dot_text),
            ("--mermaid", options.mermaid, ".mmd", "attack chart", _mermaid_text),
        )
        self._options = options
        self._artefacts = [
            _Artefact(noun, text_of, destinations(option, path, options.files, suffix))
            for option, path, suffix, noun, text_of in asked
            if path is not None
        ]
        paths = [path for artefact in self._artefacts for path in artefact.paths]
        self.take_stdout = STDOUT in paths
        if self.take_stdout and options.json:
            raise InputError(
                "--json needs standard output to itself", hint="Name a file in place of `-`."
            )
        if paths:
            refuse_bad_destinations(paths, options.files)

    def deliver(self, index: int, result: Result, output: Output) -> None:
        """Write the files of one model, and then report: a closed pipe must not lose them."""
        written, notes = [], []
        for noun, text_of, paths in self._artefacts if result.verdict != "error" else ():
            path, text = paths[index], text_of(result)
            where = "standard output" if path == STDOUT else path
            if text is None:
                notes.append(f"There is no {noun}, so nothing was written to {where}.")
                continue
            if path == STDOUT:
                write_data(text)
            else:
                try:
                    write_atomically(path, text)
                except OSError as error:
                    refusal = InputError(
                        f"cannot write `{path}`: {error.strerror}",
                        hint=f"The verdict was `{result.verdict}`.",
                    )
                    output.show(result_of_exception(result.file, refusal, result.seconds))
                    return
                written.append(path)
            if isinstance(result, InferResult) and result.verdict != "holds":
                noun = "best candidate, which is not an invariant,"
            notes.append(f"Wrote the {noun} to {where}.")
        output.show(result, self._options, **({"written": written} if self._artefacts else {}))
        for note in notes:
            output.note(note)
