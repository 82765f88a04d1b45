"""Every cluster here is one that the test starts on 127.0.0.1."""

import json
import multiprocessing
import socket
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import spatialel as sel
from spatialel.core import progress
from spatialel.simulation import executors

FORMULA = "crime ~ inc"
OPTIONS = {"errors": ["sar", "exponential"], "replications": 300}


def study(**options):
    return sel.coverage(FORMULA, sel.example("columbus"), **OPTIONS, **options)


def assert_same(result, local):
    pd.testing.assert_frame_equal(result.table(), local.table(), check_exact=True)


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def local():
    return study()


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as running:
        yield running


def test_threads_and_processes_give_the_local_numbers(local):
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(5), ProcessPoolExecutor(1, mp_context=spawn)):
        with executor:
            result = study(executor=executor)
            assert executor.submit(abs, -1).result() == 1
        assert_same(result, local)
        assert result.call.arguments == {"formula": FORMULA, **OPTIONS}


def test_a_stopped_study_drops_its_waiting_chunks():
    def stop(done, doing):
        if done:
            raise KeyboardInterrupt

    gate, started = threading.Semaphore(1), []

    def work(_, chunk):
        started.append(chunk)
        gate.acquire()

    with ThreadPoolExecutor(1) as executor:
        with progress.listening(stop), pytest.raises(KeyboardInterrupt):
            executors.run_chunks(executor, work, None, range(3), "")
        gate.release()
        gate.release()
    assert 2 not in started


def test_dask_gives_the_local_numbers(cluster, local, run_command):
    with Client(cluster, set_as_default=False) as client:
        assert_same(study(executor=client), local)
        assert_same(study(executor=client.get_executor()), local)
    flags = ["--errors", "sar,exponential", "--replications", 300, "--json"]
    flags += ["--scheduler", cluster.scheduler_address]
    done = run_command("coverage", "example:columbus", "--formula", FORMULA, *flags)
    assert json.loads(done.out) == local.to_dict()


def test_a_worker_lost_part_way_changes_nothing(cluster, local):
    killed = []

    def kill_a_worker_that_holds_results(done, doing):
        if doing == "Simulating outcomes" and done > 0.4 and not killed:
            address = max(held := watcher.has_what(), key=lambda worker: len(held[worker]))
            [nanny] = [w for w in cluster.workers.values() if w.worker_address == address]
            psutil.Process(nanny.pid).kill()
            killed.append(address)

    with Client(cluster, set_as_default=False) as watcher:
        with progress.listening(kill_a_worker_that_holds_results):
            result = study(scheduler=cluster.scheduler_address)
        assert killed[0] not in watcher.nthreads()
    assert_same(result, local)


def test_an_unreachable_or_empty_cluster_is_explained(monkeypatch, run_command):
    monkeypatch.setattr(executors, "PATIENCE_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = run_command(
            "coverage", "example:columbus", "--formula", FORMULA, "--scheduler", address
        )
    assert done.code == 2
    assert f"No Dask scheduler answers at '{address}'" in done.err
    with local_cluster(0) as empty, pytest.raises(sel.InputError, match="has no workers"):
        study(scheduler=empty.scheduler_address)


def test_a_worker_with_another_version_is_refused():
    with pytest.raises(sel.InputError, match="same version"):
        executors._check_workers("scheduler", {"worker": "0.0.1"})


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sel.InputError, match=r"spatialel\[dask\]"):
        study(scheduler="never used")
