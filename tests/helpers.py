"""What many tests need: the optional data, random lattices, and a small lexicon."""

import csv
import os
import random
import re
import shutil
import signal
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from math import log10
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import lattices

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
SAMPLES = DATA / "formats"
FIXTURES = ROOT / "tests" / "data"
MORPH_EXAMPLES = ROOT / "examples" / "morphs"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the corpora are not beside the project")

LEXICON = """\
a AH0
at AE1 T
cat K AE1 T
cats K AE1 T S
kat K AE1 T
sat S AE1 T
tack T AE1 K
attack AH0 T AE1 K
stack S T AE1 K
stack(2) S T AH1 K
"""
SENTENCES = "a cat sat\ncats attack a cat\na cat sat at a stack\ntack a stack\n"


def random_lattice(seed, labels=("a", "b", "c", None), nodes=6):
    """With parallel arcs, unlabelled arcs, ties, and node names in no useful order."""
    lots = random.Random(seed)
    names = lots.sample(range(100), nodes)
    graph = nx.MultiDiGraph(id=f"random-{seed}", start=names[0], end=names[-1])
    for position, name in enumerate(names):
        graph.add_node(name, time=position / 10)
    chain = [(i, i + 1) for i in range(nodes - 1)]
    for source, target in chain + [sorted(lots.sample(range(nodes), 2)) for _ in range(nodes)]:
        scores = {"acoustic": lots.choice([0, -1, -3 * lots.random()]), "language": -lots.random()}
        graph.add_edge(names[source], names[target], label=lots.choice(labels), **scores)
    return graph


def every_path(graph, scale=1.0):
    """Yield (labels, score, edges) by plain enumeration."""
    for edges in nx.all_simple_edge_paths(graph, graph.graph["start"], graph.graph["end"]):
        data = [graph.edges[edge] for edge in edges]
        labels = tuple(edge["label"] for edge in data if edge["label"] is not None)
        yield labels, sum(scale * edge["acoustic"] + edge["language"] for edge in data), edges


def best_by_labels(graph, scale=1.0):
    best = {}
    for labels, score, _ in every_path(graph, scale):
        best[labels] = max(best.get(labels, score), score)
    return best


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def table(result):
    """The rows of a command's table, by its header."""
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(result.stdout.splitlines(), delimiter="\t"))


def write_timit(folder, utterances):
    """Each name's words and phones, as `had:hv,ae,dcl your:y,er`. `:h#` belongs to no word."""
    for name, text in utterances.items():
        phones, words = [], []
        for word, _, said in (part.partition(":") for part in text.split()):
            start, phones = len(phones), [*phones, *said.split(",")]
            words += [f"{1000 * start} {1000 * len(phones)} {word}\n"] * bool(word)
        rows = (f"{1000 * i} {1000 * i + 1000} {phone}\n" for i, phone in enumerate(phones))
        suffixes = (".PHN", ".WRD") if name.isupper() else (".phn", ".wrd")
        write(folder, name + suffixes[0], "".join(rows))
        write(folder, name + suffixes[1], "".join(words))
    return folder


def new_page(playwright, **options):
    flags = ["--disable-background-networking", "--no-proxy-server"]
    browser = playwright.chromium.launch(
        executable_path=BROWSER, args=flags, chromium_sandbox=os.getuid() != 0
    )
    return browser.new_page(**options)


LETTERS = ["<pad>", "<s>", "</s>", "<unk>", "|", *"ETAONIHSRDLUMWCFGYPBVK'XJQZ"]


def posteriors(labels, symbols, blank=0, doubts=None, lead=1.0):
    """Log posteriors that spell labels with uneven gaps.

    `doubts` maps a position to a rival, over which the label has this `lead`.
    """
    lots, rows = random.Random(0), []
    for position, label in enumerate(labels):
        frames = np.full((1 + lots.choice([1, 2, 3]), len(symbols)), -14.0)
        frames[0, symbols.index(label)] = frames[1:, blank] = 0
        if position in (doubts or {}):
            frames[0, symbols.index(doubts[position])] = -lead
        rows.append(frames)
    return np.concatenate(rows)


def spelled(text, doubts=None):
    """What a recognizer of letters would give for a text."""
    labels = [*text.upper().replace(" ", "|"), "|"]
    return lattices.from_ctc(posteriors(labels, LETTERS, doubts=doubts), LETTERS)


def clearly(labels, symbols, seed=0):
    """As a good recognizer hears some labels: in each frame a rival or two lie about 7 behind."""
    rng, columns = np.random.default_rng(seed), {name: n for n, name in enumerate(symbols)}
    path = [0, *(c for label in labels for c in [columns[label], *[0] * rng.integers(1, 3)])]
    scores = rng.uniform(-14, -9, (len(path), len(symbols)))
    scores[range(len(path)), rng.integers(len(symbols), size=len(path))] = -7.5
    scores[:, 0] = -7
    scores[range(len(path)), path] = 0
    return scores


def heard(text, symbols, seed=0):
    """The lattice of a text in a table's longest pieces. Its first symbol is the blank."""
    space = next((mark for mark in "▁| " if any(mark in name for name in symbols[1:])), "")
    text = space * (space == "▁") + text.replace(" ", space)
    pieces = "|".join(map(re.escape, sorted(symbols[1:], key=len, reverse=True)))
    labels = re.findall(pieces, text)
    assert "".join(labels) == text
    return lattices.from_ctc(clearly(labels, symbols, seed), symbols)


def arpa(folder, sentences, name="lm.arpa"):
    """A bigram of some sentences, as lists of tokens, which leaves half to backing off."""
    rows = [["<s>", *tokens, "</s>"] for tokens in sentences]
    unigrams = Counter(token for row in rows for token in row) + Counter(["<unk>"])
    bigrams = Counter(pair for row in rows for pair in pairwise(row))
    lines = ["\\data\\", f"ngram 1={len(unigrams)}", f"ngram 2={len(bigrams)}", "", "\\1-grams:"]
    lines += [f"{log10(n / unigrams.total()):.4f}\t{w}\t-0.3" for w, n in unigrams.items()]
    lines += ["", "\\2-grams:"]
    lines += [f"{log10(n / unigrams[a] / 2):.4f}\t{a} {b}" for (a, b), n in bigrams.items()]
    return write(folder, name, "\n".join([*lines, "", "\\end\\", ""]))


def local_cluster(size):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    return LocalCluster(n_workers=size, threads_per_worker=1, **options)


def die_once(trigger):
    """Kill this process if it is the one that gets to remove a file."""
    with suppress(FileNotFoundError):
        trigger.unlink()
        os.kill(os.getpid(), signal.SIGKILL)
