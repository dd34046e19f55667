import json
from pathlib import Path
from typing import NamedTuple

import pytest

from smtverify.cli import main

MODELS = {
    "safe.pi": "Make := in().(new s, k.(<{s}_k> || Secret[s]));\nMake\n",
    "leaky.pi": "Make := in().(new s, k.(<{s}_k> || <k> || Secret[s]));\nMake\n",
    "inductive.pi": "A := in().(new n.(<n> || A));\nL = new n.(<n>);\nA || L^w\n",
    "escaping.pi": "A[b] := in().(Q[b]);\nQ[red] := in().(STOP);\nA[b]\n",
    "broken.pi": "A := in().(STOP);\nA ||| A\n",
    "one.pi": "new x.(P[x])\n",
    "many.pi": "(new x.(P[x]))^w\n",
}


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def folder_of_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("COLUMNS", "FORCE_COLOR", "NO_COLOR", "TERM"):
        monkeypatch.delenv(name, raising=False)
    for name, text in MODELS.items():
        Path(name).write_text(text)


@pytest.fixture
def run(capsys):
    def run_command(words, *further):
        code = main([*words.split(), *further])
        return Run(code, *capsys.readouterr())

    return run_command
