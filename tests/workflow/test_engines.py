"""Clusters that fail, and Windows' limit on a pool. The clusters are on this machine's loopback."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import denguefit
from denguefit.core.errors import InputError
from denguefit.workflow import engines


def local_cluster(folder, workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=folder,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture
def cluster(tmp_path):
    with local_cluster(tmp_path, workers=1) as running:
        yield running


def test_a_batch_ends_when_every_worker_is_lost(cluster, monkeypatch):
    monkeypatch.setattr(engines, "_WORKER_SECONDS", 1)
    ended, errors = engines.on_cluster(time.sleep, [0.01] * 20, cluster.scheduler_address), []
    next(ended)
    cluster.sync(cluster.workers[0].close)

    def finish():
        try:
            list(ended)
        except InputError as error:
            errors.append(str(error))

    thread = threading.Thread(target=finish, daemon=True)
    thread.start()
    thread.join(30)
    assert len(errors) == 1 and "no workers" in errors[0]


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    assert dict(engines.on_cluster(abs, [-1, -2], cluster.scheduler_address)) == {0: 1, 1: 2}
    monkeypatch.setattr(denguefit, "__version__", "0.9")
    with pytest.raises(InputError, match="127.0.0.1.* has denguefit 0.9"):
        list(engines.on_cluster(abs, [-1], cluster.scheduler_address))


def test_a_pool_on_windows_has_at_most_61_workers(monkeypatch):
    sizes = []
    monkeypatch.setattr(engines, "ProcessPoolExecutor", lambda size, *_: sizes.append(size) or ThreadPoolExecutor(1))
    for platform in ("win32", "linux"):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            assert dict(engines.in_processes(abs, [-1], 128)) == {0: 1}
    assert sizes == [61, 128]


def test_an_adaptive_cluster_gets_work_before_it_has_workers(tmp_path):
    with local_cluster(tmp_path, workers=0) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        assert not cluster.scheduler.workers
        results = dict(engines.on_cluster(abs, range(0, -40, -1), cluster.scheduler_address))
    assert results == {number: number for number in range(40)}
