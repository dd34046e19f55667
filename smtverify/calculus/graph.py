"""A limit as a labelled hypergraph."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping

from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.parts import Item
from smtverify.calculus.terms import Term, atoms, substitute
from smtverify.calculus.tree import Block, Tree
from smtverify.support.tuples import NamedTuple

Vertex = str | Block  # a bound name, or a replicated block
Shape = tuple[bool, Term]  # whether it is a call, and the term with its bound names numbered


class Edge(NamedTuple):
    """A message or call, with its index; or that a name or a block lies in a block."""

    label: Hashable
    vertices: tuple[Vertex, ...]
    item: int | None = None


def shape_of(part: Sent | Call, tree: Tree) -> tuple[Shape, tuple[str, ...]]:
    """The shape, and the bound names in the order of their numbers. Together they give the part."""
    term = part.term
    names = tuple([name for name in atoms(term) if name in tree.home])
    blanks = {name: f"?{at}" for at, name in enumerate(names)}
    return (isinstance(part, Call), substitute(term, blanks)), names


def edges_of(tree: Tree, items: Mapping[int, Item], marked: Collection[Block] = ()) -> list[Edge]:
    """All that there is to say about these items, but for the spelling and order of things.

    So a permutation of the vertices that keeps the edges only renames and reorders the limit, and
    takes marked blocks to marked blocks.
    """
    edges = []
    names: dict[str, None] = {}
    blocks: dict[Block, None] = {}
    for index, (part, scope) in items.items():
        shape, own = shape_of(part, tree)
        edges.append(Edge((shape, bool(scope)), (*own, scope) if scope else own, index))
        names.update(dict.fromkeys(own))
        while scope and scope not in blocks:
            blocks[scope] = None
            scope = scope[:-1]
    edges += [Edge("name in", (name, tree.home[name])) for name in names if tree.home[name]]
    for block in blocks:
        around = (block[:-1],) if len(block) > 1 else ()
        edges.append(Edge(("block", block in marked, len(around)), (block, *around)))
    return edges


def numbered(edges: Iterable[Edge]) -> tuple[list[tuple[int, tuple[int, ...]]], list[Vertex]]:
    """The edges with numbers for their labels and vertices, and the vertex of each number."""
    labels: dict[Hashable, int] = {}
    numbers: dict[Vertex, int] = {}
    plain = [
        (
            labels.setdefault(label, len(labels)),
            tuple([numbers.setdefault(vertex, len(numbers)) for vertex in vertices]),
        )
        for label, vertices, _ in edges
    ]
    return plain, list(numbers)
