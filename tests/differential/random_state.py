"""Random models with cells and near-cells: counters, hash chains, registers, flags and locks.

A device keeps one value, in the argument of a process that calls itself or in the one message of a
private channel. Each of its operations may receive something, tests it against the value, and goes
on to another value. About half of the models have a flaw: in an operation, or in the cell itself.
"""

from typing import NamedTuple


class Operation(NamedTuple):
    """`v` is the device's value, and `k` its key. The input's variable is `x`."""

    pattern: str | None
    test: str | None
    value: str
    effects: str = ""


class Device(NamedTuple):
    start: str
    operations: list
    claims: list
    others: str = ""  # the actions of a process `Other[k]`, of which there are any number
    known: str = "a"


_ONCE = "#query Accept[k, x]@i || Accept[k, x]@j where i < j => false;"
_ONCE_TOO = "#never any k, x.(Accept[k, x] || Accept[k, x]);"
_INJECTIVE = "#injective Accept[k, x] => Sent[k, x];"
_RISING = "#query Accept[k, x]@i || Accept[k, y]@j where i < j => where x < y;"
_ACCEPT = "Accept[k, x]"


def _either(rng, right, *wrong):
    return rng.choice(wrong) if rng.random() < 0.2 else right


def _next_counter(rng):
    following = rng.choice(["{} + 1", "succ({})", "hash({})"])
    start = "0" if "+" in following else "a"
    value = _either(rng, following.format("v"), "v", start, following.format(start))
    accept = Operation("{v, x}_k", None, value, _ACCEPT)
    others = f"in().new n.(<{{{start}, n}}_k, {{{following.format(start)}, m()}}_k> || Sent[k, n]"
    others = rng.choice(
        [f"{others} || Sent[k, m()])", "in(c : c).new n.(<{c, n}_k> || Sent[k, n])"]
    )
    return Device(start, [accept], [_ONCE, _ONCE_TOO, _INJECTIVE], others)


def _later_counter(rng):
    test = _either(rng, "v < x", "v <= x", "v != x", "x < v + 2")
    value = _either(rng, rng.choice(["x", "x", "x + 1"]), "v + 1", "v")
    others = "in(c : c).(<{c}_k> || Sent[k, c])"
    accept = Operation("{x}_k", test, value, _ACCEPT)
    return Device("0", [accept], [_ONCE, _ONCE_TOO, _INJECTIVE, _RISING], others)


def _stamps(rng):
    stamp = Operation(None, None, _either(rng, "v + 1", "v", "1"), "Accept[k, v]")
    jump = Operation("x", _either(rng, "v <= x", "0 <= x", "x < v"), "x")
    return Device("0", [stamp, jump][: rng.randint(1, 2)], [_ONCE, _ONCE_TOO, _RISING])


def _few_tries(rng):
    most = rng.randint(1, 2)
    attempt = Operation("x", _either(rng, f"v < {most}", f"v <= {most}"), "v + 1", "Accept[k, v]")
    unlock = Operation(_either(rng, "(x, k)", "x"), None, "0")
    claims = [f"#query Accept[k, x] => where x < {most};", _ONCE]
    return Device("0", [attempt, unlock], claims)


def _hash_chain(rng):
    test = _either(rng, "v = hash(x)", "v = x", "hash(x) != v")
    accept = Operation("x", test, _either(rng, "x", "v", "hash(x)"), _ACCEPT)
    others = "in().(<hash(k)> || Sent[k, hash(k)]) + in(hash(k)).(<k> || Sent[k, k])"
    claims = [_ONCE, _ONCE_TOO, _INJECTIVE, "#always Accept[k, x] => Sent[k, x];"]
    return Device("hash(hash(k))", [accept], claims, others, "hash(hash(k))")


def _register(rng):
    extend = Operation("x", None, _either(rng, "hash(x, v)", "hash(x, k)", "x"))
    opened = Operation(None, "v = hash(a, k)", "v", "Accept[k, a]")
    refused = Operation(None, "v = hash(b, k)", "v", "Accept[k, b]")
    reboot = Operation(None, None, _either(rng, "a", "k"))
    claim = "#query Accept[k, x] || Accept[k, y] => where x = y;"
    return Device("k", [extend, opened, refused, reboot][: rng.randint(3, 4)], [claim])


def _choose_once(rng):
    choose = Operation("x", _either(rng, "v = m(), x != m()", "v = m()", "x != m()"), "x")
    reveal = Operation(None, _either(rng, "v != m()", "v = v"), "v", "Accept[k, v]")
    leak = [Operation(None, f"v = {side}", "v", f"<tok({side}, k)>") for side in "ab"]
    claim = "#query Accept[k, x] || Accept[k, y] => where x = y;"
    if rng.random() < 0.5:
        return Device("m()", [choose, reveal], [claim])
    return Device("m()", [choose, *leak], ["#query <tok(a, k), tok(b, k)> => false;"])


