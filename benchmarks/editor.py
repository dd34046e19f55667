"""How soon `smtverify lsp` reports an error, and withdraws it, in a file of 1,000 lines.

    python -m benchmarks.editor [--repeat N]

The slips are an undeclared name and a stray bracket, each near the start and near the end of the
file. Each is then mended, and the whole file must be read to withdraw the error. As an editor does,
each edit is followed at once by a request for colours. Each time runs from sending the edit to
receiving its diagnostics. CPU time is that of the server and the helper that reads, in that span.
On a busy machine, the rest of the wall time is spent waiting for a core.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import SMTVERIFY, print_table

LINES = 1_000
_EARLY, _LATE = "EARLY", "LATE"  # each stands where a name is right or wrong
_SLIPS = {
    "name, at the start": (_EARLY, "wrong"),
    "name, at the end": (_LATE, "wrong"),
    "syntax, at the start": (_EARLY, "a))"),
    "syntax, at the end": (_LATE, "a))"),
}
_MENDED = "mended"
_SECONDS_BETWEEN_EDITS = 0.1


def _model(roles: int) -> str:
    lines = [
        f"""// Role {n}
A{n}[k] := in().new na.(<{{{"a" if n else _EARLY}, na}}_k>
    || in((nb : size 1) : {{na, nb}}_k).(<hash(nb)> || Secret[nb]));
B{n}[k] := in((na : size 1) : {{a, na}}_k)
    .new nb.(<{{na, nb}}_k>);
"""
        for n in range(roles)
    ]
    start = " || ".join(f"(new k.(A{n}[k] || B{n}[k]))^w" for n in range(roles))
    return f"#global a;\n{''.join(lines)}{start} || <{_LATE}>\n"


def _spdl(protocols: int) -> str:
    texts = [
        f"""protocol p{n}(I, R) {{
  role I {{
    fresh a: Nonce;
    var b: Nonce;
    send_1(I, R, {{{"a" if n else _EARLY}, I}}pk(R));
    recv_2(R, I, {{a, b, R}}pk(I));
    send_3(I, R, {{b}}pk(R));
    claim(I, Secret, b);
  }}
  role R {{
    var a: Nonce;
    fresh b: Nonce;
    recv_1(I, R, {{a, I}}pk(R));
    send_2(R, I, {{a, b, R}}pk(I));
    recv_3(I, R, {{b}}pk(R));
    claim(R, Secret, {_LATE if n + 1 == protocols else "a"});
  }}
}}
"""
        for n in range(protocols)
    ]
    return "\n".join(texts)


def _anb(messages: int) -> str:
    """A narration has at most 200 messages, so each takes several lines."""
    nonces = "".join(f"  Number N{n};\n  Symmetric_key K{n};\n" for n in range(messages))
    actions = "".join(
        f"  # Round {n}\n  {'B -> A' if n % 2 else 'A -> B'}:\n"
        f"    {{|K{n}, A, B{'' if n else ', ' + _EARLY}|}}sk(A, B),\n    {{|N{n}|}}K{n}\n"
        for n in range(messages)
    )
    return (
        f"Protocol: Long\nTypes: Agent A, B, a;\n{nonces}  Function sk\n"
        f"Knowledge: A: A, B, a, sk(A, B); B: A, B, a, sk(A, B)\nActions:\n{actions}"
        f"Goals:\n  B authenticates A on N0, {_LATE}\n"
    )


def _proverif(roles: int) -> str:
    lines = [
        f"""(* Role {n} *)
event done{n}(bitstring).
let A{n}(k: key) =
  new na: bitstring;
  out(c, enc(({"a" if n else _EARLY}, na), k));
  in(c, m: bitstring);
  let (=na, nb: bitstring) = dec(m, k) in
  if nb <> na then
  event done{n}(nb).

