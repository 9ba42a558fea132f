"""How long the workbench takes from a verdict to the next proposal."""

import json
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import recog

_VERDICTS = 200


def verdict_seconds(words: Path, lexicon: Path) -> list[float]:
    """Verify words as the shipped model says them, over HTTP, as fast as the server answers."""
    model = recog.Model.load()
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--lexicon", str(lexicon), "--file", f"{scratch}/verdicts", "--port", "0"]
        command = [sys.executable, "-m", "recog", "workbench", str(words), *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address, seconds = server.stdout.readline().strip(), []
                word = json.load(browser.open(f"{address}api/offer"))["word"]
                for _ in range(_VERDICTS):
                    body = json.dumps({"word": word, "phonemes": model.pronounce(word)[0].text})
                    request = urllib.request.Request(
                        f"{address}api/verdict", body.encode(), {"Content-Type": "application/json"}
                    )
                    start = time.perf_counter()
                    word = json.load(browser.open(request))["word"]
                    seconds.append(time.perf_counter() - start)
            finally:
                server.terminate()
    return seconds
