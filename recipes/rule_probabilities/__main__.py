"""Table 6 and figures 7 and 8 of Tajchman, Jurafsky and Fosler (1995), measured anew."""

import math
import time
from pathlib import Path

import recog
from recipes.common.data import Data, all_of, speaker, speakers_of
from recipes.common.report import print_table
from recog import rules

FOLDS = 4
FEWEST_OPPORTUNITIES = 10
SEXES = {"f": "women", "m": "men"}

data = Data(__doc__)
lexicon, transcripts = rules.SurfaceLexicon(), data.timit()
speakers = speakers_of(transcripts)
groups = {item.id: [speaker(item), SEXES[speaker(item)[4]]] for item in transcripts}
recordings: list[recog.Utterance] = []
for fold in range(FOLDS):
    held_out, path = speakers[fold::FOLDS], data.work / f"fold-{fold}.estimator"
    if not path.exists():
        rules.train_estimator(
            (u for u in transcripts if speaker(u) not in held_out), lexicon=lexicon
        ).save(path)
    files = sorted(
        file for name in held_out for file in (data.folder / "timit" / name).glob("*.wav")
    )
    recordings += all_of(recog.read_utterances(files, front_end=path))

sexes = recog.read_transcripts(data.librispeech / "spk2gender")
books = all_of(recog.read_utterances(data.librispeech / "audio", front_end="timit"))
groups |= {item.id: [name := item.id.split("-")[0], SEXES[sexes[name][0]]] for item in books}
results = {
    "TIMIT labels": rules.estimate(transcripts, lexicon=lexicon, groups=groups),
    "TIMIT audio": rules.estimate(recordings, lexicon=lexicon, groups=groups),
}
start = time.process_time()
results["LibriSpeech audio"] = rules.estimate(
    books, data.words("dev"), lexicon=lexicon, groups=groups
)
aligning = time.process_time() - start
found = {(source, row.rule, row.group): row for source, rows in results.items() for row in rows}
paper = lexicon.rules.probabilities


def cell(source: str, rule: str, group: str) -> str:
    row = found[source, rule, group]
    interval = "" if math.isnan(row.low) else f"{row.low:.2f}–{row.high:.2f}; "
    return f"{row.probability:.2f} ({interval}{row.opportunities:.0f})" if row.opportunities else ""


print_table(
    "Probability (95% interval; opportunities):",
    ["rule", "the paper", *results],
    [
        (rule, f"{p:.2f}", *(cell(source, rule, "all") for source in results))
        for rule, p in paper.items()
    ],
)
sources = [
    (source, group) for source in ("TIMIT labels", "LibriSpeech audio") for group in SEXES.values()
]
print_table(
    "By sex:",
    ["rule", *(f"{source}, {group}" for source, group in sources)],
    [
        *((rule, *(cell(source, rule, group) for source, group in sources)) for rule in paper),
        (
            "ms a phone",
            *(round(found[source, "RV1", group].ms_per_phone) for source, group in sources),
        ),
    ],
)
gaps = [
    abs(labelled.probability - found["TIMIT audio", rule, "all"].probability)
    for rule in paper
    if (labelled := found["TIMIT labels", rule, "all"]).opportunities >= FEWEST_OPPORTUNITIES
]
print(f"Over {len(gaps)} rules, audio and labels differ by {sum(gaps) / len(gaps):.3f} on average.")

start = time.process_time()
lines = sum(1 for _ in lexicon.tagged_lines())
print(f"CMUdict expands to {lines:,} surface forms in {time.process_time() - start:.0f} s.")
seconds = sum(
    max(time for _, time in u.lattice.nodes(data="time"))
    for u in data.posteriors("dev")
    if u.id in groups
)
print(f"Alignment takes {aligning / seconds:.3f} s for a second of audio, features included.\n")

here = Path(__file__).parent
stated = [rules.Estimate(rule, "the paper", p, *[math.nan] * 4) for rule, p in paper.items()]
ours = [
    row._replace(group=source)
    for source, rows in results.items()
    for row in rows
    if row.group == "all"
]
rules.draw_chart(stated + ours, here / "sources.png")
rules.draw_chart(
    [row for row in results["LibriSpeech audio"] if row.group != "all"], here / "sexes.png"
)
