import os
import signal
import threading
from concurrent.futures import CancelledError

import pandas as pd
import pytest

import hfkg
from hfkg import executors
from hfkg.estimator.solving import splitting
from hfkg.store import open_store
from tests.estimator.random_watersheds import draw, tables
from tests.watersheds import loaded


def results(model, **options):
    model.estimate(folds=4, **options)
    return pd.concat([model.export("flows"), model.export("measurements")])


@pytest.fixture
def model(tmp_path):
    return loaded(tmp_path, **tables([draw(seed) for seed in range(4)]))


def test_workers_and_separate_basins_change_no_result(model, monkeypatch):
    together = results(model, jobs=1)
    monkeypatch.setattr(splitting, "PART_SIZE", 10)
    apart = results(model, jobs=1)
    pd.testing.assert_frame_equal(apart, together, rtol=1e-8)
    pd.testing.assert_frame_equal(results(model, jobs=3), apart, check_exact=True)


@pytest.fixture
def cluster_with_one_death(tmp_path, monkeypatch):
    """Call it with the name of a kind of task, or of a function, that kills its first worker."""
    from distributed import LocalCluster

    marker, plain_each = str(tmp_path / "killed"), executors.Cluster.each

    def arm(fatal):
        def each_with_one_death(self, function, tasks):
            name = getattr(getattr(function, "func", function), "__name__", "")

            def dying_once(task):
                if fatal in (type(task).__name__, name):
                    try:
                        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
                        os.kill(os.getpid(), signal.SIGKILL)
                    except FileExistsError:
                        pass
                return function(task)

            return plain_each(self, dying_once, tasks)

        monkeypatch.setattr(executors.Cluster, "each", each_with_one_death)
        return cluster.scheduler_address

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        yield arm
    assert (tmp_path / "killed").exists()


ON_A_CLUSTER = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@ON_A_CLUSTER
@pytest.mark.parametrize(("method", "fatal"), [("sector", "_Fold"), ("calibrated", "Task")])
def test_a_cluster_gives_identical_results_though_a_worker_is_killed(
    model, cluster_with_one_death, method, fatal
):
    expected = results(model, method=method, jobs=1)
    found = results(model, method=method, scheduler=cluster_with_one_death(fatal))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@ON_A_CLUSTER
@pytest.mark.parametrize("fatal", ["write_statements", "_deal", "_validate", "_answer"])
def test_a_cluster_stores_the_same_bytes_from_the_files_to_the_run(
    tmp_path, monkeypatch, cluster_with_one_death, fatal
):
    monkeypatch.setattr("hfkg.store.memory.LARGE", 0)
    monkeypatch.setattr("hfkg.store.cutting.THINGS", 30)
    monkeypatch.setattr("hfkg.ontology.statements.AT_ONCE", 200)
    (inputs := tmp_path / "inputs").mkdir()
    for name, text in tables([draw(seed) for seed in range(4)]).items():
        (inputs / f"{name}.csv").write_text(text)
    stored = []
    for name in ("alone", "cluster"):
        workers = {"jobs": 1} if name == "alone" else {"scheduler": cluster_with_one_death(fatal)}
        model = hfkg.Model(tmp_path / name)
        model.load(inputs, **workers)
        model.estimate(**workers)
        with open_store(tmp_path / name).reading() as snapshot:
            texts = b"".join(map(snapshot.read, snapshot.graphs)).splitlines()
        stored.append([line for line in texts if b"endedAtTime" not in line])
    assert len(stored[0]) > 1000
    assert stored[0] == stored[1]


def test_work_beside_stops_when_its_block_is_left():
    started, go_on, done = threading.Event(), threading.Event(), []

    def task(number):
        started.set()
        go_on.wait()
        done.append(number)

    with executors.using(executors.Threads(2)):
        with executors.beside(lambda: list(executors.spread(task, range(1000)))) as job:
            started.wait()
        go_on.set()
    with pytest.raises(CancelledError):
        job.result()
    assert len(done) < 20


def test_jobs_and_a_scheduler_exclude_each_other(model):
    with pytest.raises(hfkg.UsageError, match="either"):
        model.estimate(jobs=2, scheduler="tcp://127.0.0.1:1")


def test_blocks_that_keep_no_factors_give_the_same(model, monkeypatch):
    monkeypatch.setattr(splitting, "PART_SIZE", 10)
    expected = results(model)
    monkeypatch.setattr("hfkg.estimator.solving.blocks._MOST_KEPT", 1)
    pd.testing.assert_frame_equal(results(model), expected, check_exact=True)


def test_the_short_cuts_of_a_large_program_give_the_same(model, monkeypatch):
    expected = results(model)
    monkeypatch.setattr("hfkg.estimator.core.posterior._LARGE", 0)
    monkeypatch.setattr("hfkg.estimator.core.inverse._MOST_ENTRIES", 0)
    monkeypatch.setattr("hfkg.estimator.core.covariance._TRIFLING", 0)
    monkeypatch.setattr("hfkg.estimator.core.covariance._AFFORDABLE", 0)
    monkeypatch.setattr("hfkg.tables._LONG", 1)
    pd.testing.assert_frame_equal(results(model), expected, rtol=1e-5)
