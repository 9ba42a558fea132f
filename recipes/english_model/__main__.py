"""Build the shipped English model."""

import re

import wordfreq

import recog
from recipes.common.data import ROOT, Data, word_trigram
from recipes.common.report import print_table

# Web text has abbreviations without a vowel, and letters that are drawn out.
SPOKEN = re.compile(r"(?=.*[aeiouy])(?!.*(.)\1\1)[a-z]+('[a-z]+)?")

data = Data(__doc__)
word_list = data.work / "wordfreq.tsv"
frequencies = wordfreq.get_frequency_dict("en", "large").items()
word_list.write_text(
    "".join(f"{word}\t{share:.12f}\n" for word, share in frequencies if SPOKEN.fullmatch(word)),
    "utf-8",
)
model = recog.Model.train(
    data.english / "cmudict.dict",
    lm=word_trigram(),
    rare_words=data.folder / "novels",
    word_list=word_list,
)
model.save(folder := ROOT / "models" / "english")
print_table(
    f"{sum(model.morph_stages.values()):,} entries; {len(model.vocabulary):,} recognizable words:",
    ["part", "MB"],
    [
        (path.name.rsplit("-", 1)[0], f"{path.stat().st_size / 1e6:.1f}")
        for path in sorted(folder.glob("*.zip"))
    ],
)
