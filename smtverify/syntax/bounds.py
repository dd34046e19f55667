"""How large and how deep a model may be, and room on the stack for one that is."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 1_000_000
MAX_TOKENS = 200_000
MAX_MESSAGE_HEIGHT = 250
MAX_BLOCK_NESTING = 250
MAX_TEXT_NESTING = 2_000
MAX_COPIES = 10_000
MAX_NUMBER = 1_000_000
MAX_ARITY = 100
MAX_EXPANSION = 500_000

_RECURSION_LIMIT = 20_000

_lock = threading.Lock()
_limits_before: list[int] = []


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise Python's recursion limit until the last user, in any thread, is done."""
    with _lock:
        _limits_before.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_limits_before[-1], _RECURSION_LIMIT))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_limits_before.pop())
