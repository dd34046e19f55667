"""Results made up for the tests, and their text."""

import io

from smtverify.report.answers import Detail, show_result
from smtverify.report.page import Page
from smtverify.results import Cause, Excerpt, Failure, Step

HOSTILE = 'Q[red] :smile: "q" \\N &amp; <b>;#\x1b[31m\n\u00e9\udcff'


def rendered(show, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="")
    page = Page(stream)
    show(page)
    page.flush()
    return stream.buffer.getvalue().decode(encoding)


def report(result, encoding="utf-8", **detail):
    return rendered(lambda page: show_result(page, result, Detail(**detail)), encoding)


def step(**fields):
    usual = {
        "kind": "receive",
        "call": "A[b]",
        "input": "{n}_k",
        "continuation": "Q[red]",
        "definition": Excerpt(text="A[x] := in({n}_k).(Q[red])", file="m.pi", line=1, column=9),
    }
    return Step(**usual | fields)


def failure(**fields):
    usual = {
        "core": (Excerpt(text="Q[red]"),),
        "cause": Cause(kind="no-such-call", text="The limit has no call to Q."),
        "before": "A[b]",
        "after": "Q[red]",
    }
    return Failure(**vars(step()) | usual | fields)
