"""What can go wrong with a Dask cluster. `cli/test_jobs.py` kills a worker under each command."""

import os
import time

import dask
import pytest

import recog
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
