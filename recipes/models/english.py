"""The shipped English model."""

import re

import recog
from recipes.common.data import ROOT, Data, word_trigram
from recipes.common.page import Page

# Web text has abbreviations without a vowel, and letters that are drawn out.
_SPOKEN = re.compile(r"(?=.*[aeiouy])(?!.*(.)\1\1)[a-z]+('[a-z]+)?")


def english(data: Data, page: Page) -> None:
    import wordfreq

    frequencies = wordfreq.get_frequency_dict("en", "large").items()
    lines = (f"{word}\t{share:.12f}\n" for word, share in frequencies if _SPOKEN.fullmatch(word))
    (word_list := data.work / "wordfreq.tsv").write_text("".join(lines), "utf-8")
    recog.Model.train(
        data.english / "cmudict.dict",
        lm=word_trigram(),
        rare_words=data.folder / "novels",
        word_list=word_list,
    ).save(ROOT / "models" / "english")
