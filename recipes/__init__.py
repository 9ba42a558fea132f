"""The experiments behind every figure, and the steps that build the shipped models."""

import os

# As in the `recog` command. With more, timings would vary, and jobs could not fork.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