def _ratchet(rng):
    value = _either(rng, "hash(v)", "v", "(v, a)")
    send = Operation(None, None, value, "new n.(<{n}_(v, b)> || Accept[k, n])")
    steal = Operation(None, None, _either(rng, "a", "v"), "<v> || Lost[k]")
    claims = [
        "#query Accept[k, x] || <x> => Lost[k];",
        "#query Accept[k, x]@i || <x> => Lost[k]@j where j < i;",
    ]
    return Device("k", [send, steal], claims)


def _cache(rng):
    test = _either(rng, "not Seen[k, x]", "not Seen[k, v]", "not Seen[x, k]")
    effects = _either(rng, f"Seen[k, x] || {_ACCEPT}", _ACCEPT)
    others = "in().new n.(<{n}_k> || Sent[k, n])"
    return Device(
        "a", [Operation("{x}_k", test, "v", effects)], [_ONCE, _ONCE_TOO, _INJECTIVE], others
    )


DEVICES = (
    *(_next_counter, _later_counter, _stamps, _few_tries, _hash_chain),
    *(_register, _choose_once, _ratchet, _cache, _cache),
)
_FLAWS = ("two cells", "many cells", "fork", "early return", "old value", "open channel", "reset")


class _Text:
    def __init__(self, rng, device):
        self.rng, self.device = rng, device
        self.flaw = rng.choice(_FLAWS) if rng.random() < 0.3 else None
        self.lines = []

    def define(self, name, *actions, holds="c, k, v"):
        self.lines.append(f"{name}[{holds}] := {' + '.join(actions)};")
        return f"{name}[{holds}]"

    def _operations(self):
        reset = [Operation(None, None, self.device.start)] * (self.flaw == "reset")
        return [*self.device.operations, *reset]

    def _stored(self, value, call):
        again = {"fork": value, "old value": "v"}.get(self.flaw)
        values = [value, again] if again and self.rng.random() < 0.7 else [value]
        return " || ".join([f"{call}[c, k, {each}]" for each in values])

    def _actions(self, name, operation, call):
        """The operation in one step or several. `call` takes the next value."""
        rng, (pattern, test, value, effects) = self.rng, operation
        holds = "c, k, v, x" if pattern else "c, k, v"
        then = " || ".join(filter(None, [effects, self._stored(value, call)]))
        if effects and rng.random() < 0.3:
            is_late = self.flaw == "early return" or ("Seen" not in effects and rng.random() < 0.3)
            last = self.define(f"{name}Last", f"in().({effects if is_late else then})", holds=holds)
            then = f"{last} || {self._stored(value, call)}" if is_late else last
        otherwise = f" else {call}[c, k, v]" * (rng.random() < 0.8)
        if not pattern:
            return f"if {test} then ({then}){otherwise}" if test else f"in().({then})"
        if not test or rng.random() < 0.5:
            return f"in(x : {pattern}{f' where {test}' if test else ''}).({then})"
        tested = self.define(f"{name}Test", f"if {test} then ({then}){otherwise}", holds=holds)
        return f"in(x : {pattern}).{tested}"

    def in_a_process(self):
        operations = enumerate(self._operations())
        self.define("Cell", *[self._actions(f"Op{at}", each, "Cell") for at, each in operations])
        return "Cell", []

    def on_a_channel(self):
        self.define("Put", "out[c](v).STOP")
        users = []
        for at, operation in enumerate(self._operations()):
            holder = self.define(f"Op{at}", self._actions(f"Op{at}", operation, "Put"))
            if self.flaw == "early return" and self.rng.random() < 0.5:
                holder += " || Put[c, k, v]"
            users.append(self.define(f"Take{at}", f"in[c](v : v).({holder})", holds="c, k") + "^w")
        return "Put", users + ["<c>"] * (self.flaw == "open channel")

    def _handed_on(self, device):
        """Each key is a channel too, on which its maker hands it to one device or to two."""
        made = " || ".join(["Make[n] || Start[n]"] * self.rng.randint(1, 2))
        self.lines.append(f"Make[c] := out[c](c).new n.({made});")
        self.lines.append(f"Start[c] := in[c](k : k).({device});")
        return "Make[a]"

    def whole(self):
        rng, device = self.rng, self.device
        keeper, parts = rng.choice([self.in_a_process, self.on_a_channel])()
        copies = {"two cells": "^2", "many cells": "^w"}.get(self.flaw, "")
        parts += [f"{keeper}[c, k, {device.start}]{copies}", f"<{device.known}>"]
        parts += [self.define("Other", device.others, holds="k") + "^w"] if device.others else []
        start = f"new c, k.({' || '.join(parts)})"
        if keeper == "Cell" and "^2" not in start and rng.random() < 0.2:
            start = self._handed_on(" || ".join(parts))
        elif rng.random() < 0.3 and "^2" not in start:
            self.lines.append(f"Make := in().{start};")
            start = "Make"
        body = [
            rng.choice(device.claims),
            *self.lines,
            f"<a, b> || ({start}){rng.choice(['', '^w'])}",
        ]
        header = "#global a b; #fun succ/1; #fun m/0; #fun tok/2 private; #numbers;"
        return "\n".join([header, *body])


def random_model(rng):
    return _Text(rng, rng.choice(DEVICES)(rng)).whole()
