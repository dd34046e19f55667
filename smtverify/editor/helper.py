"""A process that does the server's jobs, so that no text can stop or stall the server."""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache, partial
from multiprocessing.connection import Connection, Pipe

from smtverify.api.error_results import ErrorResult, result_of_exception
from smtverify.api.workers.dispatch import in_plain_words
from smtverify.api.workers.pool import LocalPool
from smtverify.editor import notes
from smtverify.editor.jobs import Request, Tell
from smtverify.editor.notes import Note
from smtverify.results import Excerpt
from smtverify.support.stack import deep_recursion
from smtverify.syntax.files import reading_from

Job = Callable[[Request, Tell], None]

ERROR = "error"  # the key of the note on what a job raised
_SECONDS_BETWEEN_LOOKS = 0.05
_NICENESS = 10


class Helper:
    """It does one job at a time, and stays for the next, since starting costs more than most.

    A job that is cancelled gets `grace` seconds to end. After those, the process is killed.
    One that `gives_way` has a low priority, so that such a job does not hold up the next reading.
    """

    def __init__(self, grace: float, gives_way: bool = False) -> None:
        self._grace, self._gives_way = grace, gives_way
        self._pool = LocalPool(1)
        self._turn = asyncio.Lock()
        self._clearing: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._pool.call(_warm_up)

    def close(self) -> None:
        self._pool.close()

    async def run(self, job: Job, request: Request, tell: Tell) -> None:
        await self._turn.acquire()
        pipe = Pipe(duplex=False)
        future = self._pool.call(partial(_work, job, request, pipe[1], self._gives_way))
        try:
            await _listen(future, pipe[0], tell)
        finally:
            self._clearing = asyncio.create_task(self._clear(future, pipe))

    async def _clear(self, future: Future[bytes], pipe: tuple[Connection, Connection]) -> None:
        try:
            if not await _ends_within(future, self._grace):
                busy, self._pool = self._pool, LocalPool(1)
                await asyncio.to_thread(busy.close)
        finally:
            for end in pipe:
                end.close()
            self._turn.release()


async def _ends_within(future: Future[bytes], seconds: float) -> bool:
    from concurrent.futures import wait

    return future.done() or bool((await asyncio.to_thread(wait, [future], seconds)).done)


async def _listen(future: Future[bytes], pipe: Connection, tell: Tell) -> None:
    is_done = False
    while not is_done:
        is_done = await _ends_within(future, _SECONDS_BETWEEN_LOOKS)
        while pipe.poll():
            tell(*pickle.loads(pipe.recv_bytes()))
    if isinstance(error := future.exception(), Exception):
        tell(ERROR, _of_exception(in_plain_words(error)))


def _of_exception(error: Exception) -> Note:
    result = result_of_exception("", error)
    if isinstance(result, ErrorResult):
        return notes.of_error(result.error)
    return Note(Excerpt(text=""), "Warning", "unknown", str(result.reason))


def _work(job: Job, request: Request, pipe: Connection, gives_way: bool) -> bytes:
    def tell(key: str, note: Note) -> None:
        pipe.send_bytes(pickle.dumps((key, note)))

    if gives_way:
        _lower_priority()
    with pipe, reading_from(request.disk()), deep_recursion():
        try:
            job(request, tell)
        except Exception as error:
            tell(ERROR, _of_exception(error))
    return b""


@cache
def _lower_priority() -> None:
    if sys.platform != "win32":
        os.nice(_NICENESS)


def _warm_up() -> bytes:
    """Unpickling this has imported the jobs."""
    return b""
