"""What can go wrong with a Dask cluster. `cli/test_jobs.py` kills a worker under each command."""

import os
import signal
import time

import dask
import pytest
from distributed import Client

import recog
from recog import rules
from recog._util import cluster as module
from recog._util.parallel import Workers
from recog._util.pools import in_background
from tests.helpers import die_once, local_cluster, write


class Fatal:
    """Kills a worker that receives it, or one that lets go of it."""

    def __init__(self, folder):
        self.folder, self.home = folder, os.getpid()

    def __setstate__(self, state):
        vars(self).update(state)
        die_once(self.folder / "receiving")

    def __del__(self):
        if os.getpid() != self.home:
            die_once(self.folder / "letting go")


def doubled(_, number):
    return 2 * number


def dying(trigger, _):
    die_once(trigger)


def test_a_cluster_loses_nothing_when_a_worker_is_killed(tiny_model, tmp_path):
    text = {f"u{n}": ["cat", "sat", "tack"][: 1 + n % 3] for n in range(300)}
    phones = {"cat": "k ae t", "sat": "s ae t", "tack": "t ae k"}
    utterances = [
        recog.Utterance.of_phones(" ".join(map(phones.get, own)), id) for id, own in text.items()
    ]
    decoder = recog.Decoder(tiny_model)
    draft = write(tmp_path, "draft", "u0 cat\nu1 cat tack\nu2 cat stack tack\n")

    def aligned_and_revised(**where):
        aligned = list(recog.align_all(decoder, utterances[:3], draft, **where))
        return aligned, recog.revise_file(decoder, draft, speech=utterances[:3], **where)

    def rule_tables(**where):
        lexicon = rules.SurfaceLexicon([tiny_model])
        rates = rules.estimate(utterances[:9], text, lexicon=lexicon, **where)
        return str(rates), rules.variants("c[a]t", utterances[:9], text, model=tiny_model, **where)

    with local_cluster(2) as cluster, Client(cluster) as client:
        victim, results = next(iter(client.run(os.getpid).values())), []
        for result in recog.decode_all(decoder, utterances, scheduler=cluster.scheduler_address):
            results.append(result)
            if len(results) == 20:
                os.kill(victim, signal.SIGKILL)
        options = {"model": tiny_model, "tune": False, "rounds": 1}
        layer = recog.train_phone_layer(
            utterances, text, scheduler=cluster.scheduler_address, **options
        )
        strangers = [recog.Utterance.of_phones("ah t ae s k ih t s ae t", id) for id in "abc"]
        words = recog.unknown_words(decoder, strangers, scheduler=cluster.scheduler_address)
        assert aligned_and_revised(scheduler=cluster.scheduler_address) == aligned_and_revised()
        assert rule_tables(scheduler=cluster.scheduler_address) == rule_tables()
        assert victim not in client.run(os.getpid).values()
    assert results == list(recog.decode_all(decoder, utterances))
    assert words == recog.unknown_words(decoder, strangers) and words[0].count == 3
    assert layer.events == recog.train_phone_layer(utterances, text, **options).events


@pytest.mark.parametrize("moment", ["receiving", "letting go"])
def test_a_worker_may_die_before_or_after_the_work(moment, tmp_path):
    trigger = write(tmp_path, moment, "")
    with local_cluster(2) as cluster:
        with Workers(Fatal(tmp_path), scheduler=cluster.scheduler_address) as workers:
            assert [*workers.map(doubled, range(9))] == [*range(0, 18, 2)]
        assert not trigger.exists()


def test_a_task_that_dask_gives_up_is_a_clear_error(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(1) as cluster,
        Workers(write(tmp_path, "kill", ""), scheduler=cluster.scheduler_address) as workers,
        pytest.raises(recog.RecogError, match="workers keep dying"),
    ):
        next(workers.map(dying, [1]))


def test_an_empty_cluster_is_told_and_a_lost_one_is_a_clear_error(monkeypatch, caplog):
    monkeypatch.setattr(module, "_SECONDS_BETWEEN_CHECKS", 0.05)
    monkeypatch.setattr(module, "_SECONDS_TO_CONNECT", 2)
    with local_cluster(0) as cluster, Workers(None, scheduler=cluster.scheduler_address) as workers:
        waiting = in_background(lambda: next(workers.map(doubled, [1])))
        deadline = time.monotonic() + 60
        while "has no workers" not in caplog.text:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        cluster.close()
        with pytest.raises(recog.RecogError, match="dropped the work"):
            waiting.result(60)
