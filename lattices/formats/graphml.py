"""GraphML, through networkx. It keeps the nodes' names and every plain attribute."""

import json
import re
import warnings
from numbers import Real
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import ParseError

import numpy as np

from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.graph import table_of_graph
from lattices.table import ArcTable
from lattices.to_graph import as_graph

if TYPE_CHECKING:
    import networkx as nx

_DOCUMENT_END = re.compile(r"(?<=</graphml>)")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


def read(file: InputFile, options: ReadOptions) -> Entries:
    """Each graph of each document is an utterance."""
    import networkx as nx

    text = file.text()
    if "<!ENTITY" in text:
        raise file.error("the XML defines entities, which are not expanded. Write them out.")
    for document in filter(str.strip, _DOCUMENT_END.split(text)):
        reader = nx.readwrite.graphml.GraphMLReader(force_multigraph=True)
        document = document.strip().replace("<graphml>", f'<graphml xmlns="{_NAMESPACE}">')
        try:
            with warnings.catch_warnings(action="ignore"):  # Of keys without a type, and ports.
                graphs = list(reader(string=document))
        except (ParseError, nx.NetworkXError, ValueError, KeyError, RecursionError) as error:
            raise file.error(f"unreadable GraphML ({error}). Check what wrote it.") from None
        for graph, element in zip(graphs, reader.xml.findall("{*}graph"), strict=False):
            id = str(graph.graph.get("id", element.get("id", "")))
            id = file.stem if id in ("", "G") else id  # Editors call every graph G.
            yield attempt(_table, graph, id, file.name, options)


def _table(graph: "nx.MultiGraph", id: str, name: str, options: ReadOptions) -> ArcTable:
    import networkx as nx

    place, about = f"{name}, lattice {id!r}", graph.graph
    if not graph.is_directed():
        raise LatticeError(f'{place}: the edges have no direction. Write edgedefault="directed".')
    for _, node in graph.nodes(data=True):
        node.update(about["node_default"] | node)
    for *_, edge in graph.edges(data=True):
        edge.update(about["edge_default"] | edge)
        if type(label := edge.get("label")) is int:
            edge["label"] = options.label(label, place)
        elif label == "":
            edge["label"] = None
    about["id"], about["symbols"] = id, _symbols(about.get("symbols", "[]"), place)
    names = {node: node for node in graph}
    if all(map(_WHOLE_NUMBER.fullmatch, names)):
        graph = nx.relabel_nodes(graph, names := {node: int(node) for node in names})
    for role in {"start", "end"} & about.keys():
        graph.graph[role] = names.get(str(about[role]), about[role])
    return table_of_graph(graph, place)


def _symbols(text: Any, place: str) -> list[str]:
    try:
        symbols = json.loads(text)
    except (ValueError, TypeError, RecursionError):
        symbols = None
    if not isinstance(symbols, list) or not all(isinstance(name, str) for name in symbols):
        raise LatticeError(f"{place}: its `symbols` are no JSON list of names. Remove them.")
    return symbols


def write(table: ArcTable) -> str:
    """An edge without a label has an empty one. Nodes go by their names, as text."""
    import networkx as nx

    graph = as_graph(table)
    if len(set(map(str, graph))) < len(graph):
        raise LatticeError(f"lattice {table.id!r}: two nodes are written alike. Rename one.")
    about = {name: value for name, value in graph.graph.items() if name != "frames"}
    about |= {"start": str(about["start"]), "end": str(about["end"])}
    plain = nx.MultiDiGraph(**about | {"symbols": json.dumps(table.symbols, ensure_ascii=False)})
    plain.add_nodes_from((str(name), _plain(node)) for name, node in graph.nodes(data=True))
    for key, (source, target, edge) in enumerate(graph.edges(data=True)):
        plain.add_edge(str(source), str(target), f"e{key}")
        plain.edges[str(source), str(target), f"e{key}"].update(_plain(edge))
    text = "\n".join(nx.generate_graphml(plain))
    if _NOT_IN_XML.search(text):
        raise LatticeError(f"lattice {table.id!r}: XML has no control characters. Remove them.")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _plain(attributes: dict[str, Any]) -> dict[str, Any]:
    """GraphML has strings, numbers and booleans. Anything else becomes its text."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if type(value) in (bool, int, float):
            return value
        return "" if value is None else float(value) if isinstance(value, Real) else str(value)

    return {name: plain(value) for name, value in attributes.items()}
