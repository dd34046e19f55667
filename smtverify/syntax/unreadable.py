"""Saying why a file gives no text."""

from __future__ import annotations

import os
import re

from smtverify.errors import InputError
from smtverify.support.wording import suggestion

_CONTAINERS = (
    (b"%PDF", "a PDF document"),
    (b"PK\x03\x04", "a zip archive or an office document"),
    (b"\xd0\xcf\x11\xe0", "an office document"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"{\\rtf", "a rich-text document"),
)
_SAVE_AS_TEXT = "A model is plain text: save it as UTF-8."


def of_error(name: str, error: Exception) -> InputError:
    if os.path.isdir(name):
        hint = f"Name the models in it, as in {os.path.join(name, '*.pi')}."
        return InputError("this is a folder, not a model file", name, hint=hint)
    if isinstance(error, FileNotFoundError):
        folder, file = os.path.split(name)
        try:
            neighbours = os.listdir(folder or os.curdir)
        except OSError:
            neighbours = []
        hint = "Check the path."
        if folder == "examples" and not neighbours:
            hint = "`smtverify examples -o examples` saves the examples here."
        return InputError("no such file", name, hint=suggestion(file, neighbours, hint))
    reason = getattr(error, "strerror", None) or str(error)
    hint = "Check the path and the file's permissions."
    return InputError(f"cannot read the file: {reason.lower()}", name, hint=hint)


def refuse_container(name: str, data: bytes) -> None:
    for start, kind in _CONTAINERS:
        if data.startswith(start):
            raise InputError(f"this is {kind}, not plain text", name, hint=_SAVE_AS_TEXT)


def damaged(name: str, encoding: str) -> InputError:
    message = f"this is binary data, or damaged {encoding.upper()} text"
    return InputError(message, name, hint=_SAVE_AS_TEXT)


def refuse_binary(name: str, text: str) -> None:
    controls = len(re.findall("[\x01-\x08\x0e-\x19\x1b-\x1f]", text))
    if "\0" in text or controls * 20 > len(text):
        raise InputError("this is binary data, not text", name, hint=_SAVE_AS_TEXT)
