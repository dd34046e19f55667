"""One question on many models, where a bad model does not stop the others."""

from __future__ import annotations

import inspect
import os
import signal
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

import smtverify
from smtverify.errors import InputError, InternalError, UndecidedError
from smtverify.results import Record, Result

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future, ProcessPoolExecutor

_MOST_WORKERS_ON_WINDOWS = 61
_STACK_TO_PICKLE_A_RESULT = 10_000


class ErrorDetail(Record):
    """What went wrong. `internal` tells a fault in smtverify from bad input."""

    message: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    source_line: str | None = None
    hint: str | None = None
    internal: bool = False


class ErrorResult(Result):
    """Stands in for the answer to a question that raised."""

    error: ErrorDetail


def result_of_exception(file: str, error: Exception, seconds: float = 0.0) -> Result:
    """What to report about `file` in place of a traceback."""
    if isinstance(error, UndecidedError):
        return Result(verdict="unknown", file=file, seconds=seconds, reason=str(error))
    if isinstance(error, MemoryError):
        return Result(verdict="unknown", file=file, seconds=seconds, reason="ran out of memory")
    if isinstance(error, InputError):
        detail = ErrorDetail(
            message=error.message,
            file=error.file,
            line=error.line,
            column=error.column,
            source_line=error.source_line,
            hint=error.hint,
        )
    else:
        kind = "" if isinstance(error, InternalError) else f"{type(error).__name__}: "
        detail = ErrorDetail(message=f"{kind}{error}", internal=True)
    return ErrorResult(verdict="error", file=file, seconds=seconds, error=detail)


def attempt(file: str, ask: Callable[[], Result]) -> Result:
    """The answer of `ask`, or a result that describes what it raised."""
    started = time.perf_counter()
    try:
        return ask()
    except Exception as error:
        return result_of_exception(file, error, time.perf_counter() - started)


def run_many(
    question: Literal["check", "verify"],
    paths: Iterable[str | os.PathLike[str]],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    **options: Any,
) -> Generator[Result, None, None]:
    """Yield one result for each path, in order; an `ErrorResult` where the question raised.

    `options` go to `check` or `verify`. The work is done by `executor` if there is one, which is
    left running, and otherwise by `jobs` processes. Closing the generator stops the work.
    `progress` hears only of the models that this process answers itself.
    """
    if question not in ("check", "verify"):
        raise InputError(f"run_many asks 'check' or 'verify', not {question!r}")
    if jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if isinstance(paths, str):
        raise InputError("run_many takes a list of paths", hint=f"Write [{paths!r}].")
    # A wrong option raises here, and the question is imported before any worker is forked.
    inspect.signature(getattr(smtverify, question)).bind("", **options)
    files = [os.fspath(path) for path in paths]
    if executor is None and min(jobs, len(files)) <= 1:
        return (_answer(question, file, options) for file in files)
    return _Batch(question, files, options, jobs, executor).results()


def _answer(question: str, file: str, options: dict[str, Any]) -> Result:
    ask = getattr(smtverify, question)
    return attempt(file, lambda: ask(file, **options))


def _only_this_process_can_read(file: str) -> bool:
    return file == "-" or file.startswith(("-:", "/dev/stdin", "/dev/fd/", "/proc/self/"))


class _Batch:
    """Files that are answered by workers."""

    def __init__(
        self,
        question: str,
        files: list[str],
        options: dict[str, Any],
        jobs: int,
        executor: Executor | None,
    ) -> None:
        self._question = question
        self._files = files
        self._options = options
        self._jobs = min(jobs, len(files))
        self._executor = executor
        self._pool: ProcessPoolExecutor | None = None
        self._futures: dict[int, Future[Result]] = {}

    def results(self) -> Generator[Result, None, None]:
        try:
            self._submit(range(len(self._files)))
            for index, file in enumerate(self._files):
                if index in self._futures:
                    yield self._collect(index)
                else:
                    yield _answer(self._question, file, self._options)
        finally:
            self._stop()

    def _submit(self, indices: Iterable[int]) -> None:
        from concurrent.futures import BrokenExecutor, Future

        options = {key: value for key, value in self._options.items() if key != "progress"}
        executor = self._executor
        if executor is None:
            executor = self._pool = _new_pool(self._jobs)
        for index in indices:
            file = self._files[index]
            if _only_this_process_can_read(file):
                continue
            try:
                with _interrupts_held(self._executor is None):
                    self._futures[index] = executor.submit(_answer, self._question, file, options)
            except BrokenExecutor as error:
                self._futures[index] = Future()
                self._futures[index].set_exception(error)

    def _collect(self, index: int) -> Result:
        if self._executor is None and self._was_lost(index):
            # One death breaks the whole pool, so only a run on its own shows who is to blame.
            others = [each for each in self._futures if each != index and self._was_lost(each)]
            self._stop()
            self._submit([index])
            self._futures[index].exception()
            self._stop()
            self._submit(others)
        if self._was_lost(index):
            del self._futures[index]
            death = InternalError("the worker process died, perhaps for lack of memory")
            return result_of_exception(self._files[index], death)
        return attempt(self._files[index], self._futures.pop(index).result)

    def _was_lost(self, index: int) -> bool:
        """Wait for the answer, and tell whether the pool broke first."""
        from concurrent.futures import BrokenExecutor

        return isinstance(self._futures[index].exception(), BrokenExecutor)

    def _stop(self) -> None:
        if self._pool is None:
            for future in self._futures.values():
                future.cancel()
            return
        # `shutdown` alone would wait for running work; `kill_workers` needs Python 3.14.
        for worker in list((self._pool._processes or {}).values()):
            worker.kill()
        self._pool.shutdown()
        self._pool = None


def _new_pool(workers: int) -> ProcessPoolExecutor:
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    return ProcessPoolExecutor(workers, initializer=_prepare_worker)


@contextmanager
def _interrupts_held(wanted: bool) -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot catch one that is still starting."""
    if not wanted or sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import multiprocessing
    import threading

    def end_with_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _STACK_TO_PICKLE_A_RESULT))
    threading.Thread(target=end_with_parent, daemon=True).start()
