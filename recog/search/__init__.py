"""From a phone lattice to words: lexical networks, the kernel and the Decoder."""
