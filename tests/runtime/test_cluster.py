"""A real Dask scheduler with worker processes, on loopback."""

import itertools
import socket

import psutil
import pytest
from support import FURTHER_GOALS, published_counts

import ipcount
from ipcount.runtime.cluster import DaskExecutor

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    ("engine", "model", "n", "t", "key"),
    [
        ("cones", "magic", 6, 19, "M6_values"),
        ("fourier", "semimagic", 6, 16, "H6_values"),
        ("cpsat", "magic", 4, 8, "M4_values"),
        ("search", "magic", 4, 27, "M4_values"),
    ],
)
@pytest.mark.usefixtures("small_fourier_tasks", "kernels_are_free")
def test_a_killed_worker_changes_nothing(client, monkeypatch, engine, model, n, t, key):
    client.wait_for_workers(2)
    victim = psutil.Process(next(iter(client.run(lambda: psutil.Process().pid).values())))
    submit, calls, in_flight = DaskExecutor.submit, itertools.count(1), []

    def submit_and_kill(executor, task):
        submit(executor, task)
        in_flight.append(len(executor._in_flight))
        # The cones of M_6 are summed by orbits, in tasks that begin with their vertices.
        if (engine != "cones" or isinstance(task[0], str)) and next(calls) == 8:
            victim.kill()

    monkeypatch.setattr(DaskExecutor, "submit", submit_and_kill)
    assert (
        ipcount.load(model, n=n).count(t, engine=engine, scheduler=client)
        == published_counts(key)[t]
    )
    assert len(in_flight) > 8 and max(in_flight) <= 4
    assert not victim.is_running() or victim.status() == psutil.STATUS_ZOMBIE


LAYERS = [
    "count magic -n 5 -t 4 --engine transfer",
    "count latin -n 5 --engine transfer",
    "count diagonal_latin -n 7 --engine merging",
]


@pytest.mark.parametrize("line", FURTHER_GOALS + LAYERS)
def test_every_goal_runs_on_the_cluster(client, cli, monkeypatch, line):
    monkeypatch.setattr("ipcount.states.remote.LEAST_WORK", 300)
    monkeypatch.setattr("ipcount.states.layers.is_worth_compiling", lambda *_: True)
    expected, submit, tasks = cli(line).out, DaskExecutor.submit, []
    monkeypatch.setattr(
        DaskExecutor, "submit", lambda e, task: (tasks.append(task), submit(e, task))
    )
    assert cli(f"{line} --scheduler {client.scheduler.address}").out == expected
    assert expected and tasks


@pytest.mark.dependency
def test_a_checkpoint_from_the_cluster_resumes_locally(client, cli):
    line = "formula magic -n 5 --format json --checkpoint c"
    remote = cli(f"{line} --scheduler {client.scheduler.address}")
    assert remote.status == 0
    assert cli(line).out.split('"checks"')[0] == remote.out.split('"checks"')[0]


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr("ipcount.runtime.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli(f"count magic -n 3 -t 3 --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (result.status, result.out, "cannot reach the Dask scheduler" in result.err) == (
        2,
        "",
        True,
    )
