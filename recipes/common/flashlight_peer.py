"""flashlight-text's lexicon decoder with KenLM, over phones or letters. See `peers.py`."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from flashlight.lib.text import decoder as flashlight
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

job = json.load(sys.stdin)
symbols, blank = job["symbols"], 0
has_boundary = "|" in symbols  # Or else the word end is a copy of the blank's column.
word_end = symbols.index("|") if has_boundary else len(symbols)
entries = [line.split("\t") for line in Path(job["lexicon"]).read_text("utf-8").splitlines()]
words = Dictionary([*dict.fromkeys(word for word, _ in entries), "<unk>"])
ngram, trie = KenLM(job["arpa"], words), flashlight.Trie(len(symbols) + 1, word_end)
for word, units in dict.fromkeys(
    (w, (*w.upper(),) if has_boundary else (*p.split(),)) for w, p in entries
):
    if set(units) <= set(symbols):
        number = words.get_index(word)
        trie.insert(
            [*map(symbols.index, units), word_end],
            number,
            ngram.score(ngram.start(False), number)[1],
        )
trie.smear(flashlight.SmearingMode.MAX)

results = []
for run in job["runs"]:
    options = flashlight.LexiconDecoderOptions(
        beam_size=run.get("beam", 100),
        beam_size_token=15,
        beam_threshold=25,
        lm_weight=run["lm_weight"],
        word_score=run["word_score"],
        unk_score=-np.inf,
        sil_score=0,
        log_add=False,
        criterion_type=flashlight.CriterionType.CTC,
    )
    decoder = flashlight.LexiconDecoder(
        options, trie, ngram, word_end, blank, words.get_index("<unk>"), [], False
    )
    seconds, texts = 0.0, {}
    with np.load(run["archive"]) as matrices:
        for id in matrices.files[:: max(len(matrices.files) // run["about"], 1)]:
            scores = matrices[id].astype(np.float32)
            if has_boundary:  # The last word needs one too.
                scores = np.vstack(
                    [scores, np.where(np.isin(range(len(symbols)), [blank, word_end]), 0, -30)]
                )
            else:
                scores = np.column_stack([scores, scores[:, blank]])
            scores, start = np.ascontiguousarray(scores, np.float32), time.perf_counter()
            best = decoder.decode(scores.ctypes.data, *scores.shape)[0]
            seconds += time.perf_counter() - start
            texts[id] = [words.get_entry(number) for number in best.words if number >= 0]
    results.append({"seconds": seconds, "words": texts})
print(json.dumps(results))
