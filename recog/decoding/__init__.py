"""Decoding, in four things.

A `Decoder` holds the options and a few decoding graphs. A `DecodingGraph` is all that one search
reads. A `Stream` takes an input through that search, and gives word lattices. A `SecondPass` makes
a better word lattice of one.
"""
