"""The command line."""

from __future__ import annotations

from collections.abc import Sequence

__all__ = ["main"]

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        # Imported here, so that Ctrl-C is quiet during start-up too.
        from smtverify.cli.entry import run

        return run(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