"""
        for n in range(roles)
    ]
    start = " | ".join(f"!A{n}(k)" for n in range(roles))
    return (
        "type key.\nfree c: channel.\nfree a: bitstring.\nfun enc(bitstring, key): bitstring.\n"
        "reduc forall m: bitstring, k: key; dec(enc(m, k), k) = m.\nquery attacker(new k).\n"
        f"{''.join(lines)}process new k: key; out(c, {_LATE}); ({start})\n"
    )


FILES: dict[str, Callable[[int], str]] = {
    "model.pi": _model,
    "scyther.spdl": _spdl,
    "narration.AnB": _anb,
    "proverif.pv": _proverif,
}


def long_text(make: Callable[[int], str]) -> str:
    return next(text for size in range(1, LINES) if (text := make(size)).count("\n") >= LINES)


class _Editor:
    def __init__(self, server: subprocess.Popen[bytes]) -> None:
        assert server.stdin and server.stdout
        self._to, self._from = server.stdin, server.stdout
        self._server = psutil.Process(server.pid)
        self._version = 0

    def send(self, method: str, params: object, **more: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self._to.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self._to.flush()

    def receive(self) -> Any:
        headers = dict(line.split(b": ") for line in iter(self._from.readline, b"\r\n"))
        return json.loads(self._from.read(int(headers[b"Content-Length"])))

    def _cpu_seconds(self) -> float:
        """A search for warnings in an earlier text may still run, at a lower priority."""
        processes = [self._server, *self._server.children()]
        urgent = [each for each in processes if each.nice() == self._server.nice()]
        return sum(sum(each.cpu_times()[:2]) for each in urgent)

    def type(self, uri: str, text: str, errors: int) -> tuple[float, float]:
        """The wall and CPU time until the server has said so."""
        self._version += 1
        document = {"uri": uri, "version": self._version}
        cpu, started = self._cpu_seconds(), time.perf_counter()
        self.send(
            "textDocument/didChange", {"textDocument": document, "contentChanges": [{"text": text}]}
        )
        self.send("textDocument/semanticTokens/full", {"textDocument": document}, id=self._version)
        others = []
        while (message := self.receive()).get("params", {}).get("version") != self._version:
            others.append(message.get("id"))
        took = time.perf_counter() - started, self._cpu_seconds() - cpu
        while self._version not in others:
            others.append(self.receive().get("id"))
        params = message["params"]
        if len(params["diagnostics"]) != errors:
            raise SystemExit(f"{uri} gave {params['diagnostics']}")
        return took


def _edited(text: str, place: str = _LATE, word: str = "a") -> str:
    return text.replace(place, word).replace(_EARLY, "a").replace(_LATE, "a")


def _column(editor: _Editor, name: str, text: str, repeat: int) -> list[str]:
    uri = Path(name).resolve().as_uri()
    document = {"uri": uri, "languageId": "", "version": 0, "text": ""}
    editor.send("textDocument/didOpen", {"textDocument": document})
    times: dict[str, list[tuple[float, float]]] = {each: [] for each in [*_SLIPS, _MENDED]}
    for _ in range(repeat + 1):
        for slip, (place, word) in _SLIPS.items():
            for edit, edited in ((slip, _edited(text, place, word)), (_MENDED, _edited(text))):
                times[edit].append(editor.type(uri, edited, errors=int(edit != _MENDED)))
                time.sleep(_SECONDS_BETWEEN_EDITS)
    editor.send("textDocument/didClose", {"textDocument": {"uri": uri}})
    # The first edit also loads the notation's reader.
    medians = [map(statistics.median, zip(*own[1:], strict=True)) for own in times.values()]
    size = f"{len(text.splitlines()):,}, {len(text) / 1000:.0f}"
    return [size, *[f"{wall:.2f} ({cpu:.2f})" for wall, cpu in medians]]


def main(repeat: int) -> None:
    pipe = subprocess.PIPE
    with subprocess.Popen([*SMTVERIFY, "lsp"], stdin=pipe, stdout=pipe) as server:
        editor = _Editor(server)
        editor.send("initialize", {"processId": None, "capabilities": {}}, id=-1)
        editor.receive()
        editor.send("initialized", {})
        columns = [_column(editor, name, long_text(make), repeat) for name, make in FILES.items()]
        editor.send("shutdown", None, id=-2)
        editor.send("exit", None)
        server.communicate()
    rows = zip(["lines, kB", *_SLIPS, _MENDED], *columns, strict=True)
    title = "Seconds from an edit to its diagnostics (and of CPU time)"
    print_table(title, ["slip", *FILES], list(map(list, rows)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="How soon the editor shows an error.")
    parser.add_argument("--repeat", type=int, default=9, help="take the median of so many edits")
    main(parser.parse_args().repeat)
