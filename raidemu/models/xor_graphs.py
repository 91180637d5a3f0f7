"""Which bad cells are fatal to RDP and to Hughes's code, counted on a graph.

Each cell is in at most two XOR equations. Take the equations as vertices and the cells as edges:
a set of lost cells can be recovered exactly when it has no cycle. A failed disk's edges are
contracted. Then two bad cells are fatal if they are parallel, and three if they form a triangle.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb
from statistics import fmean

from raidemu.spec import CodeShape

_Edge = tuple[int, int]


@dataclass(frozen=True)
class FatalSets:
    """In one stripe with one disk failed, on average over which disk that is."""

    pairs: float
    triples: float  # those that hold no fatal pair


@cache
def fatal_sets(shape: CodeShape) -> FatalSets:
    disks = list(_rdp_disks(shape) if shape.code == "rdp" else _hughes_disks(shape))
    graphs = [_contract(disks, failed) for failed in range(shape.disks)]
    return FatalSets(
        pairs=fmean(sum(comb(count, 2) for count in graph.values()) for graph in graphs),
        triples=fmean(map(_triangles, graphs)),
    )


def _rdp_disks(shape: CodeShape) -> Iterator[list[_Edge]]:
    """Vertices are the rows, then the diagonals. The last one has no equation, and closes paths."""
    rows, prime = shape.rows, shape.rows + 1
    for place in (*range(shape.disks - 2), prime - 1):
        yield [(row, rows + (row + place) % prime) for row in range(rows)]
    yield [(rows + diagonal, rows + prime - 1) for diagonal in range(rows)]


def _hughes_disks(shape: CodeShape) -> Iterator[list[_Edge]]:
    """Vertices are the table's rows, then its columns."""
    rows, prime = shape.rows, shape.rows + 1
    for distance in range(1, shape.disks + 1):
        yield [(row, rows + (row + distance) % prime) for row in range(rows)]


def _contract(disks: list[list[_Edge]], failed: int) -> Counter[_Edge]:
    """How many surviving cells join each pair of vertices."""
    merged_into: dict[int, int] = {}

    def root(vertex: int) -> int:
        while vertex in merged_into:
            vertex = merged_into[vertex]
        return vertex

    for one, other in disks[failed]:
        merged_into[root(one)] = root(other)
    survivors = (edge for disk, edges in enumerate(disks) if disk != failed for edge in edges)
    ends = ((root(one), root(other)) for one, other in survivors)
    return Counter((min(pair), max(pair)) for pair in ends)


def _triangles(graph: Counter[_Edge]) -> int:
    vertices = sorted({vertex for edge in graph for vertex in edge})
    return sum(graph[a, b] * graph[b, c] * graph[a, c] for a, b, c in combinations(vertices, 3))
