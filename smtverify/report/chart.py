"""A message sequence chart for the terminal."""

from __future__ import annotations

from collections.abc import Sequence

from smtverify.report.page import TERM, Page, Span
from smtverify.report.sequence import events, participants
from smtverify.report.text import wrap
from smtverify.results import Step

_MARGIN = 4  # holds the step numbers
_CLOSEST, _FARTHEST = 3, 30
_LEAST_LABEL_ROOM = 30


def show_chart(page: Page, trace: Sequence[Step]) -> None:
    all_events = events(trace)
    names = participants(all_events)
    if len(names) < 2:
        return
    spacing = min(_FARTHEST, (page.room - _MARGIN - len(names[-1])) // (len(names) - 1))
    if spacing < _CLOSEST:
        page.text(f"A chart of {len(names)} participants does not fit here; --mermaid draws one.")
        return
    upright, shaft, dot = "│─●" if page.unicode else "|-o"
    at = {name: index * spacing for index, name in enumerate(names)}
    lifelines = (" " * (spacing - 1)).join([upright] * len(names))

    def row(column: int, text: str, style: str, number: str = "") -> None:
        """Write over the lifelines."""
        page.line(
            (number.ljust(_MARGIN), "bold"),
            (lifelines[:column].ljust(column), "dim"),
            (text, style),
            (lifelines[column + len(text) :], "dim"),
        )

    for heading in _headings(at):
        page.line((" " * _MARGIN, ""), heading)
    row(0, "", "")
    numbered = 0
    for event in all_events:
        number = f"{event.step}." if event.step != numbered else ""
        numbered = event.step
        source, target = at[event.sender], at[event.receiver]
        left, right = sorted((source, target))
        room = page.room - _MARGIN
        column = max(2, min(left + 2, room - min(len(event.text), _LEAST_LABEL_ROOM)))
        for line in wrap(page.shown(event.text), room - column):
            row(column, f"{line} ", "dim" if left == right else TERM, number)
            number = ""
        if left == right:
            row(left, dot, "bold")
        elif source < target:
            row(left, dot + shaft * (right - left - 2) + ">", "")
        else:
            row(left + 1, "<" + shaft * (right - left - 2) + dot, "")


def _headings(at: dict[str, int]) -> list[Span]:
    """Each name starts above its lifeline, on a further row if it would touch its neighbour."""
    rows: list[str] = []
    for name, column in at.items():
        free = next((index for index, row in enumerate(rows) if len(row) < column), len(rows))
        if free == len(rows):
            rows.append("")
        rows[free] = rows[free].ljust(column) + name
    return [(row, "bold") for row in rows]
