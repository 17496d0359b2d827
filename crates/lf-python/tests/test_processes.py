"""Threads, signals and clusters."""

import signal
import subprocess
import sys

import dask.dataframe as dd
import pandas as pd
import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

import dask_fleet
import learning_flock as lf

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and signals")


@pytest.mark.parametrize(
    "call", ["track(pipe, 'ranging')", "score(pipe, pipe)", "calibrate(pipe, 'ranging')"]
)
def test_other_threads_run_during_a_call_and_ctrl_c_ends_it(tmp_path, call):
    # The pipe opens once the call reads it, and then the call waits for ever.
    script = f"""
import os, signal, sys, threading, learning_flock as lf
signal.signal(signal.SIGINT, signal.default_int_handler)
os.mkfifo(pipe := sys.argv[1])
def interrupt():
    os.open(pipe, os.O_WRONLY)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    lf.{call}
except KeyboardInterrupt:
    sys.exit(3)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "pipe"], timeout=120, check=False
    )
    assert done.returncode == 3


def test_ctrl_c_ends_the_command():
    with subprocess.Popen(
        [sys.executable, "-m", "learning_flock", "track", "-", "--scenario", "ranging"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert command.stderr.readline().startswith(b"note")
        command.send_signal(signal.SIGINT)
        assert command.wait(timeout=120) == -signal.SIGINT


def test_two_dask_workers_give_what_one_process_does():
    scenario = lf.Scenario("ranging")
    log = pd.DataFrame(lf.simulate(scenario, tags=7, duration=5).log)
    options = {"smooth": True, "seed": 4, "flock": lf.Flock("compact-radar")}
    with dask_fleet.local_cluster(workers=2) as cluster, Client(cluster) as client:
        assert len(client.nthreads()) == 2
        # More partitions than tags, so that some are empty.
        parts = dd.from_pandas(log, npartitions=9)
        shared = dask_fleet.track_fleet(parts, scenario, **options).compute()
    assert_frame_equal(
        shared.astype({"tag": str}).sort_values(["time", "tag"], ignore_index=True),
        pd.DataFrame(lf.track(log, scenario, **options)),
        check_exact=True,
    )
