"""A graph that draws itself in a notebook."""

import networkx as nx

from lattices.drawing import draw


class LatticeGraph(nx.MultiDiGraph):
    """An ordinary MultiDiGraph but for its picture."""

    def _repr_svg_(self) -> str:
        return draw(self)
