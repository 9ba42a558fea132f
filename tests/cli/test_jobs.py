"""Jobs and clusters. Commands run as processes, since the suite's threads allow no fork."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest
from distributed import Client, WorkerPlugin

from recog._util.parallel import Workers
from tests.helpers import ROOT, die_once, local_cluster, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, jobs are threads")

SENTENCES = {"cat": "k ae t", "cat sat": "k ae t s ae t", "a tack": "ah t ae s k ih t"}
COMMANDS = {
    "decode": "decode phones --model model --output-format json",
    "align": "align phones --model model --text text",
    "revise": "revise text --model model --speech phones",
    "unknown": "unknown phones --model model",
    "convert": "convert phones --to kaldi",
    "estimate": "rules estimate phones --model model --text text",
    "variants": "rules variants c[a]t phones --model model --text text",
    "train": "train phones phones --model model --text text --no-tune -o /dev/stdout",
}


def corpus(folder, model, copies):
    model.save(folder / "model")
    rows = list(enumerate([*SENTENCES.items()] * copies))
    write(folder, "text", "".join(f"u{n} {words}\n" for n, (words, _) in rows))
    write(folder, "phones", "".join(f"u{n} {phones}\n" for n, (_, phones) in rows))


def started(folder, command):
    arguments = [sys.executable, "-m", "recog", *command.split()]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": folder}
    return psutil.Popen(arguments, env=os.environ | {"PYTHONPATH": str(ROOT)}, **options)


class Killer(WorkerPlugin):
    """Kills the first worker that starts a task while a file is there, and removes the file."""

    def __init__(self, path):
        self.path = path

    def transition(self, key, start, finish, **_):
        if finish == "executing":
            die_once(self.path)


@pytest.fixture
def cluster():
    """A new one each time, since a local cluster may give up a worker that is killed twice."""
    with local_cluster(2) as workers, Client(workers, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("name", COMMANDS)
def test_two_jobs_and_a_cluster_that_loses_a_worker_give_the_same_bytes_and_notices(
    name, cluster, tiny_model, tmp_path
):
    corpus(tmp_path, tiny_model, 20)
    cluster.register_plugin(Killer(trigger := write(tmp_path, "kill", "")))
    ways = "--jobs 1", "--jobs 2", f"--scheduler {cluster.scheduler.address}"
    runs = [started(tmp_path, f"{COMMANDS[name]} {way}") for way in ways]
    (alone, own_notices), *others = (run.communicate(timeout=200) for run in runs)
    for run, (output, notices) in zip(runs[1:], others, strict=True):
        assert (runs[0].returncode, run.returncode) == (0, 0), notices
        assert output == alone != b""
        differences = set(own_notices.splitlines()) ^ set(notices.splitlines())
        assert [line for line in differences if b"compiling" not in line] == []
    assert not trigger.exists()


@pytest.mark.parametrize("victim", ["job", "command"])
def test_a_kill_ends_every_process(victim, tiny_model, tmp_path):
    corpus(tmp_path, tiny_model, 3000)
    run = started(tmp_path, f"{COMMANDS['decode']} --jobs 2")
    run.stdout.readline()
    jobs = run.children()
    (jobs[0] if victim == "job" else run).send_signal(signal.SIGKILL)
    _, notices = run.communicate(timeout=60)  # It returns when no process holds the pipes.
    assert (b"one of the jobs was killed" in notices) == (victim == "job")
    assert run.returncode and b"Traceback" not in notices


def work(shared, number):
    time.sleep(0.002 * (number % 97 == 0))
    return shared + number


def test_calls_run_together_keep_their_order_and_their_errors():
    met = threading.Barrier(2, timeout=30)

    def call(number):
        met.wait()
        return [*workers.map(work, [1 // number])]

    with Workers(10, jobs=2) as workers:
        assert workers.together([partial(call, 1), partial(call, 2)]) == [[11], [10]]
        with pytest.raises(ZeroDivisionError):
            workers.together([partial(call, 1), partial(call, 0)])


def test_a_call_takes_a_share_of_the_workers_until_it_ends():
    go = threading.Event()
    with Workers(None, jobs=2) as workers:
        before, result = workers.share, workers.begin(partial(go.wait, 30))
        meanwhile = workers.share
        go.set()
        assert (before, meanwhile, result(), workers.share) == (2, 1, True, 2)


def test_quick_items_keep_their_order_and_are_taken_only_as_needed():
    taken = []

    def items():
        for number in range(5000):
            taken.append(number)
            yield number

    with Workers(10, jobs=2) as workers:
        for position, result in enumerate(workers.map(work, items())):
            assert result == 10 + position and len(taken) < position + 300
