"""Workers that differ or are lost. The cluster is on loopback."""

import os
import time

import pytest

from calib.common import cluster
from calib.common.workers import Workers
from calib.errors import WorkersError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")


@pytest.fixture
def local(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "RESTART_SECONDS", 0.1)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **options
    ) as local:
        yield local


def test_a_lost_process():
    with pytest.raises(WorkersError, match="process was lost"):
        list(Workers(jobs=2).map(os._exit, [9, 9]))


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster(local, lost):
    outcomes = Workers(scheduler=local.scheduler_address).map(time.sleep, [0.1] * 20)
    next(outcomes)
    local.sync(local.workers[0].close) if lost == "worker" else local.close()
    with pytest.raises(WorkersError, match="last worker" if lost == "worker" else "lost"):
        list(outcomes)


def test_a_worker_s_versions_are_compared_on_connecting_and_with_each_task(local, monkeypatch):
    ours = cluster.loaded_versions()
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_versions_of_workers", lambda _: {"w": ours | {"scipy": "0.9"}})
        with pytest.raises(WorkersError, match=rf"w has scipy 0\.9 \(here {ours['scipy']}\)"):
            list(Workers(scheduler=local.scheduler_address).map(abs, [1]))
    with pytest.raises(WorkersError, match="joined during the run has arch"):
        cluster._checked(ours | {"arch": "0.9"}, abs, 1)


def test_lost_workers_are_no_verdict_on_a_run(run_copy, cli, monkeypatch):
    def lost(*_, **__):
        calls.append(1)
        raise WorkersError("The scheduler was lost.")

    calls = []
    for module in ("verification", "execute"):
        monkeypatch.setattr(f"calib.runs.{module}.compute", lost)
    for command in (["verify", run_copy], ["run", "--as-of", "2020Q1:2021Q4"]):
        done = cli(*command)
        assert (done.status, done.err) == (2, "Error: The scheduler was lost.\n")
    assert len(calls) == 2
