"""Workers give the same results wherever they run, and a run that cannot go on ends with an error."""

import os
import subprocess
import sys
import time
from collections import deque
from itertools import count, islice

import joblib
import numpy as np
import pytest

import bfseq
from bfseq.running import pools, progress, workers
from bfseq.running.workers import Workers

DESIGN = bfseq.load("low-pv").design


def test_tasks_are_taken_only_as_they_are_needed():
    taken = count()
    assert list(islice(Workers(1).map(abs, ((next(taken),) for _ in count()), 10**12), 3)) == [0, 1, 2]
    assert next(taken) == 3


@pytest.mark.slow
def test_by_default_the_cores_are_used_once_that_pays(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 2)
    assert set(Workers(None).map(os.getpid, [()] * 50)) == {os.getpid()}
    monkeypatch.setattr(workers, "_WORTH_WORKERS", 0)
    patient = (time.sleep(0.01) or () for _ in range(10_000))
    assert any(pid != os.getpid() for pid in Workers(None).map(os.getpid, patient, 10_000))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_a_callers_own_joblib_settings_change_nothing(backend):
    with joblib.parallel_config(backend=backend):
        inside = bfseq.simulate(DESIGN, effect=0, trials=40_000, jobs=2)
    assert inside == bfseq.simulate(DESIGN, effect=0, trials=40_000)


@pytest.mark.slow
def test_a_callers_own_joblib_workers_and_ours_leave_each_other_alone():
    code = """
import os, joblib
from bfseq.running.workers import Workers

def ours():
    return set(Workers(2).map(os.getpid, [()] * 4))

def theirs():
    return set(joblib.Parallel(2)(joblib.delayed(os.getpid)() for _ in range(4)))

found = [ours(), theirs(), ours(), theirs()]
print(len(found[0] | found[2]) <= 2, len(found[1] | found[3]) <= 2, (found[0] | found[2]) & (found[1] | found[3]))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True True set()"


@pytest.mark.slow
def test_a_program_that_used_workers_ends_in_silence():
    code = "import bfseq; bfseq.simulate(bfseq.load('low-pv'), jobs=2, trials=50_000)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr == ""


@pytest.mark.slow
def test_a_task_that_keeps_killing_local_workers_is_an_error():
    with pytest.raises(bfseq.ComputationError, match="keep dying"):
        list(Workers(2).map(os._exit, [(1,), (1,)]))


def test_a_callers_float_settings_and_the_sign_of_zero_change_nothing():
    study = bfseq.load("jzs-5-looks")
    with np.errstate(all="raise"):
        assert bfseq.evaluate(study.design, effect=40).cum_h1[-1] == pytest.approx(1)
        negative = bfseq.simulate(DESIGN, effect=-0.0, trials=300)
    assert negative.count_h0.tolist() == bfseq.simulate(DESIGN, effect=0.0, trials=300).count_h0.tolist()


def test_a_long_silence_gets_signs_of_life(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0.001)
    shown = ""
    with progress.signs_of_life():
        for _ in range(5000):
            time.sleep(0.002)
            if (shown := shown + capsys.readouterr().err).startswith("Working.."):
                break
    assert shown.startswith("Working..")
    assert capsys.readouterr().err.endswith("\n")


@pytest.mark.cluster
@pytest.mark.skipif(sys.platform != "linux", reason="starts processes")
class TestCluster:
    @pytest.fixture
    def cluster(self):
        from distributed import LocalCluster

        options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(silence_logs=50, **options) as local:
            yield local

    def test_a_task_that_keeps_killing_its_worker(self, cluster):
        with (
            workers.workers(1, cluster.scheduler_address) as pool,
            pytest.raises(bfseq.ComputationError, match="Killed"),
        ):
            list(pool.map(os._exit, [(1,)]))

    def test_the_loss_of_all_workers(self, cluster, monkeypatch):
        monkeypatch.setattr(pools, "_SECONDS_WITHOUT_WORKERS", 2)
        with pools.ClusterPool.connected(cluster.scheduler_address) as pool:
            batch = pool.start(time.sleep, [(8,)])
            cluster.scale(0)
            with pytest.raises(bfseq.ComputationError, match="lost all its workers"):
                pool.finish(deque([batch]))

    def test_a_worker_whose_version_differs_after_the_start(self, cluster):
        with workers.workers(1, cluster.scheduler_address) as pool, cluster.get_client() as client:
            client.run(exec, "import bfseq.running.pools as pools; pools.VERSION = '0.1'")
            with pytest.raises(bfseq.InputError, match="must have workers with bfseq and NumPy"):
                list(pool.map(abs, [(1,)]))

    def test_workers_without_bfseq(self, cluster, cli):
        with cluster.get_client() as client:
            client.run(exec, "import sys; sys.modules['bfseq'] = None")
        run = cli("simulate", "low-pv", "--scheduler", cluster.scheduler_address)
        assert (run.status, "workers with bfseq installed" in run.err) == (2, True)

    def test_a_callers_own_dask_backend_keeps_its_workers(self, cluster):
        with cluster.get_client() as client, joblib.parallel_config(backend="dask"):
            before = client.run(os.getpid)
            inside = bfseq.simulate(DESIGN, effect=0, trials=40_000, jobs=2)
            assert client.run(os.getpid) == before
        assert inside == bfseq.simulate(DESIGN, effect=0, trials=40_000)
