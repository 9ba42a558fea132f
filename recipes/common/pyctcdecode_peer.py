"""pyctcdecode with KenLM. It needs NumPy 1, so it runs in an environment of its own."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from pyctcdecode import build_ctcdecoder

job = json.load(sys.stdin)
labels = ["" if name in ("<pad>", "<blk>", "<blank>") else name.lower() for name in job["symbols"]]
entries = Path(job["lexicon"]).read_text("utf-8").splitlines() if job["lexicon"] else []
decoder = build_ctcdecoder(labels, job["arpa"], {line.split("\t")[0] for line in entries} or None)

results = []
for run in job["runs"]:
    alpha, beta, unknown = (float(run[name]) for name in ("alpha", "beta", "unknown"))
    decoder.reset_params(alpha=alpha, beta=beta, unk_score_offset=unknown)
    seconds, texts = 0.0, {}
    with np.load(run["archive"]) as matrices:
        for id in matrices.files[:: max(len(matrices.files) // run["about"], 1)]:
            scores, start = matrices[id].astype(np.float32), time.perf_counter()
            listed, width = run.get("hotwords", {}).get(id), run.get("beam", 100)
            texts[id] = decoder.decode(scores, width, hotwords=listed, hotword_weight=20).split()
            seconds += time.perf_counter() - start
    results.append({"seconds": seconds, "words": texts})
print(json.dumps(results))
