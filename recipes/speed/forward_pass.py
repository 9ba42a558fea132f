"""wav2vec2's plain forward pass over 16 kHz recordings, with no decoding."""

import sys

import soundfile
import torch
from transformers import AutoModelForCTC

model = AutoModelForCTC.from_pretrained("facebook/wav2vec2-base-960h").eval()
for path in sys.argv[1:]:
    with torch.inference_mode():
        model(torch.from_numpy(soundfile.read(path, dtype="float32")[0])[None])
