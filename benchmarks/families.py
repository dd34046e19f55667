"""Questions that grow with a parameter. Each knows its answer, by construction."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Case(NamedTuple):
    command: str
    texts: tuple[str, ...]
    verdict: str


def _process(names: Sequence[str], parts: Iterable[str], seed: int | None = None) -> str:
    ordered, binders = list(parts), list(names)
    if seed is not None:
        random.Random(seed).shuffle(ordered)
        random.Random(seed + 1).shuffle(binders)
    return f"new {', '.join(binders)}.({' || '.join(ordered)})"


def _graph(
    prefix: str, size: int, edges: Iterable[tuple[int, int]], seed: int | None = None
) -> str:
    names = [f"{prefix}{number}" for number in range(size)]
    return _process(names, [f"E[{names[one]}, {names[other]}]" for one, other in edges], seed)


def _both_ways(edges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    return [edge for one, other in edges for edge in ((one, other), (other, one))]


def runs(count: int) -> Case:
    """One interchangeable run too many: a pigeonhole formula, if nobody counts."""
    return Case("include", (f"(new x.(A[x]))^{count + 1}", f"(new x.(A[x]))^{count}"), "fails")


def nesting(depth: int) -> Case:
    """A limit of nested blocks against itself."""
    text = "STOP"
    for level in range(depth, 0, -1):
        outer = f"x{level - 1}" if level > 1 else "g"
        text = f"(new x{level}.(<{{x{level}}}_{outer}> || B[{outer}, x{level}] || {text}))^w"
    return Case("include", (text, text), "holds")


def chain(length: int) -> Case:
    """A chain of calls against a renamed and shuffled copy."""
    edges = list(itertools.pairwise(range(length)))
    return Case("include", (_graph("x", length, edges), _graph("y", length, edges, 1)), "holds")


def messages(count: int) -> Case:
    """Keys that each open the next, sent in the worst order."""
    keys = [f"k{number}" for number in range(count + 1)]
    locked = [f"<{{{inner}}}_{outer}>" for outer, inner in itertools.pairwise(keys)]
    return Case("include", (f"<{keys[-1]}>", " || ".join([*locked[::-1], "<k0>"])), "holds")


def cycle(length: int) -> Case:
    """An odd cycle against a complete bipartite graph, which has none."""
    length |= 1
    ring = [(number, (number + 1) % length) for number in range(length)]
    half = length // 2 + 1
    bipartite = _both_ways(itertools.product(range(half), range(half, 2 * half)))
    return Case(
        "include", (_graph("x", length, ring), _graph("y", 2 * half, bipartite, 1)), "fails"
    )


def clique(size: int) -> Case:
    """A clique hidden in a random graph that has four times as many names."""
    chance = random.Random(size)
    planted = set(chance.sample(range(4 * size), size))
    pairs = itertools.combinations(range(4 * size), 2)
    edges = [pair for pair in pairs if planted.issuperset(pair) or chance.random() < 0.4]
    wanted = _both_ways(itertools.combinations(range(size), 2))
    return Case(
        "include", (_graph("x", size, wanted), _graph("y", 4 * size, _both_ways(edges), 1)), "holds"
    )


def no_clique(size: int) -> Case:
    """A clique against a graph that can be coloured with one colour fewer."""
    count = 2 * (size - 1)
    pairs = itertools.combinations(range(count), 2)
    edges = _both_ways((one, other) for one, other in pairs if one // 2 != other // 2)
    wanted = _both_ways(itertools.combinations(range(size), 2))
    return Case("include", (_graph("x", size, wanted), _graph("y", count, edges, 1)), "fails")


_KEY_TRANSPORT = """
Ask@[k] := in().(new n.(<n> || Wait@[k, n] || Ask@[k]));
Serve@[k] := in((n : size 1) : (n, tag@)).(new s.(<{n, s}_k> || Check@[s] || Serve@[k]));
Wait@[k, n] := in(s : {n, s}_k).(new m.(<{m}_s> || Secret[m]));
Check@[s] := in(m : {m}_s).(<hash(m)>LEAK);
"""


def protocols(count: int, leaky: bool = False) -> Case:
    """Independent protocols in one model, each with its own key."""
    definitions = [
        _KEY_TRANSPORT.replace("@", str(number)).replace(
            "LEAK", " || <s>" if leaky and number == count - 1 else ""
        )
        for number in range(count)
    ]
    start = " || ".join(f"<tag{n}> || Ask{n}[k{n}] || Serve{n}[k{n}]" for n in range(count))
    return Case("verify", ("".join(definitions) + start,), "fails" if leaky else "holds")


def protocols_with_a_leak(count: int) -> Case:
    """The same, where the last one gives its key away."""
    return protocols(count, leaky=True)
