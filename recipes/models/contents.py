"""What the files in `models` hold now."""

import recog
from recipes.common.data import ROOT, Data
from recipes.common.page import Page
from recipes.models.layers import LAYERS, file_of

_WEIGHTS = (
    "acoustic_scale",
    "language_scale",
    "gap_scale",
    "word_bonus",
    "unknown_bonus",
    "hotword_score",
    "caution",
    "beam",
    "max_tokens",
)


def contents(data: Data, page: Page) -> None:
    model, parts = recog.Model.load(), sorted((ROOT / "models" / "english").glob("*.zip"))
    sizes = {f"{p.name.rsplit('-', 1)[0]}, MB": f"{p.stat().st_size / 1e6:.1f}" for p in parts}
    counts = f"{sum(model.morph_stages.values()):,}", f"{len(model.vocabulary):,}"
    page.table("english", ["entries", "vocabulary", *sizes], [(*counts, *sizes.values())])
    weights = {name: recog.PhoneLayer.load(file_of(name)).weights for name in LAYERS}
    rows = ((f"`{name}`", *(f"{getattr(w, n):g}" for n in _WEIGHTS)) for name, w in weights.items())
    page.table("weights", ["layer", *(f"`{name}`" for name in _WEIGHTS)], rows)
