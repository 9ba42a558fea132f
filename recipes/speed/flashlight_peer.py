"""flashlight-text's lexicon decoder with KenLM. Prints its search time and its words as JSON."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from flashlight.lib.text import decoder as flashlight
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

import recog
from recipes.common.data import unstressed

data, arpa, beam = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
posteriors = data / "librispeech" / "posteriors"
symbols = (posteriors / "symbols.txt").read_text().split()
blank, word_end = 0, len(symbols)  # The word end is a copy of the blank's column.

vocabulary = recog.Model.load().vocabulary
words, known = Dictionary([*vocabulary, "<unk>"]), set(vocabulary)
ngram, trie = KenLM(arpa, words), flashlight.Trie(len(symbols) + 1, word_end)
entries = recog.read_lexicon(data / "lexicons" / "english" / "cmudict.dict")
for word, phonemes in dict.fromkeys(
    (e.word, unstressed(e.phonemes)) for e in entries if e.word in known
):
    number = words.get_index(word)
    trie.insert(
        [*map(symbols.index, phonemes), word_end],
        number,
        ngram.score(ngram.start(False), number)[1],
    )
trie.smear(flashlight.SmearingMode.MAX)
options = flashlight.LexiconDecoderOptions(
    beam_size=beam,
    beam_size_token=15,
    beam_threshold=25,
    lm_weight=2,
    word_score=0,
    unk_score=-np.inf,
    sil_score=0,
    log_add=False,
    criterion_type=flashlight.CriterionType.CTC,
)
decoder = flashlight.LexiconDecoder(
    options, trie, ngram, word_end, blank, words.get_index("<unk>"), [], False
)

seconds, lines = 0.0, []
with np.load(posteriors / "dev.npz") as matrices:
    for id, matrix in matrices.items():
        scores = np.ascontiguousarray(np.column_stack([matrix, matrix[:, blank]]), np.float32)
        start = time.perf_counter()
        best = decoder.decode(scores.ctypes.data, *scores.shape)[0]
        seconds += time.perf_counter() - start
        lines.append(
            " ".join([id, *(words.get_entry(number) for number in best.words if number >= 0)])
        )
print(json.dumps({"seconds": seconds, "output": "\n".join(lines)}))
