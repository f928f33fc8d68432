import json
import os
import signal
import stat
import subprocess
import sys
import threading
from multiprocessing import util
from pathlib import Path

import psutil
import pytest
from support import MOIRE

from moire import MoireError
from moire.batch import workers as cluster
from moire.batch.analyses import AnalysisJob


def _workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]


def _run_and_disturb(call, disturb):
    with subprocess.Popen([*MOIRE, *call], stdout=subprocess.PIPE, text=True) as process:
        records = [json.loads(process.stdout.readline()) for _ in range(3)]
        disturb(process)
        records += map(json.loads, process.stdout)
    return process.returncode, records


@pytest.mark.slow
def test_a_killed_worker_costs_nothing(cli, photos):
    call = ["analyze", photos(40, (500, 400)), "--scale", "3", "--json"]
    done = _run_and_disturb([*call, "--jobs", "2"], lambda process: _workers_of(process)[0].kill())
    assert done == (0, cli(*call, "--jobs", 1).records)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the reader of a pipe through /proc")
def test_a_file_that_kills_every_worker_costs_one_error(cli, photos):
    folder = photos(3)
    os.mkfifo("poison.png")

    def kill_each_reader():
        killed = set()
        # Open all the while: the second try can begin at once, and would read an empty file if the pipe closed.
        with Path("poison.png").open("wb"):
            while len(killed) < cluster.TRIES:
                for reader in filter(_holds_poison, set(psutil.Process().children()) - killed):
                    reader.kill()
                    killed.add(reader)

    threading.Thread(target=kill_each_reader, daemon=True).start()
    records = cli("analyze", "poison.png", folder, "--scale", 3, "--json", "--jobs", 2).records
    assert "died" in records[0]["error"]
    assert [record["verdict"] for record in records[1:]] == ["moire"] * 3


def _holds_poison(process):
    """For reading: a worker that is just starting still holds the test's own end."""
    try:
        links = Path(f"/proc/{process.pid}/fd").iterdir()
        return any(link.readlink().name == "poison.png" and link.lstat().st_mode & stat.S_IRUSR for link in links)
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="kills the process that a POSIX spawn has just made")
def test_a_worker_that_dies_as_it_starts_costs_nothing(cli, photos, monkeypatch):
    spawn, killed = util.spawnv_passfds, []

    def spawn_and_kill_the_first(path, arguments, fds):
        pid = spawn(path, arguments, fds)
        if not killed and "--multiprocessing-fork" in arguments:
            killed.append(pid)
            os.kill(pid, signal.SIGKILL)
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        return pid

    monkeypatch.setattr(util, "spawnv_passfds", spawn_and_kill_the_first)
    done = cli("analyze", photos(3), "--scale", 3, "--json", "--jobs", 2)
    assert (len(killed), done.status, [record["verdict"] for record in done.records]) == (1, 0, ["moire"] * 3)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_records_also_when_a_worker_is_killed(cli, photos):
    distributed = pytest.importorskip("distributed")
    call = ["analyze", photos(60, (500, 400)), "absent.png", "--scale", "3", "--json"]
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as local:
        remote = [*call, "--scheduler", local.scheduler_address]
        victim = psutil.Process(local.workers[0].pid)
        disturbed = _run_and_disturb(remote, lambda _: victim.kill())
        calm = cli(*remote, "--report", "out")
    local = cli(*call).records
    assert not victim.is_running()
    assert disturbed == (calm.status, calm.records) == (2, local)
    assert len(list(Path("out/moire-pictures").iterdir())) >= 60


def test_a_missing_cluster_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[cluster]"' in cli("analyze", "a.png", "--scheduler", "tcp://127.0.0.1:1").err


def test_a_cluster_whose_workers_all_leave_is_named(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(protocol="tcp://", **settings) as local:
        workers = cluster.ClusterWorkers(local.scheduler_address)
        local.sync(local.workers[0].close)
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
        monkeypatch.setattr(cluster, "FIRST_WORKER_SECONDS", 0.2)
        with pytest.raises(MoireError, match="no workers"):
            workers.start(AnalysisJob("a.png", str(tmp_path), (), 1))()


@pytest.mark.slow
def test_a_scheduler_that_dies_gives_the_message_alone(cli, photos):
    pytest.importorskip("distributed")
    script = (
        "import time, distributed; "
        "local = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol='tcp://', "
        "host='127.0.0.1', dashboard_address='127.0.0.1:0'); "
        "print(local.scheduler_address, flush=True); time.sleep(300)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            call = [*MOIRE, "analyze", photos(60), "--scale", "3", "--json", "--scheduler", address]
            run = subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            run.stdout.readline()
        finally:
            scheduler.kill()
    [line] = run.communicate(timeout=120)[1].splitlines()
    assert run.returncode == 2
    assert "went away" in line
