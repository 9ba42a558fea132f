"""Build the shipped English model."""

import recog
from recipes.common.data import ROOT, Data, word_trigram
from recipes.common.report import print_table

data = Data(__doc__)
model = recog.Model.train(
    data.english / "cmudict.dict", lm=word_trigram(), rare_words=data.folder / "novels"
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
