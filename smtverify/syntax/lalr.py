"""The LALR parser of every grammar in `grammars/`. It only follows the tables that Lark has made.

Lark's own loop takes several times as long, and importing Lark takes longer than reading a model.
"""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END, tables_of

STRAY = "$STRAY"  # the type of a character that starts no terminal

_Match = re.Match[str]
_Scanner = tuple[Callable[[str, int], _Match | None], dict[str, str]]


class Token(str):
    """A word or symbol, with its terminal and its place. `value` is its text as a plain `str`."""

    __slots__ = ("column", "line", "start_pos", "type", "value")
    type: str
    value: str
    start_pos: int
    line: int
    column: int


class Tree:
    """What the rule `data` has matched. The grammar says which children are tokens or None."""

    __slots__ = ("children", "data")

    def __init__(self, data: str, children: list[Any]) -> None:
        self.data = data
        self.children = children

    def descendants(self) -> Iterator[Any]:
        """In the order of the text."""
        pending = self.children[::-1]
        while pending:
            yield (node := pending.pop())
            if isinstance(node, Tree):
                pending += node.children[::-1]

    def tokens(self) -> list[Token]:
        return [node for node in self.descendants() if isinstance(node, Token)]


class Parser:
    """It keeps nothing of a text, so one serves every file and thread.

    A rule gives what the method of its name in `builder` makes of its children, or else a tree.
    If it is `contextual`, only the terminals that the parser's state allows are looked for.
    """

    def __init__(
        self, grammar: str, starts: list[str], builder: object = None, contextual: bool = False
    ) -> None:
        self.tables = tables_of(grammar, starts, contextual)
        names = [name for *_, name, _ in self.tables.rules]
        self._builders = [getattr(builder, name, partial(Tree, name)) for name in names]
        self._scanners: list[_Scanner | None] = [None] * len(self.tables.actions)  # by state

    def parse(self, text: str, start: str) -> Any:
        actions, rules, kept = self.tables.actions, self.tables.rules, self.tables.kept
        state, final = self.tables.starts[start]
        line_starts = [0, *[found.end() for found in re.finditer("\n", text)]]
        # A symbol on the stack has any number of values: none if it is punctuation, and all its
        # children if it is an inlined rule. `heights` has where those of each symbol end.
        states, heights = [state], [0]
        values: list[Any] = []
        for terminal, word, offset in self._words(text, states):
            while (action := actions[state].get(terminal)) is not None and action < 0:
                origin, size, edits, name, unless_single = rules[~action]
                if size == 1 and not name and not edits:  # most are such, as from name to term
                    state = states[-1] = actions[states[-2]][origin]
                    continue
                for back, dropped, added in edits:
                    values[heights[back] : heights[back] + dropped] = added
                if size:
                    del states[-size:], heights[-size:]
                first = heights[-1]
                if name and not (unless_single and len(values) == first + 1):
                    values[first:] = (self._builders[~action](values[first:]),)
                state = actions[states[-1]][origin]
                states.append(state)
                heights.append(len(values))
            if action is None:
                break
            if terminal in kept:
                values.append(_token(terminal, word, offset, line_starts))
            state = action
            states.append(state)
            heights.append(len(values))
        if terminal == END and state == final:
            return values[0]
        raise StuckError(_token(terminal, word, offset, line_starts), self.tables, states, final)

    def _words(self, text: str, states: list[int]) -> Iterator[tuple[str, str, int]]:
        """Each with its terminal and offset. The next is looked for once the last is shifted."""
        ignored, scanners = self.tables.ignored, self._scanners
        offset, last, end = 0, 0, len(text)
        while offset < end:
            scan, fixed = scanners[states[-1]] or self._scanner(states[-1])
            if (found := scan(text, offset)) is None:
                pattern, fixed = self.tables.scanners[0]  # of all terminals, to name the misfit
                found = re.compile(pattern).match(text, offset)
            word = found[0] if found else text[offset]
            terminal = fixed.get(word) or (found and found.lastgroup) or STRAY
            if terminal not in ignored:
                yield terminal, word, (last := offset)
            offset += len(word)
        yield END, "", last

    def _scanner(self, state: int) -> _Scanner:
        pattern, fixed = self.tables.scanners[self.tables.scanner_of[state]]
        scanner = self._scanners[state] = re.compile(pattern).match, fixed
        return scanner


def _token(terminal: str, word: str, offset: int, line_starts: list[int]) -> Token:
    token = Token(word)
    token.type, token.value, token.start_pos = terminal, word, offset
    token.line = line = bisect(line_starts, offset)
    token.column = offset - line_starts[line - 1] + 1
    return token
