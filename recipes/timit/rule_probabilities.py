"""Table 6 and figures 7 and 8 of Tajchman, Jurafsky and Fosler (1995), measured anew."""

import math

import recog
from recipes.common.data import Data, all_of, speaker, speakers_of
from recipes.common.page import Page
from recog import rules

_FOLDS = 4
_SEXES = {"f": "women", "m": "men"}


def rule_probabilities(data: Data, page: Page) -> None:
    results = _estimates(data, lexicon := rules.SurfaceLexicon())
    by_key = {
        (source, row.rule, row.group): row for source, rows in results.items() for row in rows
    }
    paper = lexicon.rules.probabilities

    def cell(source: str, rule: str, group: str) -> str:
        if not (row := by_key[source, rule, group]).opportunities:
            return ""
        interval = "" if math.isnan(row.low) else f"{row.low:.2f}–{row.high:.2f}; "
        return f"{row.probability:.2f} ({interval}{row.opportunities:.0f})"

    rows = (
        (rule, f"{p:.2f}", *(cell(s, rule, "all") for s in results)) for rule, p in paper.items()
    )
    page.table("rules", ["rule", "the paper", *results], rows)
    columns = [(s, sex) for s in ("TIMIT labels", "LibriSpeech audio") for sex in _SEXES.values()]
    by_rule = [(rule, *(cell(source, rule, sex) for source, sex in columns)) for rule in paper]
    rates = (f"{by_key[source, 'RV1', sex].ms_per_phone:.0f}" for source, sex in columns)
    page.table("sexes", ["rule", *map(", ".join, columns)], [*by_rule, ("ms a phone", *rates)])

    stated = [rules.Estimate(rule, "the paper", p, *[math.nan] * 4) for rule, p in paper.items()]
    ours = [row._replace(group=key[0]) for key, row in by_key.items() if row.group == "all"]
    rules.draw_chart(stated + ours, page.path.with_name("sources.png"))
    by_sex = [row for row in results["LibriSpeech audio"] if row.group != "all"]
    rules.draw_chart(by_sex, page.path.with_name("sexes.png"))


def _estimates(data: Data, lexicon: rules.SurfaceLexicon) -> dict[str, list[rules.Estimate]]:
    """TIMIT's recordings are heard by estimators that have not heard their speakers."""
    transcripts, recordings = data.timit(), list[recog.Utterance]()
    for fold in range(_FOLDS):
        held_out = speakers_of(transcripts)[fold::_FOLDS]
        if not (path := data.work / f"fold-{fold}.estimator").exists():
            others = (item for item in transcripts if speaker(item) not in held_out)
            rules.train_estimator(others, lexicon=lexicon).save(path)
        files = (file for name in held_out for file in (data.folder / "timit" / name).glob("*.wav"))
        recordings += all_of(recog.read_utterances(sorted(files), front_end=path))
    sexes = recog.read_transcripts(data.librispeech / "spk2gender")
    books = all_of(recog.read_utterances(data.librispeech / "audio", front_end="timit"))
    groups = {item.id: [speaker(item), _SEXES[speaker(item)[4]]] for item in transcripts}
    groups |= {item.id: [name := item.id.split("-")[0], _SEXES[sexes[name][0]]] for item in books}
    return {
        "TIMIT labels": rules.estimate(transcripts, lexicon=lexicon, groups=groups),
        "TIMIT audio": rules.estimate(recordings, lexicon=lexicon, groups=groups),
        "LibriSpeech audio": rules.estimate(
            books, data.words("dev"), lexicon=lexicon, groups=groups
        ),
    }
